// A line for each flow, in a panel for each scheduler.
import * as Plot from '@observablehq/plot';
import { type Curve, type CurveFigure, type CurvePanel, rounded, type View } from './figure.js';
import { ALARM, colourOf, FAINT_INK, markerOf } from './palette.js';
import { type Fitted, fitScale, formatValue, isWide, logScale } from './scales.js';
import {
  breakMarks,
  gapMarks,
  gapSigns,
  gridOf,
  isShown,
  type Readout,
  type Sheet,
  type Sign,
  stroke,
  timeScale,
  timeText,
} from './sheet.js';

type Point = [x: number, y: number];

/** With more flows than this, lines are thinner and markers fewer. */
const CROWD = 4;
const MARKER_PLACES = 96;
/** On the percentile scale. */
const MEDIAN = 2;
const IDEAL = { strokeWidth: 1, strokeDasharray: '4 3' };
const STARVED = { fill: ALARM, fillOpacity: 0.1, stroke: ALARM, strokeOpacity: 0.35, strokeWidth: 0.6 };

const CAPACITY = { fill: FAINT_INK, fillOpacity: 0.18 };

function pointsOf({ x, y }: Pick<Curve, 'x' | 'y'>): Point[] {
  return y.map((value, index) => [typeof x === 'number' ? index * x : x[index], value ?? NaN]);
}

/** NaN where the line is broken or has ended. */
function valueAt(points: readonly Point[], x: number, stepped = false): number {
  const next = points.findIndex((point) => point[0] >= x);
  if (next < 0) return NaN;
  const [x1, y1] = points[next];
  if (x1 === x) return y1;
  if (next === 0) return NaN;
  const [x0, y0] = points[next - 1];
  return stepped ? y1 : y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}

/** A few points of a line, staggered by key so that the markers of coinciding lines do not hide each other. */
function markerPoints(figure: CurveFigure, curve: Curve, { options }: Fitted): Point[] {
  const points = pointsOf(curve);
  const [from, to] = options.domain;
  const isVisible = ([x, y]: Point): boolean => x >= from && x <= to && Math.abs(y) > 0;
  const spaced = Array.from({ length: MARKER_PLACES }, (_, index): Point => {
    const part = (index + 0.5) / MARKER_PLACES;
    const x = options.type === 'log' ? from * (to / from) ** part : from + (to - from) * part;
    return [x, valueAt(points, x, figure.stepped)];
  }).filter(isVisible);
  const candidates = spaced.length > 0 ? spaced : points.filter(isVisible);
  const phase = (curve.key + 0.5) / figure.keys.length;
  const count = Math.min(figure.keys.length > CROWD ? 2 : 3, candidates.length);
  return Array.from(
    { length: count },
    (_, index) => candidates[Math.floor(((index + phase) / count) * candidates.length)],
  );
}

function marksOf(figure: CurveFigure, panel: CurvePanel, x: Fitted, y: Fitted): Plot.Markish[] {
  const placed = (points: Point[]): Point[] => points.map(([at, value]) => [at, y.place(value)]);
  const crowded = figure.keys.length > CROWD;
  const line = (curve: Curve): Plot.Markish =>
    Plot.line(placed(pointsOf(curve)), {
      stroke: colourOf(figure.keys[curve.key]),
      curve: figure.stepped ? 'step-before' : 'linear',
      clip: true,
      ...(curve.ideal ? IDEAL : { strokeWidth: crowded ? 1.2 : 1.6 }),
    });
  const real = panel.curves.filter(({ ideal }) => !ideal);
  return [
    panel.capacity &&
      Plot.areaY(placed(pointsOf(panel.capacity)), { x: '0', y: '1', curve: 'step-before', clip: true, ...CAPACITY }),
    panel.starved && Plot.rect([panel.starved], { x1: 'fromNs', x2: 'toNs', clip: true, ...STARVED }),
    gapMarks(panel),
    breakMarks(y),
    y.options.domain[0] < 0 ? Plot.ruleY([0], { stroke: FAINT_INK }) : null,
    panel.curves.map(line),
    real.map((curve) =>
      Plot.dot(placed(markerPoints(figure, curve, x)), markerOf(figure.keys[curve.key], crowded ? 2.3 : 2.8)),
    ),
  ];
}

function read(figure: CurveFigure, { curves, ...panel }: CurvePanel, x: number): Readout {
  const text = (curve?: Curve): string | undefined => {
    const value = curve ? valueAt(pointsOf(curve), x, figure.stepped) : NaN;
    return Number.isNaN(value) ? undefined : formatValue(value, figure.y.unit);
  };
  const rows = curves
    .filter(({ ideal }) => !ideal)
    .map((curve) => {
      const key = figure.keys[curve.key];
      const ideal = text(curves.find((other) => other.ideal && other.key === curve.key));
      return { key, name: key.name, value: `${text(curve) ?? '-'}${ideal ? ` (ideal ${ideal})` : ''}` };
    });
  const place = figure.endNs === undefined ? formatValue(x, figure.x.unit) : timeText(panel, rounded(x));
  return { x, heading: `${panel.title} at ${place}`, rows };
}

function signsOf(panels: readonly CurvePanel[]): Sign[] {
  const signs = gapSigns(panels);
  if (panels.some(({ curves }) => curves.some(({ ideal }) => ideal))) {
    signs.push({ name: 'ideal fluid share', marks: [stroke({ stroke: FAINT_INK, ...IDEAL })] });
  }
  if (panels.some(({ starved }) => starved)) signs.push({ name: 'worst starvation', marks: [Plot.frame(STARVED)] });
  if (panels.some(({ capacity }) => capacity)) signs.push({ name: "the link's rate", marks: [Plot.frame(CAPACITY)] });
  return signs;
}

export function curveSheet(figure: CurveFigure, view: View): Sheet {
  const panels = figure.panels.map((panel) => ({ ...panel, curves: panel.curves.filter(isShown(figure, view)) }));
  const grid = gridOf(view, panels.length);
  const points = panels
    .flatMap(({ curves, capacity }) => [...curves, ...(capacity ? [capacity] : [])].flatMap(pointsOf))
    .filter(([, y]) => !Number.isNaN(y));
  const x =
    figure.endNs === undefined
      ? logScale(
          figure.x,
          points.map(([at]) => at),
          grid.panelWidth / 60,
        )
      : timeScale(figure, figure.endNs, view, grid);
  const [from, to] = x.options.domain;
  const edges = panels.flatMap(({ curves }) =>
    curves.map((curve) => valueAt(pointsOf(curve), to, figure.stepped) || NaN),
  );
  const inSight = points.filter(([at]) => at >= from && at <= to).map(([, value]) => value);
  // The quickest packets alone are no reason for a log scale.
  const mayBeLog = figure.y.mayBeLog && isWide(points.filter(([at]) => at >= MEDIAN).map(([, value]) => value));
  const y = fitScale({ ...figure.y, mayBeLog }, [...inSight, ...edges.filter(Number.isFinite)], 5);
  return {
    grid,
    xLabel: x.label,
    yLabel: y.label,
    swatch: (key) => [stroke({ stroke: colourOf(key), strokeWidth: 1.8 }), Plot.dot([[0, 0]], markerOf(key, 2.8))],
    signs: signsOf(panels),
    panels: panels.map((panel) => ({
      ...panel,
      height: panels.length <= grid.columns ? 220 : grid.isNarrow ? 120 : 160,
      x: x.options,
      y: { ...y.options, grid: true, insetTop: 4, insetBottom: 3 },
      marks: marksOf(figure, panel, x, y),
      read: (at) => read(figure, panel, at),
    })),
  };
}

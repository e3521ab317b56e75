// Means with their confidence intervals, in a line for each scheduler.
import * as Plot from '@observablehq/plot';
import type { Key, SweepDot, SweepFigure, SweepPanel, View } from './figure.js';
import { colourOf, dashOf, FAINT_INK, markerOf } from './palette.js';
import { fitScale, formatValue } from './scales.js';
import { breakMarks, frameOf, gridOf, isShown, type Readout, type Sheet, stroke } from './sheet.js';
import { type Places, placesOf } from './sweep-places.js';

const LABEL_HEIGHT = 13;
const LABEL_ROOM = 168;
const LABEL_LETTERS = 16;
/** In pixels: markers nearer than this would hide each other. */
const MARKER_ROOM = 9;
const INSET = 8;

function lineStyle(key: Key): Plot.MarkOptions {
  return { stroke: colourOf(key), strokeWidth: 1.5, strokeDasharray: dashOf(key) };
}

/** Where along x to draw each dot. Those that would hide each other stand side by side, at their true height. */
function spread(
  dots: readonly SweepDot[],
  x: Places,
  topOf: (dot: SweepDot) => number,
  always: boolean,
): Map<SweepDot, number> {
  const crowds: SweepDot[][] = [];
  for (const dot of dots.toSorted((a, b) => a.at - b.at || topOf(a) - topOf(b))) {
    const crowd = crowds.at(-1);
    const last = crowd?.at(-1);
    if (crowd && last?.at === dot.at && (always || topOf(dot) - topOf(last) < MARKER_ROOM * 0.7)) crowd.push(dot);
    else crowds.push([dot]);
  }
  return new Map(
    crowds.flatMap((crowd) => {
      const step = Math.min(always ? 2 * MARKER_ROOM : MARKER_ROOM, x.room / crowd.length);
      return crowd
        .sort((a, b) => a.key - b.key)
        .map((dot, index) => [dot, x.beside(dot.at, (index - (crowd.length - 1) / 2) * step)] as const);
    }),
  );
}

/** Names and values at the ends of the lines, moved apart where they would overlap. */
function endLabels(
  figure: SweepFigure,
  ends: readonly SweepDot[],
  topOf: (dot: SweepDot) => number,
  height: number,
): Plot.Markish {
  const labels = ends.map((dot) => ({ dot, top: topOf(dot) })).sort((a, b) => a.top - b.top);
  for (let pass = 0; pass < 100; pass++) {
    labels.forEach((label, index) => {
      const above = labels[index - 1];
      const overlap = above ? Math.max(0, above.top + LABEL_HEIGHT - label.top) : 0;
      if (above) above.top = Math.max(0, above.top - overlap / 2);
      label.top = Math.min(height - 4, label.top + overlap / 2);
    });
  }
  return labels.map(({ dot, top }) => {
    const key = figure.keys[dot.key];
    const place = { frameAnchor: 'top-right', dy: top } as const;
    const text = { ...place, lineAnchor: 'middle' } as const;
    return [
      Plot.dot([[]], { ...markerOf(key, 3), x: null, y: null, ...place, dx: 10 }),
      Plot.text([key.name], { ...text, dx: 19, textAnchor: 'start' }),
      Plot.text([formatValue(dot.mean, figure.y.unit)], {
        ...text,
        dx: LABEL_ROOM - 12,
        textAnchor: 'end',
        fill: FAINT_INK,
      }),
    ];
  });
}

function read(figure: SweepFigure, { title, dots }: SweepPanel, xs: readonly number[], x: number): Readout {
  const at = xs.reduce((best, value, index) => (Math.abs(value - x) < Math.abs(xs[best] - x) ? index : best), 0);
  const text = (value: number): string => formatValue(value, figure.y.unit);
  const rows = dots
    .filter((dot) => dot.at === at)
    .sort((a, b) => b.mean - a.mean)
    .map(({ key, mean, interval }) => ({
      key: figure.keys[key],
      name: figure.keys[key].name,
      value: interval ? `${text(mean)} (${interval.map(text).join(' to ')})` : text(mean),
    }));
  return { x: xs[at], heading: [title, `${figure.x.label} ${figure.values[at]}`].filter(Boolean).join(', '), rows };
}

export function sweepSheet(figure: SweepFigure, view: View): Sheet {
  const panels = figure.panels.map((panel) => ({ ...panel, dots: panel.dots.filter(isShown(figure, view)) }));
  const keys = [...figure.keys.keys()].filter((key) => isShown(figure, view)({ key }));
  const { isNarrow } = frameOf(view);
  const labelled =
    panels.length === 1 &&
    figure.numbers !== undefined &&
    keys.length <= 20 &&
    !isNarrow &&
    !view.withoutKeys &&
    keys.every((key) => figure.keys[key].name.length <= LABEL_LETTERS);
  const grid = gridOf(view, panels.length, undefined, labelled ? LABEL_ROOM - 14 : undefined);
  const height = panels.length === 1 ? (isNarrow ? 200 : 330) : isNarrow ? 140 : 220;
  const x = placesOf(figure, Math.min(keys.length * MARKER_ROOM, 70), grid);
  const { xs } = x;
  const all = panels.flatMap(({ dots }) => dots);
  const bounds = all.flatMap(({ interval }) => interval ?? []);
  const y = fitScale(
    figure.y,
    all.map(({ mean }) => mean),
    height / 45,
    bounds,
  );
  const { apply } = Plot.scale({ y: { ...y.options, range: [height - INSET, INSET] } });
  const topOf = (dot: SweepDot): number => apply(y.place(dot.mean));
  /** Whether the lower end of an interval lies below a log scale. */
  const isCut = (low: number): boolean => y.place(low) > low && !(low <= 0 && y.breakAt);

  const marksOf = (panel: SweepPanel): Plot.Markish[] => {
    const lines = keys.map((key) => ({
      key: figure.keys[key],
      dots: panel.dots.filter((dot) => dot.key === key).sort((a, b) => xs[a.at] - xs[b.at]),
    }));
    const places = spread(panel.dots, x, topOf, !figure.numbers);
    const along = { x: (dot: SweepDot) => places.get(dot) };
    const mean = (dot: SweepDot): number => y.place(dot.mean);
    const bound = (end: number) => (dot: SweepDot) => dot.interval && y.place(dot.interval[end]);
    const ends = lines.flatMap(({ dots }) => dots.slice(-1));
    return [
      breakMarks(y),
      y.options.domain[0] < 0 ? Plot.ruleY([0], { stroke: FAINT_INK }) : null,
      figure.numbers &&
        lines.map(({ key, dots }) => Plot.line(dots, { x: ({ at }) => xs[at], y: mean, ...lineStyle(key) })),
      lines.map(({ key, dots }) => [
        [false, true].map((cut) =>
          Plot.ruleX(
            dots.filter(({ interval }) => interval && interval[1] > interval[0] && isCut(interval[0]) === cut),
            {
              ...along,
              y1: bound(0),
              y2: bound(1),
              stroke: colourOf(key),
              markerStart: cut ? 'arrow-reverse' : 'tick',
              markerEnd: 'tick',
            },
          ),
        ),
        Plot.dot(dots, { ...along, y: mean, ...markerOf(key, panels.length === 1 ? 3.2 : 2.6) }),
      ]),
      labelled ? endLabels(figure, ends, topOf, height) : null,
    ];
  };
  const bar = Plot.ruleX([0], { y1: -0.9, y2: 0.9, marker: 'tick' });
  return {
    grid,
    xLabel: x.label,
    yLabel: y.label,
    swatch: (key) => [figure.numbers && stroke(lineStyle(key)), Plot.dot([[0, 0]], markerOf(key, 3.2))],
    signs: bounds.length > 0 ? [{ name: '95% confidence interval', marks: [bar] }] : [],
    panels: panels.map((panel) => ({
      ...panel,
      height,
      x: x.options,
      y: { ...y.options, grid: true, inset: INSET },
      marks: marksOf(panel),
      read: (at) => read(figure, panel, xs, at),
    })),
  };
}

// A figure for each measure of a sweep.

import { counted, list } from '../../common/format.js';
import type { SweepReading, SweepResult } from '../../run/sweep-result.js';
import { type Curves, chartUnit, curvesOf } from '../sweep-curves.js';
import { againstFirst } from '../sweep-differences.js';
import { type Focus, focusOf, lowered, subjectOf } from '../sweep-focus.js';
import { rounded, type SweepDot, type SweepFigure, type SweepPanel } from './figure.js';
import type { Palette } from './palette.js';

const MOST_PANELS = 24;

function panelsOf({ along, labels, groups }: Curves, { key, unit }: SweepReading, isSigned: boolean): SweepPanel[] {
  const places = new Map(along.values.map((value, index) => [value, index]));
  return groups.slice(0, MOST_PANELS).map(({ title, points }) => ({
    title,
    dots: points.flatMap(({ point, label, estimates }): SweepDot | [] => {
      const estimate = estimates[key];
      if (!estimate) return [];
      const { mean, low, high } = estimate;
      // An interval can reach beyond what the measure can be.
      const possible = (value: number): number =>
        rounded(isSigned ? value : Math.max(0, unit === 'index' ? Math.min(1, value) : value), 5);
      const interval = low === null || high === null ? undefined : ([possible(low), possible(high)] as const);
      return { key: labels.indexOf(label), at: places.get(point[along.name]) ?? 0, mean: rounded(mean, 5), interval };
    }),
  }));
}

function figureOf(
  sweep: SweepResult,
  curves: Curves,
  measure: SweepReading,
  subject: string,
  palette: Palette,
  isSigned = false,
): SweepFigure {
  const { along, labels, groups } = curves;
  const { id, unit, meaning } = measure;
  const method = [
    sweep.seeds.length > 1
      ? `Means of ${counted(sweep.seeds.length, 'seed')}, with 95% confidence intervals.`
      : 'One seed, so no intervals.',
    labels.length > 1 && 'Markers that would hide each other stand side by side.',
    groups.length > MOST_PANELS &&
      `These are the first ${MOST_PANELS} of ${groups.length} panels; the CSV has them all.`,
  ].filter(Boolean);
  return {
    kind: 'sweep',
    id,
    title: along.values.length > 1 ? `${subject} against ${along.name}` : subject,
    caption: [meaning, ...method].join(' '),
    keys: palette.keys(labels),
    x: { label: along.name, unit: along.unit ?? 'number' },
    y: {
      label: unit === 'count' ? `${subject} (packets)` : subject,
      unit: chartUnit(measure),
      mayBeLog: unit !== 'index' && !isSigned,
    },
    values: along.values,
    numbers: new Set(along.numbers).size > 1 ? along.numbers : undefined,
    panels: panelsOf(curves, measure, isSigned),
  };
}

/** None if the measure has no values; or only zeros, unless it is the leading one. */
export function readingFigure(
  sweep: SweepResult,
  focus: Focus,
  measure: SweepReading,
  palette: Palette,
): SweepFigure[] {
  const subject = subjectOf(focus, measure);
  const meaning =
    subject === measure.label ? measure.meaning : measure.meaning.replace('all packets', "the flow's packets");
  const figure = figureOf(sweep, curvesOf(sweep), { ...measure, meaning }, subject, palette);
  const dots = figure.panels.flatMap((panel) => panel.dots);
  return dots.some(({ mean }) => mean !== 0 || measure === focus.leading[0]) ? [figure] : [];
}

/** Each scheduler less the first, in the leading measure. */
function differenceFigure(sweep: SweepResult, focus: Focus, palette: Palette): SweepFigure[] {
  const [measure] = focus.leading;
  const summary = (sweep.differences ?? [])
    .filter(againstFirst(sweep))
    .filter(({ estimates }) => estimates[measure.key]);
  if (summary.length === 0) return [];
  const baselines = list([...new Set(summary.map(({ baseline }) => baseline))]);
  const curves = { ...curvesOf({ ...sweep, summary }), labels: curvesOf(sweep).labels };
  const meaning = `Each scheduler less ${baselines} on the same seed. An interval that does not reach zero shows a difference.`;
  const label = `${measure.label} less ${baselines}`;
  const figure = figureOf(sweep, curves, { ...measure, meaning, label }, label, palette, true);
  return [{ ...figure, id: 'difference', title: `Paired difference in ${lowered(subjectOf(focus, measure))}` }];
}

export function sweepFigures(sweep: SweepResult, palette: Palette, focus = focusOf(sweep)): SweepFigure[] {
  const [first, ...others] = focus.measures.map((measure) => readingFigure(sweep, focus, measure, palette));
  return [...first, ...differenceFigure(sweep, focus, palette), ...others.flat()];
}

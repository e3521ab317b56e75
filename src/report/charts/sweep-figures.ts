// A figure for each measure of a sweep.

import { counted } from '../../common/format.js';
import { SWEEP_READINGS, type SweepReading, type SweepResult } from '../../run/sweep-result.js';
import { type Curves, chartUnit, curvesOf } from '../sweep-curves.js';
import { rounded, type SweepDot, type SweepFigure, type SweepPanel } from './figure.js';
import type { Palette } from './palette.js';

const MOST_PANELS = 24;

function panelsOf({ along, labels, groups }: Curves, { key, unit }: SweepReading): SweepPanel[] {
  const places = new Map(along.values.map((value, index) => [value, index]));
  return groups.slice(0, MOST_PANELS).map(({ title, points }) => ({
    title,
    dots: points.flatMap(({ point, label, estimates }): SweepDot | [] => {
      const estimate = estimates[key];
      if (!estimate) return [];
      const { mean, low, high } = estimate;
      // An interval can reach beyond what the measure can be.
      const possible = (value: number): number =>
        rounded(Math.max(0, unit === 'index' ? Math.min(1, value) : value), 5);
      const interval = low === null || high === null ? undefined : ([possible(low), possible(high)] as const);
      return { key: labels.indexOf(label), at: places.get(point[along.name]) ?? 0, mean: rounded(mean, 5), interval };
    }),
  }));
}

export function sweepFigures(sweep: SweepResult, palette: Palette): SweepFigure[] {
  const curves = curvesOf(sweep);
  const { along, labels, groups } = curves;
  const keys = palette.keys(labels);
  const method = [
    sweep.seeds.length > 1
      ? `Means of ${counted(sweep.seeds.length, 'seed')}, with 95% confidence intervals.`
      : 'One seed, so no intervals.',
    labels.length > 1 && 'Markers that would hide each other stand side by side.',
    groups.length > MOST_PANELS &&
      `These are the first ${MOST_PANELS} of ${groups.length} panels; the CSV has them all.`,
  ].filter(Boolean);
  return SWEEP_READINGS.flatMap((measure): SweepFigure | [] => {
    const { id, label, unit, meaning } = measure;
    const panels = panelsOf(curves, measure);
    const dots = panels.flatMap((panel) => panel.dots);
    if (id === 'unfairness' ? dots.length === 0 : dots.every(({ mean }) => mean === 0)) return [];
    return {
      kind: 'sweep',
      id,
      title: along.values.length > 1 ? `${label} against ${along.name}` : label,
      caption: [meaning, ...method].join(' '),
      keys,
      x: { label: along.name, unit: along.unit ?? 'number' },
      y: {
        label: unit === 'count' ? `${label} (packets)` : label,
        unit: chartUnit(measure),
        mayBeLog: unit !== 'index',
      },
      values: along.values,
      numbers: new Set(along.numbers).size > 1 ? along.numbers : undefined,
      panels,
    };
  });
}

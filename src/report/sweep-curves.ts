// A sweep's summary sorted into curves, for its charts and its findings.
import { groupedBy } from '../common/grouped.js';
import type { Axis, SweepPoint, SweepReading, SweepResult } from '../run/sweep-result.js';
import type { Unit } from './charts/figure.js';

export function chartUnit({ unit }: SweepReading): Unit {
  return unit === 'index' || unit === 'part' ? 'number' : unit;
}

export interface Curves {
  /** The axis that the curves run along. */
  readonly along: Axis;
  readonly labels: readonly string[];
  /** The points of each combination of the other axes that vary. */
  readonly groups: readonly { readonly title: string; readonly points: readonly SweepPoint[] }[];
}

export function describePoint(axes: readonly Axis[], point: Record<string, string>): string {
  return axes.map(({ name }) => (name === 'input' ? point[name] : `${name} ${point[name]}`)).join(', ');
}

export function varyingAxes({ axes }: SweepResult): Axis[] {
  return axes.filter(({ values }) => values.length > 1);
}

export function curvesOf(sweep: SweepResult): Curves {
  const others = varyingAxes(sweep);
  const along = others.pop() ?? sweep.axes[0];
  const groups = groupedBy(sweep.summary, ({ point }) => describePoint(others, point));
  const labels = [...new Set(sweep.summary.map(({ label }) => label))];
  return { along, labels, groups: [...groups].map(([title, points]) => ({ title, points })) };
}

// A sweep's summary sorted into curves, for its charts and its findings.
import type { Axis, SweepMeasure, SweepPoint, SweepResult } from '../run/sweep-result.js';
import type { Unit } from './charts/figure.js';

interface MeasureText {
  /** The name of its SVG file. */
  readonly id: string;
  readonly label: string;
  readonly unit: Unit;
  readonly meaning: string;
}

const measure = (id: string, label: string, unit: Unit, meaning: string): MeasureText => ({ id, label, unit, meaning });

export const MEASURES: Record<SweepMeasure, MeasureText> = {
  unfairnessNs: measure(
    'unfairness',
    'Unfairness',
    'ns',
    'The largest gap in service over reservation between two backlogged flows.',
  ),
  longestStarvationNs: measure(
    'starvation',
    'Starvation',
    'ns',
    'The longest that a packet waited at the head of its flow.',
  ),
  idleWhileBackloggedNs: measure(
    'idle-link',
    'Idle link',
    'ns',
    'The time that the link stood idle with packets waiting.',
  ),
  jain: measure('jain', "Jain's index", 'number', 'Among backlogged flows, averaged over windows of time; 1 is fair.'),
  meanDelayNs: measure('mean-delay', 'Mean delay', 'ns', 'From arrival to finish, over all packets.'),
  p99DelayNs: measure('p99-delay', 'p99 delay', 'ns', 'The delay that 99% of all packets stayed within.'),
  maxDelayNs: measure('max-delay', 'Max delay', 'ns', 'The greatest delay of any packet.'),
  dropped: measure('dropped', 'Dropped', 'count', 'Packets that did not get through.'),
  deadlineMisses: measure('deadline-misses', 'Deadline misses', 'count', 'Packets that finished after they were due.'),
  guaranteeViolations: measure(
    'violations',
    'Guarantee violations',
    'count',
    "Packets that broke the scheduler's own guarantee.",
  ),
};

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
  const groups = new Map<string, SweepPoint[]>();
  for (const point of sweep.summary) {
    const title = describePoint(others, point.point);
    if (!groups.has(title)) groups.set(title, []);
    groups.get(title)?.push(point);
  }
  const labels = [...new Set(sweep.summary.map(({ label }) => label))];
  return { along, labels, groups: [...groups].map(([title, points]) => ({ title, points })) };
}

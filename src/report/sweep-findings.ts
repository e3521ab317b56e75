// What a sweep says, in plain sentences. The text is not escaped.

import { capitalised, counted, formatTime, list } from '../common/format.js';
import { SWEEP_READINGS, type SweepPoint, type SweepReading, type SweepResult } from '../run/sweep-result.js';
import { curvesOf, describePoint, varyingAxes } from './sweep-curves.js';
import { differenceFindings, valueText } from './sweep-differences.js';
import { type Focus, focusOf, isBetterHigher, lowered, subjectOf } from './sweep-focus.js';

/** A measure that changes by less than this factor counts as level. */
const LEVEL = 2;

/** For each scheduler that has the measure, the point at which its mean is worst. The worst of all comes first. */
export function worstPoints({ summary }: SweepResult, measure: string): { point: SweepPoint; mean: number }[] {
  const sign = SWEEP_READINGS.some((each) => each.key === measure && isBetterHigher(each)) ? -1 : 1;
  const worst = new Map<string, { point: SweepPoint; mean: number }>();
  for (const point of summary) {
    const mean = point.estimates[measure]?.mean;
    if (mean !== undefined && sign * mean > sign * (worst.get(point.label)?.mean ?? -sign * Infinity)) {
      worst.set(point.label, { point, mean });
    }
  }
  return [...worst.values()].sort((a, b) => sign * (b.mean - a.mean));
}

function where(sweep: SweepResult, { point }: SweepPoint): string {
  const place = describePoint(varyingAxes(sweep), point);
  return place && ` (${place})`;
}

function singular(focus: Focus, measure: SweepReading): string {
  const subject = subjectOf(focus, measure);
  return measure.unit === 'count' ? `The count of ${lowered(subject.replace('Dropped', 'Drops'))}` : subject;
}

function extremes(sweep: SweepResult, focus: Focus, measure: SweepReading): string[] {
  const [worst, ...others] = worstPoints(sweep, measure.key);
  const subject = singular(focus, measure).replace(/^p99/, 'The p99');
  const isFalling = isBetterHigher(measure);
  if (!worst || (worst.mean === 0 && !isFalling)) {
    const isAsked = focus.leading.length === 1;
    return isAsked ? [`${subject} ${worst ? 'is 0 throughout' : 'has no value in this sweep'}.`] : [];
  }
  const text = (value: number): string => valueText(measure, value);
  const best = others.at(-1);
  const equals = others.filter(({ mean }) => best && text(mean) === text(best.mean));
  const least =
    best && text(best.mean) !== text(worst.mean)
      ? `; it stays ${isFalling ? 'at or above' : 'within'} ${text(best.mean)} under ${list(equals.map(({ point }) => point.label))}`
      : '';
  const verb = isFalling ? 'falls to' : 'reaches';
  return [
    `${capitalised(subject)} ${verb} ${text(worst.mean)} under ${worst.point.label}${where(sweep, worst.point)}${least}.`,
  ];
}

/** How the leading measure moves along the curves, in the panel where it is worst. */
function growth(sweep: SweepResult, focus: Focus): string[] {
  const [measure] = focus.leading;
  const { along, labels, groups } = curvesOf(sweep);
  const worst = worstPoints(sweep, measure.key).at(0);
  const group = groups.find(({ points }) => worst && points.includes(worst.point));
  const { numbers } = along;
  if (!group || !numbers || numbers.length < 2) return [];
  const order = [...numbers.keys()].sort((a, b) => numbers[a] - numbers[b]).map((index) => along.values[index]);
  const [first, last] = [order[0], order[order.length - 1]];
  const changes = labels.flatMap((label) => {
    const meanAt = (value: string): number | undefined =>
      group.points.find((each) => each.label === label && each.point[along.name] === value)?.estimates[measure.key]
        ?.mean;
    const [from, to] = [meanAt(first), meanAt(last)];
    return from === undefined || to === undefined ? [] : { label, from, to };
  });
  const moved = changes.filter(({ from, to }) => focus.isChosen || to > LEVEL * from || from > LEVEL * to);
  const level = changes.filter((change) => !moved.includes(change)).map(({ label }) => label);
  const each = moved.map(
    ({ label, from, to }) => `from ${valueText(measure, from)} to ${valueText(measure, to)} under ${label}`,
  );
  const parts = [
    ...(moved.length > 0 ? [`goes ${list(each)}`] : []),
    ...(level.length > 0 ? [`ends within a factor of ${LEVEL} of where it began under ${list(level)}`] : []),
  ];
  const place = group.title && ` (${group.title})`;
  return parts.length > 0
    ? [
        `As ${along.name} goes from ${first} to ${last}${place}, ${lowered(singular(focus, measure))} ${parts.join('; it ')}.`,
      ]
    : [];
}

function idling(sweep: SweepResult): string[] {
  const worst = worstPoints(sweep, 'idleWhileBackloggedNs').at(0);
  if (!worst?.mean) return [];
  return [
    `${worst.point.label} left the link idle for up to ${formatTime(worst.mean)} with packets waiting${where(sweep, worst.point)}.`,
  ];
}

function culprits(sweep: SweepResult, measure: string, what: string): string[] {
  const labels = worstPoints(sweep, measure).flatMap(({ point, mean }) => (mean > 0 ? point.label : []));
  return labels.length > 0 ? [`${what} under ${list(labels)}.`] : [];
}

export function sweepFindings(sweep: SweepResult, focus = focusOf(sweep)): string[] {
  const [first, ...others] = focus.leading;
  const ofFlow = focus.flow === undefined ? '' : ` by "${focus.flow}"`;
  const { cells, shard } = sweep;
  const failed = cells.filter(({ error }) => error !== undefined).length;
  const found = [
    ...(shard ? [`This is shard ${shard.index} of ${shard.count}: only a part of the grid.`] : []),
    ...(failed > 0 ? [`${failed} of ${counted(cells.length, 'cell')} failed, and the means leave them out.`] : []),
    ...culprits(sweep, 'guaranteeViolations', 'The guarantee was broken'),
    ...extremes(sweep, focus, first),
    ...growth(sweep, focus),
    ...differenceFindings(sweep, focus),
    ...others.slice(0, 1).flatMap((measure) => extremes(sweep, focus, measure)),
    ...(focus.isChosen ? [] : idling(sweep)),
    ...culprits(sweep, 'deadlineMisses', `Deadlines were missed${ofFlow}`),
  ];
  if (found.length === 0) return ['No packet had to wait for another flow at any point of the grid.'];
  const { length } = sweep.seeds;
  return length > 1 ? [...found, `These figures are means over ${length} seeds; a single run can go higher.`] : found;
}

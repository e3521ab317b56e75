// Schedulers compared seed by seed. They had the same traffic, so its chance drops out of their difference.

import { FORMATS, formatCount, list } from '../common/format.js';
import { groupedBy } from '../common/grouped.js';
import type { Difference, Estimate, SweepReading, SweepResult } from '../run/sweep-result.js';
import type { Table } from './chapter.js';
import { describePoint, varyingAxes } from './sweep-curves.js';
import { type Focus, lowered, subjectOf } from './sweep-focus.js';

const MOST_FINDINGS = 6;

interface Paired extends Difference {
  readonly estimate: Estimate;
}

/** A mean of counts need not be whole, and a difference of indexes may be small. */
export function valueText({ unit }: Pick<SweepReading, 'unit'>, value: number): string {
  if (value < 0) return `-${valueText({ unit }, -value)}`;
  if (unit !== 'count' && unit !== 'index') return FORMATS[unit](value);
  return value >= 1000 ? formatCount(value) : String(Number(value.toPrecision(3)));
}

export function estimateText(measure: SweepReading, estimate: Estimate | undefined): string {
  if (!estimate) return '-';
  const margin = valueText(measure, (estimate.high ?? estimate.mean) - estimate.mean);
  return `${valueText(measure, estimate.mean)}${Number.parseFloat(margin) > 0 ? ` ± ${margin}` : ''}`;
}

function pairedBy({ differences = [] }: SweepResult, { key }: SweepReading): Paired[] {
  return differences.flatMap((each) => (each.estimates[key] ? { ...each, estimate: each.estimates[key] } : []));
}

/** 1 or -1 if the whole interval is on that side of zero, and otherwise 0. Less than half a ns is rounding. */
function sideOf({ unit }: SweepReading, { low, high }: Estimate): number {
  const least = unit === 'ns' ? 0.5 : 1e-9;
  return low !== null && low > least ? 1 : high !== null && high < -least ? -1 : 0;
}

export function differenceTable(sweep: SweepResult, focus: Focus, mostRows: number): Table[] {
  const [measure] = focus.leading;
  const axes = varyingAxes(sweep);
  const all = pairedBy(sweep, measure);
  if (all.length === 0) return [];
  const verdict = (estimate: Estimate): string => {
    if (estimate.low === null) return 'one seed';
    const isNone = estimateText(measure, estimate).match(/^-?0( \D+)?$/);
    return isNone ? 'equal' : ['lower', 'unclear', 'higher'][1 + sideOf(measure, estimate)];
  };
  const rows = all
    .slice(0, mostRows)
    .map(({ point, label, baseline, estimate }) => [
      ...axes.map(({ name }) => point[name]),
      `${label} - ${baseline}`,
      estimateText(measure, estimate),
      verdict(estimate),
    ]);
  const more =
    all.length > mostRows ? ` And ${formatCount(all.length - mostRows)} more; the JSON result has them all.` : '';
  return [
    {
      title: `Paired differences in ${lowered(subjectOf(focus, measure))}`,
      headings: [...axes.map(({ name }) => name), 'schedulers', 'difference', 'the first is'],
      nameColumns: axes.length + 1,
      rows,
      notes: [`Each is the mean of the differences seed by seed, ± its 95% confidence interval.${more}`],
    },
  ];
}

function pairFinding(sweep: SweepResult, measure: SweepReading, subject: string, points: readonly Paired[]): string {
  const [{ label, baseline }] = points;
  const size = ({ estimate }: Paired): number => Math.abs(estimate.mean);
  const largest = (some: readonly Paired[]): Paired => some.reduce((a, b) => (size(b) > size(a) ? b : a));
  const amount = ({ estimate, point }: Paired, sign: number): string => {
    const { mean, high } = estimate;
    const place = describePoint(varyingAxes(sweep), point);
    const turned = { ...estimate, mean: sign * mean, high: sign * mean + ((high ?? mean) - mean) };
    return `${estimateText(measure, turned)}${place && ` (${place})`}`;
  };
  const sides = [-1, 1].flatMap((side) => {
    const some = points.filter(({ estimate }) => sideOf(measure, estimate) === side);
    if (some.length === 0) return [];
    const where = some.length === points.length ? 'every point' : `${some.length} of ${points.length} points`;
    const extent = points.length === 1 ? 'by' : `at ${where}, by ${some.length > 1 ? 'up to' : ''}`.trim();
    return `${side < 0 ? 'lower' : 'higher'} ${extent} ${amount(largest(some), side)}`;
  });
  if (sides.length > 0) return `Against ${baseline} on the same seeds, ${subject} under ${label} is ${list(sides)}.`;
  const most = largest(points);
  return Number.parseFloat(valueText(measure, size(most))) === 0 && most.estimate.low === most.estimate.high
    ? `On every seed, ${subject} is the same under ${label} as under ${baseline}.`
    : `The seeds show no difference in ${subject} between ${label} and ${baseline}: the largest is ${amount(most, 1)}.`;
}

/** A sentence for each pair of schedulers; or, of many, for each against the first. */
export function differenceFindings(sweep: SweepResult, focus: Focus): string[] {
  const [measure] = focus.leading;
  const withIntervals = pairedBy(sweep, measure).filter(({ estimate }) => estimate.low !== null);
  const pairs = groupedBy(withIntervals, ({ label, baseline }) => JSON.stringify([label, baseline]));
  const isFirst = againstFirst(sweep);
  return [...pairs.values()]
    .filter(([pair]) => pairs.size <= MOST_FINDINGS || isFirst(pair))
    .map((points) => pairFinding(sweep, measure, lowered(subjectOf(focus, measure)), points));
}

/** Tells whether a difference is from the first scheduler on its link. */
export function againstFirst({ differences = [] }: SweepResult): (difference: Difference) => boolean {
  const later = new Set(differences.map(({ label }) => label));
  return ({ baseline }) => !later.has(baseline);
}

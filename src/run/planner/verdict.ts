// What one run says of one link: how far its targets were missed, and which flows need more or less.

import { type NamedReading, READINGS } from '../../engine/catalog.js';
import type { ExpectationResult, RunResult } from '../result.js';
import type { Load } from './load.js';

export interface Verdict {
  readonly passed: boolean;
  /** The greatest factor by which a target that a faster link helps was missed. It is at most 1 if all those were met. */
  readonly miss: number;
  /** The same for all targets, among them ceilings on a rate and floors under a delay. */
  readonly worst: number;
  /** The targets that failed, the worst first. */
  readonly failed: readonly ExpectationResult[];
  /** Why there was no run, as when the stated reservations do not fit. */
  readonly refusal?: string;
}

type Bounds = Pick<ExpectationResult, 'min' | 'max'>;

function readingOf({ measure }: ExpectationResult): NamedReading {
  return READINGS.find(({ name }) => name === measure) as NamedReading;
}

/** By what factors a value shows too little service, and too much. */
function missesOf({ unit }: NamedReading, value: number | null, { min, max }: Bounds): { short: number; over: number } {
  if (value === null) return { short: Infinity, over: 0 };
  // A count that is within its bound tells nothing of how near it is.
  const ratio = (a: number, b: number): number => (unit === 'count' ? (a > b ? (a + 1) / (b + 1) : 0) : a / b || 0);
  const [above, below] = [max === undefined ? 0 : ratio(value, max), min === undefined ? 0 : ratio(min, value)];
  return unit === 'ns' || unit === 'count' ? { short: above, over: below } : { short: below, over: above };
}

export function verdictOf(outcomes: readonly ExpectationResult[]): Verdict {
  const judged = outcomes
    .map((outcome) => {
      const { short, over } = missesOf(readingOf(outcome), outcome.value, outcome);
      return { outcome, short, worst: Math.max(short, over) };
    })
    .sort((a, b) => b.worst - a.worst);
  const failed = judged.flatMap(({ outcome }) => (outcome.passed ? [] : outcome));
  const miss = judged.reduce((most, { short }) => Math.max(most, short), 0);
  return { passed: failed.length === 0, miss, worst: judged[0]?.worst ?? 0, failed };
}

export function refused(refusal: string): Verdict {
  return { passed: false, miss: Infinity, worst: Infinity, failed: [], refusal };
}

/** The flows behind a failed target: 1 for each that needs more service, -1 for each that needs less. */
export function blame(outcome: ExpectationResult, run: RunResult, load: Load, rate: number): Map<number, number> {
  const reading = readingOf(outcome);
  const side = missesOf(reading, outcome.value, outcome).short > 1 ? 'short' : 'over';
  const flows = reading.ofFlow ? load.flowsOf(outcome) : [];
  const misses = flows.map((flow) => missesOf(reading, reading.ofFlow?.(run.flows[flow], rate) ?? null, outcome)[side]);
  const known = misses.filter((miss) => miss < Infinity);
  // If each is within the bound and only their sum is not, the nearest to it is to blame.
  const nearest = known.reduce((most, miss) => Math.max(most, miss), 0);
  const guilty = flows.filter((_, at) =>
    misses[at] < Infinity ? misses[at] > 1 || misses[at] === nearest : known.length === 0,
  );
  return new Map(guilty.map((flow) => [flow, side === 'short' ? 1 : -1]));
}

// What the reader of a sweep asked about, and how its measures are written.

import { InputError } from '../common/errors.js';
import { suggest } from '../common/suggest.js';
import { SWEEP_READINGS, type SweepReading, type SweepResult } from '../run/sweep-result.js';
import { isRecord } from '../scenario/document.js';

export interface Focus {
  readonly flow: string | undefined;
  /** Whether the user named a flow or a measure. */
  readonly isChosen: boolean;
  /** What findings and tables are about. The first is the one that schedulers are compared by. */
  readonly leading: readonly SweepReading[];
  /** All that mean something here, with those in front. */
  readonly measures: readonly SweepReading[];
}

const OF_FAIRNESS = ['unfairness', 'starvation', 'idle', 'p99Delay'];
const OF_A_FLOW = ['p99Delay', 'meanDelay', 'starvation'];
const OF_DEADLINES = ['meanDelay', 'p99Delay', 'maxDelay', 'deadlineMisses'];

export function sweepReading(name: string): SweepReading {
  const reading = SWEEP_READINGS.find((each) => each.name.toLowerCase() === name.trim().toLowerCase());
  if (reading) return reading;
  const names = SWEEP_READINGS.map((each) => each.name);
  throw new InputError(`unknown measure "${name}"; ${suggest(name, names)}`);
}

/** `measure` takes the place of the sweep file's. */
export function focusOf({ provenance, summary }: SweepResult, measure?: SweepReading): Focus {
  const file = isRecord(provenance.sweep) ? provenance.sweep : {};
  const flow = file.flow === undefined ? undefined : String(file.flow);
  const chosen = measure ?? SWEEP_READINGS.find(({ name }) => name.toLowerCase() === `${file.measure}`.toLowerCase());
  const isRealTime = summary.length > 0 && summary.every(({ label }) => /^(rm|edf)([/ ]|$)/.test(label));
  const names = isRealTime ? OF_DEADLINES : flow === undefined ? OF_FAIRNESS : OF_A_FLOW;
  const ofTcp = summary.some(({ estimates }) => estimates.goodputBps) ? ['goodput'] : [];
  const leading = chosen ? [chosen] : [...ofTcp, ...names].map(sweepReading);
  const meaningless = isRealTime ? ['unfairness', 'starvation', 'jain'] : [];
  const others = SWEEP_READINGS.filter((each) => !leading.includes(each) && !meaningless.includes(each.name));
  return { flow, isChosen: (chosen ?? flow) !== undefined, leading, measures: [...leading, ...others] };
}

/** Such as `p99 delay of "voice"`. Some measures are only ever of the whole link. */
export function subjectOf({ flow }: Focus, { label, ofFlow }: SweepReading): string {
  return flow !== undefined && ofFlow ? `${label.replace('Dropped', 'Drops')} of "${flow}"` : label;
}

/** For the middle of a sentence. */
export function lowered(label: string): string {
  return label.replace(/^[^J]/, (first) => first.toLowerCase());
}

export function isBetterHigher({ unit }: SweepReading): boolean {
  return unit === 'index' || unit === 'bit/s';
}

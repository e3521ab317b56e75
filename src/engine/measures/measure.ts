import type { Observer } from '../link/events.js';
import type { Guarantee } from '../schedulers/scheduler.js';

export interface MeasuredFlow {
  readonly name: string;
  readonly rate: number;
  readonly deadline?: number;
}

/** What the measures need to know of a run. Plain data, so that it can go to another thread. */
export interface MeasureSetup {
  readonly linkRate: number;
  readonly overhead: number;
  readonly preemptive?: boolean;
  readonly flows: readonly MeasuredFlow[];
  /** Flow numbers, heaviest first. Unfairness and the series follow the first few. */
  readonly heaviest: readonly number[];
  /** What to check; absent if the scheduler promises nothing, or its conditions are not met. */
  readonly guarantee?: Guarantee;
  readonly quantum?: number;
  /** The window for Jain's index, in ns. */
  readonly windowNs?: number;
  /** How long the run lasts at least, if that is known. The series then need not begin with finer steps than they keep. */
  readonly leastSpanNs?: number;
  /** Leaves the ideal service out of the series, which spares most schedulers a fluid system. */
  readonly withoutIdeal?: boolean;
}

export interface Measure extends Observer {
  /** The events that follow count time from `ns` later. Nothing is queued at this moment. */
  rebase?(ns: number): void;
}

// A measure is a meter that watches a link, the fields that it adds to a result, and the readings that users ask for.

import type * as z from 'zod';
import type { Fields } from '../../common/stored.js';
import type { Member } from '../classes/tree.js';
import type { Observer } from '../link/events.js';
import type { LinkSettings } from '../link/settings.js';
import type { Guarantee } from '../schedulers/scheduler.js';

/** What meters know of a run. Plain data, so that it can go to another thread. */
export interface RunSetup {
  /** The names of the measures to take. */
  readonly measures: readonly string[];
  readonly link: LinkSettings;
  readonly flows: readonly Member[];
  readonly classes?: readonly Member[];
  /** Present unless the link's discipline serves the flows directly. Fairness and guarantees are then measured in each. */
  readonly families?: readonly Family[];
  /** Whether a flow's packets may overtake each other. */
  readonly reorders?: boolean;
  /** Flow numbers, heaviest first. Unfairness and the series follow the first few. */
  readonly heaviest: readonly number[];
  /** The names of the rows that the results are summed into, if those are not the flows. Heaviest first. */
  readonly groups?: readonly string[];
  /** What to check; absent if the scheduler promises nothing, or its conditions are not met. */
  readonly guarantee?: Guarantee;
  readonly quantum?: number;
  /** The window for Jain's index. */
  readonly windowNs?: number;
  /** How long the run lasts at least, if that is known. The series then need not begin with finer steps than they keep. */
  readonly leastSpanNs?: number;
}

/** The children of one class, or of the link. */
export interface Family extends Pick<RunSetup, 'heaviest' | 'guarantee'> {
  readonly parent: string | undefined;
  readonly scheduler: string;
  readonly rate: number;
  /** Each with the flows in it. `heaviest` has those that can be compared. */
  readonly children: readonly (Member & { readonly flows: readonly number[] })[];
  /** Why the scheduler's bound does not apply here, if it has one. */
  readonly unchecked?: string;
}

export interface Meter<OfRun = object, OfFlow = object> extends Observer {
  read?(): OfRun;
  readFlow?(flow: number): OfFlow;
  /** The events that follow count time from `ns` later. Nothing is queued at this moment. */
  rebase?(ns: number): void;
  /** A new live flow is about to take the number of the idle `flow`, whose past now belongs to `into`. */
  retire?(flow: number, into: number): void;
  /**
   * For a meter that samples others: the next event is at `timeNs` from time zero.
   * Returns up to when they may see events before it must be called again.
   */
  sampleUpTo?(timeNs: number): number;
}

export type MeterClass<M = Meter> = new (setup: RunSetup, others: OtherMeters) => M;

export interface OtherMeters {
  /** The run's one meter of this class, started if need be. */
  use<M extends Meter>(Type: MeterClass<M>): M;
  /** The same, if it runs anyway. */
  find<M extends Meter>(Type: MeterClass<M>): M | undefined;
}

/** One number of a result, as expectations, tables and sweeps know it. */
export interface Reading<Run, Flow> {
  /** A `part` is shown as a percentage. An `index` runs from 0 to 1, and higher is better. */
  readonly unit: 'ns' | 'bit/s' | 'count' | 'part' | 'index';
  readonly meaning: string;
  ofRun?(run: Run): number | null;
  ofFlow?(flow: Flow, linkRate: number): number | null;
  /** For a reading that holds for a group as for a flow. */
  ofGroup?(group: Pick<Flow, keyof Flow & ('delayNs' | 'dropped')>): number | null;
  /** Whether a bound on it can be met by delivering nothing. */
  readonly withoutDelivery?: boolean;
  /** Its column in the tables of runs or of flows, which is there if any run's value is `worthShowing`. */
  readonly column?: {
    readonly heading: string;
    readonly of: readonly ('runs' | 'flows')[];
    worthShowing?(value: number | null): boolean;
    text?(value: number): string;
  };
  /** What a sweep stores it as, and the file name and the title of its chart. */
  readonly sweep?: { readonly key: string; readonly id: string; readonly label: string };
}

export interface Measure<Name, Run extends z.ZodRawShape, Flow extends z.ZodRawShape, ReadingName extends string> {
  readonly name: Name;
  /** Absent if its fields are not to be had from the link's events. */
  readonly Meter?: MeterClass<Meter<NoInfer<Fields<Run>>, NoInfer<Fields<Flow>>>>;
  /** Whether it compares flows by their reservations, which in a tree means something only among siblings. */
  readonly ofFlatRuns?: boolean;
  /** What it adds to a run's result, and to each flow's. */
  readonly fields?: Run;
  readonly flowFields?: Flow;
  /** By their names in expectations. */
  readonly readings?: Record<ReadingName, Reading<NoInfer<Fields<Run>>, NoInfer<Fields<Flow>>>>;
}

type None = Record<never, never>;

export function measure<
  Name extends string,
  Run extends z.ZodRawShape = None,
  Flow extends z.ZodRawShape = None,
  ReadingName extends string = never,
>(entry: Measure<Name, Run, Flow, ReadingName>): Measure<Name, Run, Flow, ReadingName> {
  return entry;
}

// What `plan --json` prints (docs/planning.md).

import type { FlowResult } from '../../engine/catalog.js';
import type { Direction } from '../../engine/link/settings.js';
import type { ExpectationResult, Result } from '../result.js';

export interface Guaranteed {
  /** The reservation that keeps each of its packets within `guaranteedDelayNs`, whatever the others send. */
  readonly guaranteedBps: number | null;
  readonly guaranteedDelayNs: number;
  /** Why there is no such reservation on this link. */
  readonly notGuaranteed?: string;
}

/** A flow or a class, with what the confirming run measured. */
export interface PlannedFlow
  extends Pick<FlowResult, 'name' | 'parent' | 'reservedBps' | 'packets' | 'dropped' | 'delayNs'>,
    Partial<Guaranteed> {
  readonly priority?: number;
  /** Whether a target bounds its delay. */
  readonly hasDelayTarget: boolean;
}

/** One scheduler on one link. */
export interface RatePlan {
  readonly scheduler: string;
  /** The same, with the kind of server if several are compared. */
  readonly label: string;
  readonly direction?: Direction;
  /** Null if no rate will do. */
  readonly rateBps: number | null;
  /** Whether the rate is the `least` that will do, was `given`, or is the offered `load` since no target bounds it. */
  readonly basis: 'least' | 'given' | 'load';
  /** The rate of the run that the rest describes: the answer, or else the highest that was tried. */
  readonly triedBps: number;
  /** The mean rate of the traffic, without backlogged flows. */
  readonly offeredBps: number;
  /** Lmax, as the guarantees take it. */
  readonly largestPacketBytes: number;
  /** What fails just below the rate; or, if there is none, what is in the way. */
  readonly limitedBy: readonly ExpectationResult[];
  /** In place of that, why the scenario could not run there. */
  readonly refusal?: string;
  /** Whether the scheduler goes by reservations or by priorities, if by either. */
  readonly goesBy?: 'reservations' | 'priorities';
  readonly flows: readonly PlannedFlow[];
  readonly classes?: readonly PlannedFlow[];
  readonly expectations: readonly ExpectationResult[];
  /** How many runs the search of this scheduler took. */
  readonly runs: number;
  /** For a report: the targets at rates around the answer, under its reservations. */
  readonly curve?: readonly {
    readonly rateBps: number;
    readonly p99DelayNs: number;
    readonly expectations: readonly ExpectationResult[];
  }[];
}

export interface Planning extends Pick<Result, 'version' | 'title' | 'local' | 'warnings' | 'provenance'> {
  readonly mode: 'plan';
  readonly plans: readonly RatePlan[];
  /** The label of the scheduler that needs least, and the scenario that confirmed it. Null if none meets the targets. */
  readonly best: { readonly label: string; readonly scenario: unknown } | null;
  /** Whether captured TCP was replayed as it was recorded. */
  readonly openLoopTcp: boolean;
}

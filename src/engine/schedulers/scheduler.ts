import type { Nest } from '../classes/tree.js';
import type { Capacity } from '../link/capacity.js';
import type { Keeper } from '../link/keeper.js';
import type { LinkSettings } from '../link/settings.js';
import type { ParameterSpecs, ParameterValues } from '../parameters.js';
import type { BudgetListener } from '../realtime/budget-curve.js';
import type { Server } from '../realtime/server.js';
import type { PacketId, PacketPool } from '../structures/packet-pool.js';

/** `dequeue` has no packet at all. */
export const EMPTY = -1;
/** `dequeue` has packets, but none may start before `wakeAt`. */
export const NOT_YET = -2;

/** A packet, EMPTY or NOT_YET. */
export type Choice = PacketId;

/**
 * Decides which packet a link sends next. It reads no clock: `now` is in ns and never decreases.
 * Packets of one flow leave in the order they came.
 */
export interface Scheduler {
  /** Takes a packet that arrives at `now`. False means that it is dropped, and has advanced no clock. */
  enqueue(packet: PacketId, now: number): boolean;
  /** Hands over the packet to send. Called whenever the link is free, so EMPTY also tells that the link goes idle. */
  dequeue(now: number): Choice;
  /** After NOT_YET, when to ask again. After a packet, on a preemptive link, when the choice may change. */
  readonly wakeAt: number;
  /** The clock that packets' tags are measured against, if it is not real time. */
  readonly virtualTime?: number;

  /** @internal As `enqueue`, for the packet that a class had waiting behind its last one. */
  follow?(packet: PacketId, now: number): boolean;
  /** What `dequeue` would return. CoDel needs it. */
  peek?(now: number): Choice;
  /** Removes a flow's oldest packet, at no charge to the flow. CoDel needs it, and a shared buffer to drop from the longest queue. */
  drop?(flow: number, now: number): PacketId;
  /** Takes back a packet that was interrupted. A scheduler without it is never interrupted. */
  requeue?(packet: PacketId, now: number): void;
  /** The last bit of the dequeued packet has left. */
  finished?(packet: PacketId, now: number): void;
  /**
   * Moves time zero `ns` later, while nothing is queued. It keeps times exact in traces that span years.
   * After a stall, a live link also moves it earlier, to hold a `virtualTime` still.
   */
  rebase?(ns: number): void;
  /** Whether a flow with nothing queued is still charged for past service, so that its number cannot be reused yet. */
  owes?(flow: number, now: number): boolean;
}

export interface FlowSpec {
  /** Reserved rate in bit/s. */
  readonly rate: number;
  /** Under `priority`, lower numbers go first and flows without one go last. */
  readonly priority?: number;
  /** The period of a periodic flow, in ns. */
  readonly period?: number;
  /** How long after its arrival a packet is due, in ns. */
  readonly deadline?: number;
}

export interface SchedulerContext {
  readonly packets: PacketPool;
  /** In bit/s. */
  readonly linkRate: number;
  /** A packet's flow is an index into this list. */
  readonly flows: readonly FlowSpec[];
  /** Bytes that `drr` gives the lightest flow each round. */
  readonly quantum?: number;
  /** A value for each of the discipline's `parameters`. */
  readonly parameters?: ParameterValues;
  /** @internal For rm and edf: the server of each flow that has one. */
  readonly servers?: readonly (Server | undefined)[];
  /** @internal */
  readonly onBudget?: BudgetListener;
  /** @internal */
  readonly link?: LinkSettings;
  /** @internal If the link's rate varies. A virtual time then runs on its steady time. */
  readonly capacity?: Capacity;
  /** @internal */
  readonly keeper?: Keeper;
  /** @internal For a discipline whose `scope` is the whole tree. */
  readonly nest?: Nest;
}

/** Promises about the schedule, which the measures check independently of the scheduler. */
export const GUARANTEES = [
  /** finish <= Virtual Clock deadline + Lmax/C */
  'deadline',
  /** finish <= Virtual Clock deadline + Lmax/C + the flow's own Lmax/r */
  'rate',
  /** finish <= finish in the fluid system + Lmax/C */
  'fluid',
  /** The link never idles with a backlog. */
  'never-idle',
  /** unfairness of a pair <= Lmax(i)/r(i) + Lmax(j)/r(j) */
  'packet-fair',
  /** The same, plus one round: quantum/r */
  'round-fair',
] as const;
export type Guarantee = (typeof GUARANTEES)[number];

/** A kind of scheduler. */
export interface Discipline {
  readonly name: string;
  create(context: SchedulerContext): Scheduler;
  readonly guarantee?: Guarantee;
  /** Whether reserved rates count as they stand, and not only in proportion to each other. */
  readonly absoluteRates?: boolean;
  /** What users can set, by name. */
  readonly parameters?: ParameterSpecs;
  /**
   * @internal For one that does more than choose among siblings. It may put all flows in one queue, to which the buffer
   * and the AQM then apply; or sort packets by 5-tuple into queues that it manages itself; or serve a whole tree.
   */
  readonly scope?: 'one-queue' | 'own-queues' | 'whole-tree';
}

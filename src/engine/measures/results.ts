// What the measures of one run come to. These shapes are part of the stored result format (docs/results.md).

export interface DelaySummary {
  min: number;
  mean: number;
  p50: number;
  p99: number;
  max: number;
}

export interface FlowResult {
  name: string;
  /** Offered, drops included. */
  packets: number;
  bytes: number;
  /** Packets that did not reach the far end, for any cause. */
  dropped: number;
  /** `dropped` by cause, if there are any. */
  drops?: { buffer: number; codel: number; rejected: number; loss: number };
  /** Bytes that crossed the link. */
  sentBytes: number;
  reservedBps: number;
  /** Over the time from the flow's first arrival to its last finish. */
  throughputBps: number;
  /** Over the time that the flow was backlogged: the figure to hold against its reservation. */
  backloggedBps: number;
  /** finish - arrival, of the packets that were not dropped. All zero if there are none. */
  delayNs: DelaySummary;
  /** The mean difference between the delays of consecutive packets. */
  jitterNs: number;
  longestStarvationNs: number;
  /** Packets that finished after they were due. Present if the flow or any of its packets has a deadline. */
  deadlineMisses?: number;
}

/** A stretch of time, in ns from time zero. */
export interface Interval {
  fromNs: number;
  toNs: number;
}

/** Jain's index of service over reservation, in each window, among the flows backlogged throughout it. */
export interface JainSummary {
  windowNs: number;
  /** Windows in which at least two flows were backlogged and one was served. */
  windows: number;
  mean: number | null;
  min: number | null;
}

/** One flow, or all the lighter ones together, over time. Each array has an entry for each step. */
export interface Lane {
  /** An index into the run's flows; absent for the lane of all the rest. */
  flow?: number;
  /** Sent by the end of the step, overhead included. */
  sentBytes: number[];
  /** The same in the ideal fluid (GPS) system. Absent for the lane of all the rest. */
  idealBytes?: number[];
  peakBacklogBytes: number[];
  /** The most that a deadline was ahead of the scheduler's clock; null in a step where no packet had one. */
  peakLeadNs: (number | null)[];
  /** The delay at each of the series' `quantiles`. Absent for the lane of all the rest, and if nothing was sent. */
  delayNs?: number[];
}

export interface Series {
  /** Step k covers the times above k and up to k + 1 steps. */
  stepNs: number;
  /** Long silences that the steps skip: at `atNs` on their axis, real time jumps ahead by `skippedNs`. */
  gaps: { atNs: number; skippedNs: number }[];
  quantiles: number[];
  lanes: Lane[];
}

/** Everything that happened in a small run. `flow` is an index into the run's flows. */
export interface Timeline {
  /** In order of arrival. A packet that never held the link has no start or finish. */
  packets: {
    flow: number;
    bytes: number;
    arrivalNs: number;
    startNs?: number;
    finishNs?: number;
    deadlineNs?: number;
    dropped?: boolean;
  }[];
  /** Who held the link, in order of time. `packet` is an index into `packets`. */
  slices: (Interval & { flow: number; packet: number })[];
  /** The corners of each server's budget curve. */
  budgets: { flow: number; atNs: number; bytes: number }[];
}

export interface Measured {
  unfairnessNs: number;
  /** The pair and the interval that give `unfairnessNs`; `ahead` and `behind` are indexes into `flows`. */
  unfairest?: Interval & { ahead: number; behind: number };
  /** How many flows `unfairnessNs` covers: all, or the 16 heaviest. */
  unfairnessFlows: number;
  longestStarvationNs: number;
  /** The flow and the wait that give `longestStarvationNs`. */
  starved?: Interval & { flow: number };
  idleWhileBackloggedNs: number;
  guaranteeViolations: number | null;
  /** Null if no flow has a deadline. */
  deadlineMisses: number | null;
  jain: JainSummary;
  /** Over the packets of all flows. */
  delayNs: DelaySummary;
  dropped: number;
  /** The time that the link was sending. */
  busyNs: number;
  /** When the last packet left. */
  endNs: number;
  flows: FlowResult[];
  series: Series;
  timeline?: Timeline;
}

/** A time to the picosecond, which hides the last bits of floating-point rounding. */
export function roundNs(ns: number): number {
  return Math.abs(ns) < 1e12 ? Math.round(ns * 1000) / 1000 + 0 : Math.round(ns);
}

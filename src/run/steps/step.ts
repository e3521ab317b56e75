// One choice of a scheduler, as plain data. Times are in ns from time zero, or in the step's virtual time if it has one.

/** The disciplines whose reasons can be read from their state. */
export type Rule =
  'fifo' | 'droptail' | 'priority' | 'tbs' | 'cus' | 'cus-background' | 'wfq' | 'wf2q+' | 'stfq' | 'drr' | 'rm' | 'edf';

/** What a scheduler holds about one flow. Each rule fills in its own fields. */
export interface Standing {
  /** What the head competes by, least first. Absent if it does not compete. */
  readonly key?: number;
  /** Whether the head has to wait, even for an idle link. */
  readonly held?: boolean;
  /** The flow's clock before its head is charged, which is the head's start tag. */
  readonly clock?: number;
  readonly deadline?: number;
  readonly arrival?: number;
  readonly priority?: number;
  readonly headBytes?: number;
  readonly deficitBytes?: number;
  /** Under rm and edf: the link time that the head still needs, and that its server has left. */
  readonly workNs?: number;
  readonly budgetNs?: number;
}

/** The packet that is being chosen still counts as queued. */
export interface FlowState extends Standing {
  readonly flow: number;
  readonly name: string;
  readonly packets: number;
  readonly sentBytes: number;
  /** What the ideal fluid would have sent. There is none for a tree of classes. */
  readonly fluidBytes?: number;
}

export interface Step {
  readonly atNs: number;
  readonly virtualTime?: number;
  /** Of many flows, only those that come nearest to winning. */
  readonly flows: readonly FlowState[];
  readonly unlisted: number;
  /** Absent if the link idles. */
  readonly winner?: FlowState;
  /** The best of the other heads that compete. */
  readonly rival?: FlowState;
  readonly isTie: boolean;
  /** The name of the flow whose packet was on the link, and unfinished. */
  readonly interrupted?: string;
  /** When the scheduler will look again, if it idles with packets waiting. */
  readonly untilNs?: number;
  /** Under cus-background: whether the link would have idled, so that the clocks were set back. */
  readonly replenished: boolean;
  /** Under rm and edf: whether the winner takes only what nothing else wants. */
  readonly inBackground: boolean;
}

/** A stretch of one run's choices. */
export interface SteppedRun {
  readonly label: string;
  /** Which of the scenario's links it is on. */
  readonly way: number;
  readonly rule?: Rule;
  readonly steps: readonly Step[];
  readonly hasEarlier: boolean;
  readonly hasLater: boolean;
}

/** The first instant at which two runs give their link to different flows, or only one of them idles. */
export interface Parting {
  readonly labels: readonly [string, string];
  readonly atNs: number;
}

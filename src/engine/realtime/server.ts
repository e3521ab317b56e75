// What rm and edf ask of a server: the budget rule of one flow. Work and budgets are measured in ns on the link.
import { tolerance } from '../structures/time.js';

/** A packet, as work. */
export interface Job {
  readonly arrival: number;
  readonly length: number;
  remaining: number;
  /** The length that the server is told, if the packet states one. */
  readonly declared?: number;
  /** How long after its arrival it is due, if the packet says so itself. */
  readonly deadline?: number;
}

/** A flow's queue, as a server sees it. */
export interface Backlog {
  /** Its priority under rm: lower goes first. */
  readonly rank: number;
  readonly head: Job | undefined;
  /** The remaining work of all its packets. */
  readonly work: number;
  readonly lastArrival: number;
}

/** The link and its flows, as a server sees them. */
export interface System {
  readonly now: number;
  /** Whether keys are deadlines (edf) or ranks (rm). */
  readonly byDeadline: boolean;
  /** The key of the most urgent periodic packet, the one on the link included; Infinity if there is none. */
  readonly periodicKey: number;
  /** The key of what holds the link; Infinity if the link is idle or giving background service. */
  readonly runningKey: number;
  /** The server whose budget pays for what holds the link. */
  readonly serving: Server | undefined;
  readonly backlogs: readonly Backlog[];
}

export interface ServerSettings {
  /** Infinity for a kind that has none. */
  readonly period: number;
  /** The full budget; Infinity for a kind that has none. */
  readonly capacity: number;
  /** Whether its packets also use the link when nothing else wants it, free of charge. */
  readonly background: boolean;
  /** On a link that cannot interrupt a packet, one starts only if the budget covers all of it. */
  readonly wholePackets: boolean;
}

/** Whether `time` has come, allowing for rounding. */
export function reached(time: number, { now }: Pick<System, 'now'>): boolean {
  return time <= now + tolerance(now);
}

/** The hooks are listed in the order in which they come at one instant. */
export abstract class Server<Settings extends ServerSettings = ServerSettings> {
  budget = 0;
  /** Its priority under rm, which the scheduler sets by its period. */
  rank = Infinity;
  /** Its priority under edf. */
  deadline = Infinity;
  /** The oldest packet of its flow, which the scheduler keeps up to date. */
  head: Job | undefined;

  constructor(readonly settings: Settings) {}

  /** `ns` pass from `system.now`, never beyond `nextEventAt`. */
  elapse(ns: number, system: System): void {
    if (this.consumes(system)) this.budget = left(this.budget, ns, system);
  }

  /** A packet has been sent or dropped, and `head` is now the next. */
  depart(_job: Job, _system: System): void {}

  /** Whether to take a packet that arrives. One that could never be sent is turned away. */
  admit(job: Job, system: System): boolean {
    return this.settings.background || !this.neverFits(job, system);
  }

  /** An arrival has ended the server's idleness. */
  wake(_system: System): void {}

  /** Applies the replenishment rules that are due. It may be called again at the same instant. */
  replenish(_system: System): void {}

  /** Whether it can send its head packet on its budget. */
  isEligible({ now }: System): boolean {
    if (!this.head) return false;
    return this.settings.wholePackets ? this.head.remaining <= this.budget + tolerance(now) : this.budget > 0;
  }

  /** The link has gone to `system.runningKey`. `wouldWin` says that this server would have had it, were it eligible. */
  afterChoice(_wouldWin: boolean, _system: System): void {}

  /** When its budget next runs out or is replenished. */
  nextEventAt(system: System): number {
    return this.consumes(system) && this.budget > 0 ? system.now + this.budget : Infinity;
  }

  /** No packet will be at the link before `until`, so events up to then that change nothing may be left out. */
  skipIdle(_until: number): void {}

  /** Time zero has moved `ns` later; `system.now` has moved with it. */
  rebase(ns: number, _system: System): void {
    this.deadline -= ns;
  }

  /** Whether a packet that must go whole is larger than a full budget. */
  protected neverFits(job: Job, { now }: System): boolean {
    return this.settings.wholePackets && job.length > this.settings.capacity + tolerance(now);
  }

  protected consumes(system: System): boolean {
    return system.serving === this;
  }
}

/** What is left of `amount` after `ns`. A sliver of rounding must not count as budget. */
export function left(amount: number, ns: number, { now }: System): number {
  return amount - ns > tolerance(now + ns) ? amount - ns : 0;
}

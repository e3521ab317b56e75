// What TBS and CUS share as servers: work e gets the budget e and moves the deadline on by e/U.
// The extensions are from J. W.-S. Liu, "Real-Time Systems", 2000, section 7.4.
import { type Job, reached, Server, type ServerSettings, type System } from '../server.js';

export interface BandwidthSettings extends ServerSettings {
  /** U. With a finite `capacity` too, sizes count as unknown and every budget is that large. */
  readonly share: number;
  /** Whether a packet that ends below its budget gives the rest back. */
  readonly reclaim: boolean;
  /** Whether a packet with a deadline is turned away unless the server can promise it. */
  readonly admission: boolean;
  /** The relative deadline of the packets that state none. */
  readonly deadline: number | undefined;
}

/** Lengths are fractions of a ns, so an exact multiple of a budget may come out a rounding above it. */
const ROUNDING = 1e-9;

export abstract class BandwidthServer extends Server<BandwidthSettings> {
  override deadline = 0;
  // The deadline is anchor + granted / U, so that rounding does not build up.
  private anchor = 0;
  private granted = 0;
  /** The budgets that the packets behind the head will need. */
  private behind = 0;
  private current: Job | undefined;

  /** Whether a head packet with no budget may get one now. */
  protected abstract mayGrant(system: System): boolean;

  override admit(job: Job, system: System): boolean {
    const { head, settings } = this;
    const ahead = head ? this.cost(head, head.remaining - this.budget) + this.behind : 0;
    const promised =
      (head ? this.deadline : Math.max(this.deadline, system.now)) + (ahead + this.cost(job)) / settings.share;
    const due = settings.admission ? (job.deadline ?? settings.deadline ?? Infinity) : Infinity;
    if (!super.admit(job, system) || !reached(promised, { now: system.now + due })) return false;
    if (head) this.behind += this.cost(job);
    return true;
  }

  override wake(system: System): void {
    this.current = this.head;
    if (this.deadline < system.now) this.setDeadline(system.now);
  }

  override depart(job: Job, system: System): void {
    const wasHead = job === this.current;
    const leaving = wasHead ? this.head : job;
    this.behind = leaving ? this.behind - this.cost(leaving) : 0;
    if (!wasHead) return;
    this.current = this.head;
    const dropped = job.remaining === job.length;
    if (this.budget > 0 && (this.settings.reclaim || dropped)) {
      // Never to before now: credit for the past would let the next packets shut out the periodic flows.
      this.setDeadline(
        Math.min(this.deadline, Math.max(system.now, this.deadline - this.budget / this.settings.share)),
      );
    }
    this.budget = 0;
  }

  override replenish(system: System): void {
    if (!this.head || this.budget > 0 || system.serving === this || !this.mayGrant(system)) return;
    this.budget = this.portion(this.head, this.head.remaining);
    this.granted += this.budget;
    this.deadline = this.anchor + this.granted / this.settings.share;
  }

  override rebase(ns: number): void {
    this.setDeadline(this.deadline - ns);
  }

  /** One budget for a job with `work` left. */
  private portion(job: Job, work: number): number {
    const { capacity, wholePackets } = this.settings;
    const told = capacity < Infinity ? capacity : (job.declared ?? work);
    return wholePackets ? Math.max(told, job.length) : told;
  }

  /** All the budgets for `work` of a job. */
  private cost(job: Job, work = job.length): number {
    if (work <= job.length * ROUNDING) return 0;
    const portion = this.portion(job, work);
    return portion * Math.ceil(work / portion - ROUNDING);
  }

  private setDeadline(deadline: number): void {
    this.deadline = this.anchor = deadline;
    this.granted = 0;
  }
}

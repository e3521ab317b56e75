// Constant bandwidth server. L. Abeni and G. Buttazzo, "Integrating Multimedia Applications in Hard Real-Time Systems",
// RTSS 1998.
//
// On an arrival to an idle server, if c >= (d - t) Q/T then d = t + T and c = Q. When c reaches 0, c = Q and d += T:
// at once, or, for a hard server, when d comes, as in Linux's SCHED_DEADLINE.
import { type Job, reached, Server, type ServerSettings, type System } from '../server.js';

export class ConstantBandwidth extends Server<ServerSettings & { readonly hard: boolean }> {
  override budget = this.settings.capacity;
  override deadline = 0;

  /** While a packet above the whole budget waited for background service, the server was as good as idle. */
  override depart(job: Job, system: System): void {
    if (this.head && this.neverFits(job, system)) this.wake(system);
  }

  override wake(system: System): void {
    const { capacity, period } = this.settings;
    if (!reached(this.deadline - (this.budget * period) / capacity, system)) return;
    this.deadline = system.now + period;
    this.budget = capacity;
  }

  override replenish(system: System): void {
    const { capacity, period, hard } = this.settings;
    if (system.serving === this) return;
    // A whole packet that a full budget would cover gives up the remainder that does not.
    if (this.head && !this.isEligible(system) && this.budget < capacity) this.budget = 0;
    if (this.budget > 0 || (hard && !reached(this.deadline, system))) return;
    this.budget = capacity;
    this.deadline += period;
  }

  override nextEventAt(system: System): number {
    const throttled = this.settings.hard && this.budget === 0 && system.serving !== this;
    return throttled ? this.deadline : super.nextEventAt(system);
  }
}

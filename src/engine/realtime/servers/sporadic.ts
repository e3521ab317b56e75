// Simple sporadic server. J. W.-S. Liu, "Real-Time Systems", 2000, section 7.3, after Sprunt, Sha and Lehoczky.
//
// C1, C2  The budget is used while the server sends; and, once it has sent, whenever no higher periodic flow is busy.
// R2      When it first sends on a budget, the next replenishment is set to t_e + period.
// R3      That is when the budget is renewed, except (a) as soon as it is used up, if that time had already passed,
//         and (b) earlier, when the periodic flows begin a busy interval after being idle.
import { reached, Server, type System } from '../server.js';
import { BusyIntervals } from './busy-intervals.js';

export class Sporadic extends Server {
  override budget = this.settings.capacity;
  private readonly intervals = new BusyIntervals();
  private replenishedAt = 0;
  private nextReplenishment = this.settings.period;
  private hasSent = false;

  override replenish(system: System): void {
    const newBusyInterval = this.intervals.update(system, this.rank);
    const overdueAndSpent = this.nextReplenishment === Infinity && this.budget === 0;
    if (!(reached(this.nextReplenishment, system) || overdueAndSpent || (newBusyInterval && this.hasSent))) return;
    this.budget = this.settings.capacity;
    this.replenishedAt = system.now;
    this.nextReplenishment = Infinity;
    this.hasSent = false;
    // A packet that cannot be interrupted goes on with the new budget.
    this.afterChoice(false, system);
  }

  override afterChoice(_wouldWin: boolean, system: System): void {
    if (system.serving !== this || this.hasSent) return;
    const next = this.intervals.effectiveTime(this.replenishedAt, system) + this.settings.period;
    this.hasSent = true;
    if (!reached(next, system)) this.nextReplenishment = next;
    else this.nextReplenishment = reached(system.now, { now: next }) ? next + this.settings.period : Infinity;
  }

  override nextEventAt(system: System): number {
    return Math.min(super.nextEventAt(system), this.nextReplenishment);
  }

  override rebase(ns: number): void {
    this.replenishedAt -= ns;
    this.nextReplenishment -= ns;
    this.intervals.rebase(ns);
  }

  protected override consumes(system: System): boolean {
    return system.serving === this || (this.hasSent && !this.intervals.higherBusy);
  }
}

// Priority exchange server. J. P. Lehoczky, L. Sha and J. K. Strosnider, "Enhanced Aperiodic Responsiveness in Hard
// Real-Time Environments", RTSS 1987.
//
// The budget is renewed each period at the server's own priority. While a lower periodic flow sends in its place, the
// budget moves down to that flow's priority; while the link idles, it is lost. The highest budget always goes first.

import { tolerance } from '../../structures/time.js';
import { left, type System } from '../server.js';
import { PeriodicServer } from './periodic.js';

export class PriorityExchange extends PeriodicServer {
  /** The budget held at each rank. */
  private readonly levels: number[] = [];
  /** `rank` moves with the budget, so the one that the scheduler gave is kept here. */
  private ownRank = -1;

  protected override renew(): void {
    this.levels[this.ownRank] = this.settings.capacity;
  }

  override replenish(system: System): void {
    if (this.ownRank < 0) this.ownRank = this.rank;
    super.replenish(system);
    // A whole packet competes at the lowest level that it must draw on.
    const needed = this.settings.wholePackets ? (this.head?.remaining ?? 0) - tolerance(system.now) : 0;
    this.budget = 0;
    this.rank = Infinity;
    this.levels.forEach((amount, level) => {
      this.budget += amount;
      if (amount > 0 && this.budget >= needed && this.rank === Infinity) this.rank = level;
    });
  }

  override elapse(ns: number, system: System): void {
    const level = this.flowingLevel(system);
    if (level < 0) return;
    const before = this.levels[level];
    this.levels[level] = left(before, ns, system);
    const moved = before - this.levels[level];
    if (system.serving === this || system.runningKey === Infinity) this.budget = left(this.budget, moved, system);
    else this.levels[system.runningKey] = (this.levels[system.runningKey] ?? 0) + moved;
  }

  override nextEventAt(system: System): number {
    const level = this.flowingLevel(system);
    return Math.min(super.nextEventAt(system), level < 0 ? Infinity : system.now + this.levels[level]);
  }

  /** The level whose budget is being spent, exchanged or lost, or -1. */
  private flowingLevel(system: System): number {
    const highest = this.levels.findIndex((amount) => amount > 0);
    return system.serving === this || highest < system.runningKey ? highest : -1;
  }
}

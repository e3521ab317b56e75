// Deadline sporadic server. T. M. Ghazalie and T. P. Baker, "Aperiodic Servers in a Deadline Scheduling Environment",
// Real-Time Systems 9(1), 1995.
//
// The budget is a set of chunks, used oldest first. The server's deadline is t_z + period, and what it uses comes back
// at that deadline. t_z is the earliest time since which the link has only done work at least that urgent, but is never
// before the chunk in use came back: so the server is no worse than a periodic flow released at t_z.

import { tolerance } from '../../structures/time.js';
import { left, reached, Server, type System } from '../server.js';

interface Chunk {
  amount: number;
  /** When it came back, or will. */
  at: number;
}

export class DeadlineSporadic extends Server {
  override budget = this.settings.capacity;
  private readonly available: Chunk[] = [{ amount: this.budget, at: 0 }];
  private readonly used: Chunk[] = [];
  /** t_z */
  private since: number | undefined;

  override elapse(ns: number, system: System): void {
    const [chunk] = this.available;
    if (system.serving !== this || !chunk) return;
    const spent = chunk.amount - left(chunk.amount, ns, system);
    chunk.amount = left(chunk.amount, ns, system);
    if (chunk.amount === 0) this.available.shift();
    const last = this.used.at(-1);
    if (last?.at === this.deadline) last.amount += spent;
    else this.used.push({ amount: spent, at: this.deadline });
    this.budget = this.available.reduce((sum, { amount }) => sum + amount, 0);
  }

  override replenish(system: System): void {
    while (this.used.length > 0 && reached(this.used[0].at, system)) {
      this.budget += this.used[0].amount;
      this.available.push(...this.used.splice(0, 1));
    }
    if (system.serving === this || !this.isEligible(system)) return;
    this.since = Math.max(this.since ?? system.now, this.lastNeededChunk(system).at);
    this.deadline = this.since + this.settings.period;
  }

  override afterChoice(_wouldWin: boolean, system: System): void {
    if (this.isEligible(system)) return;
    const released = system.runningKey - this.settings.period;
    this.since = reached(released, system) ? Math.max(this.since ?? system.now, released) : undefined;
  }

  override nextEventAt(system: System): number {
    const spentAt = system.serving === this ? system.now + (this.available[0]?.amount ?? Infinity) : Infinity;
    return Math.min(spentAt, this.used[0]?.at ?? Infinity);
  }

  override rebase(ns: number): void {
    for (const chunk of [...this.available, ...this.used]) chunk.at -= ns;
    this.since = undefined;
  }

  /** The oldest chunk; or, for a whole packet, the newest that it must draw on. */
  private lastNeededChunk({ now }: System): Chunk {
    let needed = this.settings.wholePackets ? (this.head?.remaining ?? 0) - tolerance(now) : 0;
    let index = 0;
    for (; index < this.available.length - 1 && needed > this.available[index].amount; index++) {
      needed -= this.available[index].amount;
    }
    return this.available[index];
  }
}

// SpSL sporadic server. B. Sprunt, L. Sha and J. P. Lehoczky, "Aperiodic Task Scheduling for Hard-Real-Time Systems",
// Real-Time Systems 1(1), 1989; as in J. W.-S. Liu, "Real-Time Systems", 2000, section 7.3.
//
// The budget is a set of chunks, used oldest first and only by sending. When the server stops, the chunk in use splits:
// the used part comes back by rules R2 and R3 of the simple sporadic server, and the rest is kept.
import { left, reached, Server, type System } from '../server.js';
import { BusyIntervals } from './busy-intervals.js';

interface Chunk {
  amount: number;
  /** When it was replenished; or, for a used one, when it will be. */
  at: number;
  /** Of a used chunk: the part that was kept, which it joins again if that is still whole. */
  rest?: Chunk;
}

export class Spsl extends Server {
  override budget = this.settings.capacity;
  private readonly intervals = new BusyIntervals();
  private available: Chunk[] = [{ amount: this.budget, at: 0 }];
  private used: Chunk[] = [];
  /** The chunk being used. `overdue` is rule R3a. */
  private open: { amount: number; left: number; effective: number; overdue: boolean } | undefined;

  override elapse(ns: number, system: System): void {
    super.elapse(ns, system);
    if (this.open && system.serving === this) this.open.left = left(this.open.left, ns, system);
  }

  override depart(): void {
    if (!this.head) this.close();
  }

  override replenish(system: System): void {
    const { open } = this;
    const isStopped = system.serving !== this && !this.isEligible(system);
    if (this.intervals.update(system, this.rank) && this.budget < this.settings.capacity) {
      this.available = [{ amount: this.settings.capacity, at: system.now }];
      this.used = [];
      this.open = undefined;
    } else if (open && (open.left === 0 || reached(this.openDue(), system) || isStopped)) {
      this.close();
    }
    while (this.used.length > 0 && reached(this.used[0].at, system)) this.restore(system.now);
    this.budget = this.available.reduce((sum, { amount }) => sum + amount, this.open?.left ?? 0);
    // A packet that cannot be interrupted goes on with the next chunk.
    this.afterChoice(false, system);
  }

  override afterChoice(_wouldWin: boolean, system: System): void {
    const chunk = system.serving === this && !this.open && this.available.shift();
    if (!chunk) return;
    const effective = this.intervals.effectiveTime(chunk.at, system);
    const overdue = reached(effective + this.settings.period, system);
    this.open = { amount: chunk.amount, left: chunk.amount, effective, overdue };
  }

  override nextEventAt(system: System): number {
    const spentAt = this.open && system.serving === this ? system.now + this.open.left : Infinity;
    return Math.min(spentAt, this.openDue(), this.used[0]?.at ?? Infinity);
  }

  override rebase(ns: number): void {
    for (const chunk of [...this.available, ...this.used]) chunk.at -= ns;
    this.intervals.rebase(ns);
  }

  private openDue(): number {
    return this.open && !this.open.overdue ? this.open.effective + this.settings.period : Infinity;
  }

  private close(): void {
    if (!this.open) return;
    const { amount, left: kept, effective } = this.open;
    const rest = kept > 0 ? { amount: kept, at: effective } : undefined;
    if (rest) this.available.unshift(rest);
    this.used.push({ amount: amount - kept, at: effective + this.settings.period, rest });
    this.used.sort((a, b) => a.at - b.at);
    this.open = undefined;
  }

  /** Chunks that come back at one instant become one. */
  private restore(now: number): void {
    const [{ amount, rest }] = this.used.splice(0, 1);
    const joins = (chunk: Chunk): boolean => chunk === rest || chunk.at === now;
    const total = this.available.filter(joins).reduce((sum, chunk) => sum + chunk.amount, amount);
    this.available = [...this.available.filter((chunk) => !joins(chunk)), { amount: total, at: now }];
  }
}

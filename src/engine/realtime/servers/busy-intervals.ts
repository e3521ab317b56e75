import { reached, type System } from '../server.js';

/** What the sporadic rules need to know of T, the periodic flows, and of T_H, those among them above the server. */
export class BusyIntervals {
  /** Whether T_H is busy. */
  higherBusy = false;
  private anyBusy = false;
  /** BEGIN and END of the latest busy interval of T_H. */
  private begin = -Infinity;
  private end = -Infinity;

  /** Call it after the arrivals of an instant. Tells whether T has just begun a busy interval (rule R3b). */
  update({ now, periodicKey }: System, rank: number): boolean {
    const higherBusy = periodicKey < rank;
    if (higherBusy && !this.higherBusy) this.begin = now;
    if (!higherBusy && this.higherBusy) this.end = now;
    this.higherBusy = higherBusy;
    const wasBusy = this.anyBusy;
    this.anyBusy = periodicKey < Infinity;
    return this.anyBusy && !wasBusy;
  }

  /** Rule R2: the effective replenishment time t_e of a budget that came at `replenishedAt` and is first used now. */
  effectiveTime(replenishedAt: number, system: System): number {
    const justEnded = !this.higherBusy && reached(system.now, { now: this.end });
    return justEnded ? Math.max(replenishedAt, this.begin) : system.now;
  }

  rebase(ns: number): void {
    this.begin -= ns;
    this.end -= ns;
  }
}

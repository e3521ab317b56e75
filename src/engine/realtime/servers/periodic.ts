import { reached, Server, type System } from '../server.js';

/** An idle stretch is stepped through for this many periods at its end, so that a short one is drawn in full. */
const PERIODS_KEPT = 64;

/** A server whose budget is renewed at every multiple of its period. Under edf it is due at the next. */
export abstract class PeriodicServer extends Server {
  private phase = 0;
  private periods = 0;

  protected renew(): void {
    this.budget = this.settings.capacity;
  }

  override replenish(system: System): void {
    while (reached(this.nextRenewal(), system)) {
      this.periods++;
      this.deadline = this.nextRenewal();
      this.renew();
    }
  }

  override nextEventAt(system: System): number {
    return Math.min(super.nextEventAt(system), this.nextRenewal());
  }

  override skipIdle(until: number): void {
    this.periods = Math.max(this.periods, Math.floor((until - this.phase) / this.settings.period) - PERIODS_KEPT);
  }

  override rebase(ns: number, system: System): void {
    const { period } = this.settings;
    super.rebase(ns, system);
    this.phase = (this.phase - (ns % period)) % period;
    this.periods = Math.ceil((system.now - this.phase) / period);
  }

  private nextRenewal(): number {
    return this.phase + this.periods * this.settings.period;
  }
}

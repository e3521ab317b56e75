// Polling server. J. W.-S. Liu, "Real-Time Systems", 2000, section 7.1.
//
// The budget is set to full at each multiple of the period. It is lost when the server would be chosen and has nothing
// to send, and when the server empties its queue.
import { PeriodicServer } from './periodic.js';

export class Polling extends PeriodicServer {
  override afterChoice(wouldWin: boolean): void {
    if (wouldWin) this.budget = 0;
  }

  override depart(): void {
    if (!this.head) this.budget = 0;
  }
}

// Earliest deadline first. Liu and Layland, 1973 (see rm.ts).
//
// The packet or server with the earliest absolute deadline goes first. Among packets, a tie goes to the earlier arrival.

import type { JobQueue } from './job-queue.js';
import { PolicyScheduler } from './policy.js';

export class Edf extends PolicyScheduler {
  readonly byDeadline = true;

  protected keyOf(queue: JobQueue): number {
    const due = this.dueAt(queue);
    return Number.isNaN(due) ? Infinity : due;
  }
}

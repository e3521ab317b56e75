// Strict priority. A. Cobham, "Priority Assignment in Waiting Line Problems", Operations Research 2(1), 1954.
//
// The flow with the lowest priority number goes first, as in the bands of Linux's prio. Equals share one queue.
import { RankedScheduler } from './ranked.js';
import type { SchedulerContext } from './scheduler.js';

const LAST = 2 ** 31;

export class Priority extends RankedScheduler {
  private readonly priorities: Float64Array;

  constructor(context: SchedulerContext) {
    super(context);
    this.priorities = new Float64Array(context.flows.map(({ priority }) => priority ?? LAST));
  }

  protected rank(flow: number): number {
    return this.priorities[flow];
  }
}

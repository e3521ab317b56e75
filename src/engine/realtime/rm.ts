// Rate monotonic. C. L. Liu and J. W. Layland, "Scheduling Algorithms for Multiprogramming in a Hard-Real-Time
// Environment", Journal of the ACM 20(1), 1973.
//
// The shorter the period, the higher the priority. Among equal periods, servers come first, and then flow order.

import type { SchedulerContext } from '../schedulers/scheduler.js';
import type { JobQueue } from './job-queue.js';
import { PolicyScheduler } from './policy.js';

/** The places of those that have a period, most urgent first. */
export function rateMonotonicOrder(flows: readonly { period: number; isServer: boolean }[]): number[] {
  return [...flows.keys()]
    .filter((flow) => flows[flow].period < Infinity)
    .sort((a, b) => flows[a].period - flows[b].period || +flows[b].isServer - +flows[a].isServer || a - b);
}

export class Rm extends PolicyScheduler {
  readonly byDeadline = false;

  constructor(context: SchedulerContext) {
    super(context);
    const periods = this.backlogs.map(({ flow, server }) => ({
      period: server?.settings.period ?? context.flows[flow].period ?? Infinity,
      isServer: server !== undefined,
    }));
    rateMonotonicOrder(periods).forEach((flow, rank) => {
      const queue = this.backlogs[flow];
      queue.rank = rank;
      if (queue.server) queue.server.rank = rank;
    });
  }

  protected keyOf(queue: JobQueue): number {
    return queue.rank;
  }
}

// Response-time analysis for rm. J. P. Lehoczky, "Fixed Priority Scheduling of Periodic Task Sets with Arbitrary
// Deadlines", RTSS 1990; without preemption, R. I. Davis, A. Burns, R. J. Bril and J. J. Lukkien, "Controller Area
// Network (CAN) Schedulability Analysis: Refuted, Revisited and Revised", Real-Time Systems 35(3), 2007.
//
// Every packet of a flow's longest busy period is examined. A deferrable server counts as a periodic flow with a release
// jitter of period - budget, which is its double hit.
import { rateMonotonicOrder } from '../rm.js';
import { type Bounds, type Load, MOST_STEPS, ROUNDING_NS, ROUNDING_SHARE } from './load.js';

export function responseTimes(loads: readonly Load[], preemptive: boolean): Bounds {
  const order = rateMonotonicOrder(loads.map(({ period, demand }) => ({ period, isServer: demand !== 'task' })));
  const ranked = order.map((index) => loads[index]);
  const anyBackground = loads.reduce((most, load) => Math.max(most, load.backgroundBlocking), 0);
  const bounds: Bounds = new Map();
  ranked.forEach((task, rank) => {
    if (task.demand !== 'task') return;
    const blocking = ranked.slice(rank + 1).reduce((most, load) => Math.max(most, load.blocking), anyBackground);
    bounds.set(task, responseTime(task, ranked.slice(0, rank), blocking, preemptive));
  });
  return bounds;
}

function responseTime(task: Load, higher: readonly Load[], blocking: number, preemptive: boolean): number {
  if (higher.reduce((sum, { share }) => sum + share, task.share) > 1 + ROUNDING_SHARE) return Infinity;
  let steps = 0;
  /** When `work` is done, and the higher flows' too. With `edge` above 0, a release at that very instant counts. */
  const settle = (work: number, from: number, edge: number): number => {
    for (let time = from; steps++ < MOST_STEPS; ) {
      const next = higher.reduce((sum, load) => sum + releases(load, time + edge) * load.length, work);
      if (next <= time + ROUNDING_NS) return next;
      time = next;
    }
    return NaN;
  };

  let worst = 0;
  for (let packet = 0, busyUntil = 0; ; packet++) {
    const before = blocking + packet * task.length;
    const finishAtOnce = preemptive ? 0 : settle(before, busyUntil, ROUNDING_NS) + task.length;
    busyUntil = settle(before + task.length, busyUntil + task.length, -ROUNDING_NS);
    worst = Math.max(worst, (preemptive ? busyUntil : finishAtOnce) - packet * task.period);
    if (!(busyUntil > (packet + 1) * task.period + ROUNDING_NS)) return Number.isNaN(busyUntil) ? NaN : worst;
  }
}

function releases({ demand, period, length }: Load, time: number): number {
  return Math.ceil((time + (demand === 'deferred' ? period - length : 0)) / period);
}

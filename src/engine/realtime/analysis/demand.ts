// The demand test for edf. S. K. Baruah, L. E. Rosier and R. R. Howell, "Algorithms and Complexity Concerning the
// Preemptive Scheduling of Periodic, Real-Time Tasks on One Processor", Real-Time Systems 2(4), 1990.
//
// In any interval of length t, the work due within it, plus one blocking packet, must fit. A deferrable server's first
// budget can fall due as soon as it is spent, which is its double hit. A flow's packets finish before their deadline by
// at least the least slack of the intervals that could hold one of them.
import { MinHeap } from '../../structures/min-heap.js';
import { type Bounds, type Load, MOST_STEPS, ROUNDING_SHARE } from './load.js';

/** The shortest interval in which a load has a whole packet or budget due. */
function firstDue({ demand, deadline, length, period }: Load): number {
  if (demand === 'task') return deadline;
  return demand === 'deferred' ? length : period;
}

function sum(loads: readonly Load[], term: (load: Load) => number): number {
  return loads.reduce((total, load) => total + term(load), 0);
}

/** Whole ns, or Infinity. */
function commonMultiple(periods: readonly number[]): number {
  const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
  return periods.reduce((multiple, period) => {
    const next =
      Number.isSafeInteger(multiple) && Number.isInteger(period) ? (multiple / gcd(multiple, period)) * period : NaN;
    return Number.isSafeInteger(next) ? next : Infinity;
  }, 1);
}

export function demandBounds(loads: readonly Load[]): Bounds {
  const tasks = loads.filter(({ demand }) => demand === 'task');
  const spare = 1 - sum(loads, ({ share }) => share);
  if (spare < -ROUNDING_SHARE) return new Map(tasks.map((task) => [task, Infinity]));
  const stepped = loads.filter(({ demand }) => demand !== 'none' && demand !== 'fluid');
  const fluid = sum(loads, ({ demand, share }) => (demand === 'fluid' ? share : 0));
  const blockingIn = (interval: number): number =>
    loads.reduce(
      (most, load) =>
        load.demand === 'task' && load.deadline <= interval
          ? most
          : Math.max(most, load.blocking, load.backgroundBlocking),
      0,
    );

  // No interval of length t has less slack than spare * t - excess, and after the last first deadline the pattern repeats.
  const excess = sum(stepped, (load) => (load.period - firstDue(load)) * load.share) + blockingIn(Infinity);
  const lastFirst = stepped.reduce((latest, load) => Math.max(latest, firstDue(load)), 0);
  const repeatsAfter = lastFirst + commonMultiple(stepped.map(({ period }) => period));
  const due = new MinHeap(stepped.length);
  stepped.forEach((load, index) => {
    due.push(index, firstDue(load));
  });

  /** The least slack from each task's deadline up to the next task's. */
  const byDeadline = tasks.toSorted((a, b) => a.deadline - b.deadline);
  const slacks = byDeadline.map(() => Infinity);
  const last = slacks.length - 1;
  let undecided = false;
  for (let steps = 0, work = 0, passed = -1; tasks.length > 0 && due.topKey() <= repeatsAfter; steps++) {
    const interval = due.topKey();
    const floor = Math.max(0, spare) * interval - excess;
    if (interval > lastFirst && (floor >= slacks[last] || steps > MOST_STEPS)) {
      undecided = floor < 0 && slacks.every((slack) => slack >= 0) && steps > MOST_STEPS;
      slacks[last] = Math.min(slacks[last], floor);
      break;
    }
    const { length, period } = stepped[due.top()];
    work += length;
    due.postpone(interval + period);
    while (passed < last && byDeadline[passed + 1].deadline <= interval) passed++;
    if (passed >= 0) slacks[passed] = Math.min(slacks[passed], interval * (1 - fluid) - work - blockingIn(interval));
  }
  for (let index = last - 1; index >= 0; index--) slacks[index] = Math.min(slacks[index], slacks[index + 1]);
  return new Map(byDeadline.map((task, index) => [task, undecided ? NaN : task.deadline - slacks[index]]));
}

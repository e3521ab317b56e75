// How long the periodic flows can be kept from the link, from now, with none of their packets late.

import { tolerance } from '../../structures/time.js';
import type { System } from '../server.js';

export interface PeriodicTask {
  readonly flow: number;
  readonly period: number;
  readonly deadline: number;
  /** Of its largest packet. */
  readonly length: number;
  readonly firstRelease: number;
}

/** A search this long is cut short, with a slack that is safe but perhaps not the largest. */
const MOST_POINTS = 1000;

/** A task as it stands, with times counted from now. */
interface Outlook extends PeriodicTask {
  readonly rank: number;
  readonly pending: number;
  readonly nextRelease: number;
  /** The deadline of its oldest pending packet, or else of its next. */
  readonly due: number;
}

function outlooks(tasks: readonly PeriodicTask[], { backlogs, now }: System, originNs: number): Outlook[] {
  return tasks.map((task) => {
    const { rank, head, work, lastArrival } = backlogs[task.flow];
    const nextRelease = Math.max(0, Math.max(lastArrival + task.period, task.firstRelease - originNs) - now);
    return {
      ...task,
      rank,
      pending: work,
      nextRelease,
      due: (head ? head.arrival - now : nextRelease) + task.deadline,
    };
  });
}

/** For each task, the time that it and those above it would leave idle before it is due; the least of these. */
export function rmSlack(tasks: readonly PeriodicTask[], system: System, originNs: number): number {
  const all = outlooks(tasks, system, originNs);
  return all.reduce((least, { rank, due }) => {
    const level = all.filter((other) => other.rank <= rank);
    const releases = level.map(({ nextRelease }) => nextRelease);
    let work = level.reduce((sum, { pending }) => sum + pending, 0);
    let idle = 0;
    for (let points = 0; points < MOST_POINTS; points++) {
      const next = indexOfLeast(releases);
      idle = Math.max(idle, Math.min(releases[next], due) - work);
      if (releases[next] >= due - tolerance(system.now)) break;
      work += level[next].length;
      releases[next] += level[next].period;
    }
    return Math.min(least, idle);
  }, Infinity);
}

/** The least, over all coming deadlines, of the time until the deadline less the work due by then. */
export function edfSlack(tasks: readonly PeriodicTask[], system: System, originNs: number): number {
  const all = outlooks(tasks, system, originNs);
  const spare = 1 - all.reduce((sum, { length, period }) => sum + length / period, 0);
  const backlog = all.reduce(
    (sum, { pending, length, period, deadline }) => sum + pending + length * Math.max(0, 1 - deadline / period),
    0,
  );
  const deadlines = all.map(({ due }) => due);
  const pending = all.map((task) => task.pending);
  let least = Infinity;
  let work = 0;
  for (let points = 0; spare > 0 && least > 0; points++) {
    const next = indexOfLeast(deadlines);
    // No deadline from here on has less slack than this.
    const floor = spare * deadlines[next] - backlog;
    if (floor >= least || points === MOST_POINTS) return Math.min(least, floor);
    // All that a task has pending counts as due with its oldest packet.
    work += pending[next] > 0 ? pending[next] : all[next].length;
    least = Math.min(least, deadlines[next] - work);
    deadlines[next] =
      pending[next] > 0 ? all[next].nextRelease + all[next].deadline : deadlines[next] + all[next].period;
    pending[next] = 0;
  }
  return 0;
}

function indexOfLeast(values: readonly number[]): number {
  return values.reduce((best, value, index) => (value < values[best] ? index : best), 0);
}

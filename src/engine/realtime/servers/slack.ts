// How long the periodic flows can be kept from the link, from now, with none of their packets late.

import { tolerance } from '../../structures/time.js';
import type { System } from '../server.js';
import { Outlook, type PeriodicTask } from './outlook.js';

/**
 * Each call earns the search a few steps for each task, which it may save up: so it can go far now and then, and is
 * quick on average. With none left it settles for a slack that is safe but perhaps not the largest.
 */
const STEPS_EARNED = 100;
const MOST_STEPS_SAVED = 1e6;
/** After this many steps for each task, a slack that covers what is wanted will do. */
const STEPS_FOR_MORE = 4;
/** Utilizations such as three thirds do not add up exactly. */
const ROUNDING_SHARE = 1e-14;

interface Slack {
  readonly ns: number;
  /** How far off the point is that sets it. A slack of zero stays zero until then. */
  readonly limitedAt: number;
}

const UNLIMITED: Slack = { ns: Infinity, limitedAt: 0 };

export class SlackSearch {
  private readonly hyperperiod: number;
  /** A packet that comes short brings slack at any time. */
  private readonly predictable: boolean;
  private steps = MOST_STEPS_SAVED;
  private wantedNs = 0;
  private contentAtSteps = 0;
  private noneUntil = -Infinity;
  private originNs = 0;

  constructor(private readonly tasks: readonly PeriodicTask[]) {
    this.hyperperiod = tasks.reduce((all, { period }) => commonMultiple(all || period, period), 0);
    this.predictable = !tasks.some(({ varies }) => varies);
  }

  /** Above `wantedNs` it may be understated. Infinity once the periodic flows have ended. */
  slack({ backlogs, byDeadline, now }: System, wantedNs: number): number {
    this.steps = Math.min(MOST_STEPS_SAVED, this.steps + STEPS_EARNED * this.tasks.length);
    if (now < this.noneUntil - tolerance(now)) return 0;
    this.wantedNs = wantedNs;
    this.contentAtSteps = this.steps - STEPS_FOR_MORE * this.tasks.length;
    const all = this.tasks
      .map((task) => new Outlook(task, backlogs[task.flow], now, this.originNs))
      .filter(({ packets }) => packets > 0);
    const { ns, limitedAt } = byDeadline ? this.underEdf(all, now) : this.underRm(all, now);
    if (ns > tolerance(now + limitedAt)) return ns;
    if (this.predictable) this.noneUntil = now + limitedAt;
    return 0;
  }

  rebase(ns: number): void {
    this.originNs += ns;
    this.noneUntil -= ns;
  }

  private settlesFor(floor: number): boolean {
    return this.steps <= 0 || (floor >= this.wantedNs && this.steps <= this.contentAtSteps);
  }

  /** The least, over all coming deadlines, of the time until the deadline less the work due by then. */
  private underEdf(all: readonly Outlook[], now: number): Slack {
    const spare = spareOf(all);
    const excess = sum(all, (each) => Math.max(0, each.firstWork - each.share * each.deadlineOf(0)));
    const counts = all.map(() => 0);
    const deadlines = all.map((each) => each.deadlineOf(0));
    const repeatsAt = spare < 0 ? Infinity : deadlines[indexOfLeast(deadlines)] + this.hyperperiod;
    let least = UNLIMITED;
    while (least.ns > tolerance(now + least.limitedAt)) {
      const next = indexOfLeast(deadlines);
      const due = deadlines[next];
      // No deadline from here on has less slack than this.
      const floor = spare < 0 ? -Infinity : spare * due - excess;
      if (!(due < repeatsAt) || floor >= least.ns) break;
      if (this.settlesFor(floor)) return { ns: floor, limitedAt: due };
      this.steps--;
      deadlines[next] = all[next].deadlineOf(++counts[next]);
      const ns = due - workOf(all, counts);
      if (ns < least.ns) least = { ns, limitedAt: due };
    }
    return least;
  }

  private underRm(all: Outlook[], now: number): Slack {
    all.sort((a, b) => a.rank - b.rank);
    let least = UNLIMITED;
    for (let level = 0; level < all.length && least.ns > tolerance(now + least.limitedAt); level++) {
      least = this.atLevel(all[level], all.slice(0, level), least, now);
    }
    return least;
  }

  /** Lowers `least` to the most time that those `above` leave any packet of a task to spare before it is due. */
  private atLevel(own: Outlook, above: readonly Outlook[], least: Slack, now: number): Slack {
    const { period, deadline } = own.task;
    const spare = spareOf([...above, own]);
    const spareAbove = spareOf(above);
    const excess = sum(
      above,
      (each) => each.pendingWork + Math.max(0, each.task.length - each.share * each.nextRelease),
    );
    const counts = above.map(({ pendingPackets }) => pendingPackets);
    const releases = above.map((each) => each.releaseOf(each.pendingPackets));
    const packets = Math.min(own.packets, spare < 0 ? Infinity : this.hyperperiod / period);
    let [free, freeAt] = [-Infinity, 0];
    for (let packet = 0; packet < packets && least.ns > tolerance(now + least.limitedAt); packet++) {
      const due = own.deadlineOf(packet);
      // No packet from here on has less slack than this.
      const floor = spare < 0 ? -Infinity : spareAbove * due - excess - own.firstWork - packet * own.task.length;
      if (floor >= least.ns) break;
      if (packet > 0 && this.settlesFor(floor)) return { ns: floor, limitedAt: freeAt };
      const work = own.workOf(packet + 1);
      for (;;) {
        const next = indexOfLeast(releases);
        const time = Math.min(releases[next] ?? Infinity, due);
        const left = time - workOf(above, counts);
        if (left > free + tolerance(now + time)) [free, freeAt] = [left, time];
        this.steps = Math.max(0, this.steps - 1);
        if (time === due || free - work >= least.ns || this.steps === 0) break;
        releases[next] = above[next].releaseOf(++counts[next]);
      }
      if (free - work < least.ns) least = { ns: free - work, limitedAt: freeAt };
      // The level catches up before its next packet comes, so later ones feel nothing of the theft.
      if (freeAt <= due - deadline + period) break;
    }
    return least;
  }
}

/** The part of the link that the tasks leave; negative in overload. */
function spareOf(all: readonly Outlook[]): number {
  const spare = 1 - sum(all, ({ share }) => share);
  return Math.abs(spare) < ROUNDING_SHARE ? 0 : spare;
}

/** Summed afresh at each step, since a running total would gather rounding. */
function workOf(all: readonly Outlook[], counts: readonly number[]): number {
  let work = 0;
  for (let index = 0; index < all.length; index++) work += all[index].workOf(counts[index]);
  return work;
}

function sum(all: readonly Outlook[], term: (each: Outlook) => number): number {
  return all.reduce((total, each) => total + term(each), 0);
}

function commonMultiple(a: number, b: number): number {
  let [divisor, rest] = [a, b];
  while (rest > tolerance(b)) [divisor, rest] = [rest, divisor % rest];
  return a * Math.round(b / divisor);
}

function indexOfLeast(values: readonly number[]): number {
  let least = 0;
  for (let index = 1; index < values.length; index++) if (values[index] < values[least]) least = index;
  return least;
}

// In a tree, flows of different classes are not meant to be served alike. This takes unfairness, Jain's index and the
// guarantee once for the children of each class, with a class as one flow, and sums them up for the run.

import * as z from 'zod';
import { amount, type Fields } from '../../common/stored.js';
import { EVENT_CAPACITY, EventKind, Events } from '../link/events.js';
import { GuaranteeCheck } from './guarantee.js';
import { JainWindows } from './jain.js';
import { type Family, type Meter, type MeterClass, measure, type RunSetup } from './measure.js';
import { Meters } from './meters.js';
import { Unfairness } from './unfairness.js';

const OUTSIDE = -1;

const entry = z.object({
  /** The name of the class; absent for the link's own children. */
  parent: z.string().optional(),
  scheduler: z.string(),
  children: amount,
  /** How many of them `unfairnessNs` covers: at most 16, and none that a ceiling may hold back. */
  compared: amount,
  unfairnessNs: amount,
  ahead: z.string().optional(),
  behind: z.string().optional(),
  jain: amount.nullable(),
  guaranteeViolations: amount.nullable(),
  /** Why the scheduler's bound does not apply here. */
  unchecked: z.string().optional(),
});

const fields = { siblings: z.array(entry).optional() };

/** Meters that see each child of a family as one flow. */
class View {
  readonly meters: Meters;
  readonly childOf: Int32Array;
  private readonly isExcused: Uint8Array;

  /** The children that may be held back are left out, or else seen `withAll` the others, but never as late. */
  constructor(setup: RunSetup, family: Family, Types: readonly MeterClass[], withAll = false) {
    const { children, heaviest, guarantee, rate } = family;
    this.childOf = new Int32Array(setup.flows.length).fill(OUTSIDE);
    this.isExcused = new Uint8Array(children.length).fill(1);
    for (const child of heaviest) this.isExcused[child] = 0;
    for (const child of withAll ? children.keys() : heaviest) {
      for (const flow of children[child].flows) this.childOf[flow] = child;
    }
    this.meters = new Meters({ ...setup, link: { ...setup.link, rate }, flows: children, heaviest, guarantee }, Types);
  }

  /** Sees the events at `places`. `chosen` is room to work in. */
  observe(events: Events, places: Int32Array, chosen: Events): void {
    const { childOf, isExcused } = this;
    const count = places.length;
    for (let to = 0; to < count; to++) {
      const i = places[to];
      const child = childOf[events.flow[i]];
      chosen.kind[to] = events.kind[i];
      chosen.bytes[to] = events.bytes[i];
      chosen.time[to] = events.time[i];
      chosen.arrival[to] = isExcused[child] ? events.time[i] : events.arrival[i];
      chosen.from[to] = events.from[i];
      chosen.flow[to] = child;
    }
    chosen.originSeconds = events.originSeconds;
    if (count > 0) this.meters.observe(chosen, 0, count);
  }
}

type Jain = ReturnType<JainWindows['read']>['jain'];

/** Over the windows of all families, so that a class in which flows seldom competed counts for little. */
function jainOf(all: readonly Jain[]): Jain {
  const contested = all.filter(({ windows }) => windows > 0);
  if (contested.length <= 1) return contested[0] ?? all[0];
  const sum = (of: (jain: Jain) => number): number => contested.reduce((total, jain) => total + of(jain), 0);
  const spanOf = ({ windows, windowNs }: Jain): number => windows * windowNs;
  return {
    windowNs: contested[0].windowNs,
    windows: sum(({ windows }) => windows),
    mean: Number((sum((jain) => spanOf(jain) * (jain.mean ?? 1)) / sum(spanOf)).toFixed(6)),
    min: Math.min(...contested.map(({ min }) => min ?? 1)),
  };
}

export class Siblings implements Meter {
  private readonly families: { family: Family; fairness: View; promise: View }[];
  private readonly views: View[];
  /** For each flow, a bit for each view that sees it. */
  private readonly seenBy: Int32Array;
  /** For each view, a row with the places of its events. */
  private readonly places: Int32Array;
  private readonly chosen: Events | undefined;

  constructor(private readonly setup: RunSetup) {
    const isWanted = ['unfairness', 'jain', 'guarantee'].some((name) => setup.measures.includes(name));
    this.families = (isWanted ? (setup.families ?? []) : []).map((family) => {
      // A deadline allows for the largest packet of any sibling.
      const needsAll = family.guarantee === 'deadline' && family.heaviest.length < family.children.length;
      const fairness = new View(setup, family, [Unfairness, JainWindows, ...(needsAll ? [] : [GuaranteeCheck])]);
      return { family, fairness, promise: needsAll ? new View(setup, family, [GuaranteeCheck], true) : fairness };
    });
    this.views = [...new Set(this.families.flatMap(({ fairness, promise }) => [fairness, promise]))];
    this.seenBy = new Int32Array(isWanted && setup.families ? setup.flows.length : 0).map((_, flow) =>
      this.views.reduce((bits, { childOf }, view) => (childOf[flow] === OUTSIDE ? bits : bits | (1 << view)), 0),
    );
    this.places = new Int32Array(this.views.length * EVENT_CAPACITY);
    this.chosen = this.families.length > 0 ? new Events() : undefined;
  }

  observe(events: Events, from: number, to: number): void {
    const { chosen, views, seenBy, places } = this;
    if (!chosen) return;
    const { kind, flow } = events;
    const ends = Int32Array.from(views, (_, view) => view * EVENT_CAPACITY);
    for (let i = from; i < to; i++) {
      if (kind[i] > EventKind.Evicted) continue;
      for (let rest = seenBy[flow[i]]; rest !== 0; rest &= rest - 1) places[ends[31 - Math.clz32(rest & -rest)]++] = i;
    }
    for (const [index, view] of views.entries())
      view.observe(events, places.subarray(index * EVENT_CAPACITY, ends[index]), chosen);
  }

  /** The fields of the measures that it stands in for, too. */
  read(): Fields<typeof fields> & { guaranteeViolations?: number | null } {
    if (!this.chosen) return {};
    const readings = this.families.map(({ family, fairness, promise }) => ({
      family,
      ...fairness.meters.use(Unfairness).read(),
      ...fairness.meters.use(JainWindows).read(),
      ...promise.meters.use(GuaranteeCheck).read(),
    }));
    const siblings = readings.map(
      ({ family, unfairest, unfairnessNs, unfairnessFlows, jain, guaranteeViolations }) => ({
        parent: family.parent,
        scheduler: family.scheduler,
        children: family.children.length,
        compared: unfairnessFlows,
        unfairnessNs,
        ahead: unfairest && family.children[unfairest.ahead].name,
        behind: unfairest && family.children[unfairest.behind].name,
        jain: jain.mean,
        guaranteeViolations,
        unchecked: family.unchecked,
      }),
    );
    const worst = readings.reduce((a, b) => (b.unfairnessNs > a.unfairnessNs ? b : a));
    const checked = readings.flatMap(({ guaranteeViolations }) => guaranteeViolations ?? []);
    const ofRun = {
      unfairnessNs: worst.unfairnessNs,
      unfairest: this.asFlows(worst.family, worst.unfairest),
      unfairnessFlows: readings.reduce((sum, { unfairnessFlows }) => sum + unfairnessFlows, 0),
      jain: jainOf(readings.map(({ jain }) => jain)),
      guaranteeViolations: checked.length > 0 ? checked.reduce((sum, count) => sum + count) : null,
    };
    return { ...ofRun, siblings };
  }

  /** A pair of children as a pair of flows, if that is what they are. */
  private asFlows<Pair extends { ahead: number; behind: number }>({ children }: Family, pair?: Pair): Pair | undefined {
    const [ahead, behind] = (pair ? [pair.ahead, pair.behind] : []).flatMap((child) => {
      const { name, flows } = children[child];
      return this.setup.flows[flows[0]].name === name ? flows[0] : [];
    });
    return pair && behind !== undefined ? { ...pair, ahead, behind } : undefined;
  }
}

export const siblings = measure({ name: 'siblings', Meter: Siblings, fields });

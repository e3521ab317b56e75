// In a tree, flows of different classes are not meant to be served alike. This takes unfairness, Jain's index and the
// guarantee once for the children of each class, with a class as one flow, and gives the run the worst of them.

import * as z from 'zod';
import { amount, type Fields } from '../../common/stored.js';
import { EventKind, Events } from '../link/events.js';
import { GuaranteeCheck } from './guarantee.js';
import { JainWindows } from './jain.js';
import { type Family, type Meter, measure, type RunSetup } from './measure.js';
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

export type SiblingsResult = z.infer<typeof entry>;

const fields = { siblings: z.array(entry).optional() };

export class Siblings implements Meter {
  private readonly families: { family: Family; childOf: Int32Array; meters: Meters }[];
  private readonly chosen: Events | undefined;

  constructor(private readonly setup: RunSetup) {
    const isWanted = ['unfairness', 'jain', 'guarantee'].some((name) => setup.measures.includes(name));
    this.families = (isWanted ? (setup.families ?? []) : []).map((family) => {
      const { children, heaviest, guarantee, rate } = family;
      const childOf = new Int32Array(setup.flows.length).fill(OUTSIDE);
      for (const child of heaviest) for (const flow of children[child].flows) childOf[flow] = child;
      const own = { ...setup, link: { ...setup.link, rate }, flows: children, heaviest, guarantee };
      return { family, childOf, meters: new Meters(own, [Unfairness, JainWindows, GuaranteeCheck]) };
    });
    this.chosen = this.families.length > 0 ? new Events() : undefined;
  }

  observe(events: Events, from: number, to: number): void {
    const { chosen } = this;
    if (!chosen) return;
    chosen.originSeconds = events.originSeconds;
    for (const { childOf, meters } of this.families) {
      let count = 0;
      for (let i = from; i < to; i++) {
        const child = childOf[events.flow[i]];
        if (child === OUTSIDE || events.kind[i] > EventKind.Evicted) continue;
        chosen.kind[count] = events.kind[i];
        chosen.bytes[count] = events.bytes[i];
        chosen.time[count] = events.time[i];
        chosen.arrival[count] = events.arrival[i];
        chosen.from[count] = events.from[i];
        chosen.flow[count++] = child;
      }
      meters.observe(chosen, 0, count);
    }
  }

  /** The fields of the measures that it stands in for, too. */
  read(): Fields<typeof fields> & { guaranteeViolations?: number | null } {
    if (!this.chosen) return {};
    const readings = this.families.map(({ family, meters }) => ({
      family,
      ...meters.use(Unfairness).read(),
      ...meters.use(JainWindows).read(),
      ...meters.use(GuaranteeCheck).read(),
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
      jain: readings.reduce((a, b) => ((b.jain.mean ?? 2) < (a.jain.mean ?? 2) ? b : a)).jain,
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

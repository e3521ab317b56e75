// Where each flow stands in the tree, and the sums of each class.

import * as z from 'zod';
import { amount, type Fields } from '../../common/stored.js';
import type { Member } from '../classes/tree.js';
import { EventKind, type Events } from '../link/events.js';
import { FlowTotals, flowFields as totalsFields } from './flow-totals.js';
import { type Meter, measure, type OtherMeters, type RunSetup } from './measure.js';

const NONE = -1;

const flowFields = {
  /** The name of its class. */
  parent: z.string().optional(),
  ceilBps: amount.optional(),
  /** Propagation delay and loss on top of the link's, its own and its classes'. */
  addedDelayNs: amount.optional(),
  addedLoss: amount.optional(),
  /** If it names one of its own. */
  scheduler: z.string().optional(),
};

const fields = {
  /** A class comes before those in it. Its jitter and its starvation are those of the flows in it. */
  classes: z.array(z.object({ name: z.string(), ...totalsFields, ...flowFields })).optional(),
};

/** Also times each backlog from its arrivals and departures. `FlowTotals` takes a quicker way, which needs them in order. */
class ClassSums implements Meter {
  private readonly classes: readonly Member[];
  private readonly totals: FlowTotals;
  // A row for each flow, and then for each class. There are none if neither is needed.
  private readonly parents: Int32Array;
  /** A flow's packets, and a class's backlogged children. */
  private readonly counts: Int32Array;
  private readonly since: Float64Array;
  private readonly backloggedNs: Float64Array;
  private readonly sentBytes: Float64Array;
  /** The part of a live class's bytes whose flows have gone. */
  private readonly retiredBytes: Float64Array;

  constructor(
    private readonly setup: RunSetup,
    others: OtherMeters,
  ) {
    const { flows, classes = [], reorders } = setup;
    const rows = classes.length > 0 || reorders ? [...flows, ...classes] : [];
    this.classes = classes;
    this.totals = others.use(FlowTotals);
    this.parents = Int32Array.from(rows, ({ parent }) => (parent === undefined ? NONE : flows.length + parent));
    this.counts = new Int32Array(rows.length);
    this.since = new Float64Array(rows.length);
    this.backloggedNs = new Float64Array(rows.length);
    this.sentBytes = new Float64Array(rows.length);
    this.retiredBytes = new Float64Array(rows.length);
  }

  observe({ kind, flow, bytes, time }: Events, from: number, to: number): void {
    const { parents, counts, since, backloggedNs, sentBytes } = this;
    if (parents.length === 0) return;
    for (let i = from; i < to; i++) {
      if (kind[i] === EventKind.Queued) {
        for (let row = flow[i]; row !== NONE && counts[row]++ === 0; row = parents[row]) since[row] = time[i];
      } else if (kind[i] === EventKind.Sent || kind[i] === EventKind.Evicted) {
        const sent = kind[i] === EventKind.Sent ? bytes[i] : 0;
        for (let row = flow[i]; row !== NONE; row = parents[row]) sentBytes[row] += sent;
        for (let row = flow[i]; row !== NONE && --counts[row] === 0; row = parents[row]) {
          backloggedNs[row] += time[i] - since[row];
        }
      }
    }
  }

  retire(flow: number, into: number): void {
    const { parents, backloggedNs, sentBytes, retiredBytes } = this;
    if (parents.length === 0) return;
    for (let row = parents[flow]; row !== parents[into]; row = parents[row]) {
      retiredBytes[row] += sentBytes[flow];
      // With its last flow gone, the class may stand for another host.
      if (retiredBytes[row] === sentBytes[row]) backloggedNs[row] = sentBytes[row] = retiredBytes[row] = 0;
    }
    for (const sums of [backloggedNs, sentBytes]) [sums[into], sums[flow]] = [sums[into] + sums[flow], 0];
  }

  readFlow(flow: number): Fields<typeof flowFields> {
    const place = this.placeOf(this.setup.flows[flow]);
    return this.setup.reorders ? { ...place, ...this.rateWhileBacklogged(flow) } : place;
  }

  read(): Fields<typeof fields> {
    const { classes, setup } = this;
    if (classes.length === 0) return {};
    const flowsOf = classes.map((): number[] => []);
    setup.flows.forEach(({ parent }, flow) => {
      for (let above = parent; above !== undefined; above = classes[above].parent) flowsOf[above].push(flow);
    });
    return {
      classes: classes.map((member, index) => ({
        name: member.name,
        ...this.totals.readSum(flowsOf[index]),
        reservedBps: member.rate,
        ...this.rateWhileBacklogged(setup.flows.length + index),
        ...this.placeOf(member),
      })),
    };
  }

  private placeOf({ parent, ceil, own, delay, loss }: Member): Fields<typeof flowFields> {
    return {
      ...(parent !== undefined && { parent: this.classes[parent].name }),
      ...(ceil && { ceilBps: ceil }),
      ...(delay && { addedDelayNs: delay }),
      ...(loss && { addedLoss: loss }),
      ...(own && { scheduler: own.scheduler }),
    };
  }

  private rateWhileBacklogged(row: number): { backloggedBps: number } {
    const ns = this.backloggedNs[row];
    return { backloggedBps: ns > 0 ? Math.round((this.sentBytes[row] * 8e9) / ns) : 0 };
  }
}

export const classes = measure({ name: 'classes', Meter: ClassSums, fields, flowFields });

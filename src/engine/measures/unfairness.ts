// S. J. Golestani, "A Self-Clocked Fair Queueing Scheme for Broadband Applications", INFOCOM 1994.
//
// The largest |W(i)/r(i) - W(j)/r(j)| over all pairs of flows and all intervals in which both stay backlogged.
// For each ordered pair this keeps the largest lead of i over j in any such interval that ends now, as Kadane's
// maximum-subarray scan does: a lead that would fall below zero starts afresh.

import * as z from 'zod';
import { amount, type Fields, index, interval, roundNs } from '../../common/stored.js';
import { capacityOf } from '../link/capacity.js';
import { EventKind, type Events } from '../link/events.js';
import { quanta } from '../schedulers/drr.js';
import { nsPerByte, tolerance } from '../structures/time.js';
import { type Meter, measure, type RunSetup } from './measure.js';

/** The work for a packet grows with the number of flows compared. */
const MOST_COMPARED = 16;
const UNSEATED = -1;

const fields = {
  unfairnessNs: amount,
  /** The pair and the interval that give `unfairnessNs`; `ahead` and `behind` are indexes into `flows`. */
  unfairest: z.object({ ahead: index, behind: index, ...interval }).optional(),
  /** How many flows `unfairnessNs` covers: all, or the 16 heaviest. */
  unfairnessFlows: amount,
};

export class Unfairness implements Meter {
  private worstNs = 0;
  /** Packets whose service took a pair beyond the bound of a 'packet-fair' or 'round-fair' scheduler. */
  violations = 0;
  /** The flow in each seat. */
  readonly flows: number[];
  private readonly seats: Int8Array;
  private readonly nsPerByte = new Float64Array(MOST_COMPARED);
  private readonly queued = new Int32Array(MOST_COMPARED);
  private readonly emptiedAt = new Float64Array(MOST_COMPARED).fill(-Infinity);
  /** Lmax/r */
  private readonly longestPacket = new Float64Array(MOST_COMPARED);
  private readonly leads = new Float64Array(MOST_COMPARED ** 2);
  private readonly leadsSince = new Float64Array(MOST_COMPARED ** 2);
  private readonly roundLength: number;
  /** Whether a packet that finishes at an instant has left before that instant's arrivals. */
  private readonly leavesFirst: boolean;
  /** A bit for each seat whose flow is backlogged. */
  private backlogged = 0;
  /** The same for those that emptied last, and may yet go on at that instant. */
  private justEmptied = 0;
  private lastEmptiedAt = -Infinity;
  private lastServed = 0;
  private lastService = 0;
  private lastServedAt = -Infinity;
  private originNs = 0;
  private readonly worst = { ahead: 0, behind: 0, fromNs: 0, toNs: 0 };

  constructor(private readonly setup: RunSetup) {
    this.flows = setup.heaviest.slice(0, MOST_COMPARED);
    this.seats = new Int8Array(setup.flows.length).fill(UNSEATED);
    this.flows.forEach((flow, seat) => {
      this.seats[flow] = seat;
      this.nsPerByte[seat] = nsPerByte(setup.flows[flow].rate);
    });
    this.leavesFirst = capacityOf(setup.link)?.isLumpy === true;
    const [first] = setup.flows;
    this.roundLength = setup.guarantee === 'round-fair' && first ? quanta(setup)[0] * nsPerByte(first.rate) : 0;
  }

  observe(events: Events, from: number, to: number): void {
    const { kind, flow, bytes, time } = events;
    for (let i = from; i < to; i++) {
      const seat = this.seats[flow[i]];
      if (seat === UNSEATED) continue;
      if (kind[i] === EventKind.Queued) {
        this.longestPacket[seat] = Math.max(this.longestPacket[seat], bytes[i] * this.nsPerByte[seat]);
        if (this.queued[seat]++ === 0) this.join(seat, time[i]);
      } else if (kind[i] === EventKind.Sent || kind[i] === EventKind.Evicted) {
        if (kind[i] === EventKind.Sent) this.serve(seat, bytes[i], time[i]);
        if (--this.queued[seat] > 0) continue;
        this.leave(seat, time[i]);
      }
    }
  }

  rebase(ns: number): void {
    this.originNs += ns;
    this.emptiedAt.fill(-Infinity);
    this.lastServedAt = -Infinity;
  }

  /** From `now` on, gives a seat to a live flow with `queued` packets at the link, none above `largestBytes`. */
  follow(seat: number, flow: number, queued: number, largestBytes: number, now: number): void {
    this.seats[this.flows[seat]] = UNSEATED;
    this.seats[flow] = seat;
    this.flows[seat] = flow;
    this.nsPerByte[seat] = nsPerByte(this.setup.flows[flow].rate);
    this.longestPacket[seat] = largestBytes * this.nsPerByte[seat];
    this.queued[seat] = queued;
    this.emptiedAt[seat] = -Infinity;
    this.backlogged &= ~(1 << seat);
    if (queued > 0) this.join(seat, now);
  }

  retire(flow: number, into: number): void {
    if (this.seats[flow] !== UNSEATED) this.emptiedAt[this.seats[flow]] = -Infinity;
    if (this.worst.ahead === flow) this.worst.ahead = into;
    if (this.worst.behind === flow) this.worst.behind = into;
  }

  read(): Fields<typeof fields> {
    const { ahead, behind, fromNs, toNs } = this.worst;
    const unfairest = this.worstNs > 0 ? { ahead, behind, fromNs: roundNs(fromNs), toNs: roundNs(toNs) } : undefined;
    return { unfairnessNs: roundNs(this.worstNs), unfairest, unfairnessFlows: this.flows.length };
  }

  private join(seat: number, now: number): void {
    this.backlogged |= 1 << seat;
    // A packet that arrives just as its flow's last one finishes continues the backlog.
    if (now - this.emptiedAt[seat] <= tolerance(now) && !this.leavesFirst) return;
    // Any other pair starts afresh when its second flow joins.
    for (let rest = (this.backlogged | this.justEmptied) & ~(1 << seat); rest !== 0; rest &= rest - 1) {
      const other = 31 - Math.clz32(rest & -rest);
      this.restart(seat * MOST_COMPARED + other, now);
      this.restart(other * MOST_COMPARED + seat, now);
    }
    // Arrivals come first at an instant, so a packet that finishes just now counts against the newcomer.
    if (now - this.lastServedAt > tolerance(now) || this.leavesFirst) return;
    this.leads[this.lastServed * MOST_COMPARED + seat] = this.lastService;
    if (this.lastService > this.worstNs + 1e-3) this.record(this.lastServed, seat, now);
  }

  private leave(seat: number, now: number): void {
    this.backlogged &= ~(1 << seat);
    this.justEmptied = (now - this.lastEmptiedAt > tolerance(now) ? 0 : this.justEmptied) | (1 << seat);
    this.emptiedAt[seat] = this.lastEmptiedAt = now;
  }

  private serve(seat: number, bytes: number, now: number): void {
    const { leads } = this;
    const service = bytes * this.nsPerByte[seat];
    const bound = this.roundLength + this.longestPacket[seat] + 1;
    let beyond = 0;
    for (let rest = this.backlogged & ~(1 << seat); rest !== 0; rest &= rest - 1) {
      const other = 31 - Math.clz32(rest & -rest);
      const ahead = seat * MOST_COMPARED + other;
      const behind = other * MOST_COMPARED + seat;
      leads[ahead] += service;
      leads[behind] -= service;
      if (leads[behind] <= 0) this.restart(behind, now);
      if (leads[ahead] > bound + this.longestPacket[other]) beyond = 1;
      if (leads[ahead] > this.worstNs + 1e-3) this.record(seat, other, now);
    }
    this.violations += beyond;
    this.lastServed = seat;
    this.lastService = service;
    this.lastServedAt = now;
  }

  private restart(pair: number, now: number): void {
    this.leads[pair] = 0;
    this.leadsSince[pair] = now;
  }

  private record(ahead: number, behind: number, now: number): void {
    const pair = ahead * MOST_COMPARED + behind;
    this.worstNs = this.leads[pair];
    this.worst.ahead = this.flows[ahead];
    this.worst.behind = this.flows[behind];
    this.worst.fromNs = this.originNs + this.leadsSince[pair];
    this.worst.toNs = this.originNs + now;
  }
}

export const unfairness = measure({
  name: 'unfairness',
  ofFlatRuns: true,
  Meter: Unfairness,
  fields,
  readings: {
    unfairness: {
      unit: 'ns',
      meaning: 'The largest gap in service over reservation between two backlogged flows.',
      ofRun: (run) => run.unfairnessNs,
      withoutDelivery: true,
      column: { heading: 'unfairness', of: ['runs'] },
      sweep: { key: 'unfairnessNs', id: 'unfairness', label: 'Unfairness' },
    },
  },
});

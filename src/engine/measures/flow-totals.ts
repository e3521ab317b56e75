import * as z from 'zod';
import { amount, type Fields, type Interval, index, interval, roundNs, signed } from '../../common/stored.js';
import { DropCause, dropName, EVENT_CAPACITY, EventKind, type Events, sizeOf } from '../link/events.js';
import { tolerance } from '../structures/time.js';
import { DelayHistograms } from './delay-histograms.js';
import type { Meter, RunSetup } from './measure.js';

/** finish - arrival, of the packets that were not dropped. All zero if there are none. */
const delayNs = z.object({ min: signed, mean: signed, p50: signed, p99: signed, max: signed });
export type DelaySummary = z.infer<typeof delayNs>;

export const flowFields = {
  /** Offered, drops included. */
  packets: amount,
  bytes: amount,
  /** Packets that did not reach the far end; and, if there are any, the same by cause. An AQM's go by its name. */
  dropped: amount,
  drops: z.object({ buffer: amount, codel: amount, rejected: amount, loss: amount }).catchall(amount).optional(),
  /** Packets that were sent with a CE mark in place of being dropped. */
  marked: amount.optional(),
  /** Bytes that crossed the link. */
  sentBytes: amount,
  reservedBps: amount,
  /** Over the time from the flow's first arrival to its last finish. */
  throughputBps: amount,
  /** Over the time that the flow was backlogged: the figure to hold against its reservation. */
  backloggedBps: amount,
  delayNs,
  jitterNs: amount,
  longestStarvationNs: amount,
  /** Present if the flow or any of its packets has a deadline. */
  deadlineMisses: amount.optional(),
};

export const fields = {
  delayNs,
  dropped: amount,
  marked: amount.optional(),
  /** Null if no flow has a deadline. */
  deadlineMisses: amount.nullable(),
  longestStarvationNs: amount,
  /** The flow and the wait that give `longestStarvationNs`. */
  starved: z.object({ flow: index, ...interval }).optional(),
};

/** The numbers kept for each flow. What every packet touches comes first, to share cache lines. */
enum Field {
  LastFinish,
  /** The same, or the last eviction if that is later. BackloggedNs is counted up to here. */
  LastDeparture,
  Sent,
  /** On the link, and their own. */
  SentBytes,
  SentSize,
  BackloggedNs,
  Starvation,
  Delivered,
  DelaySum,
  DelayMin,
  DelayMax,
  LastDelay,
  JitterSum,
  Deadline,
  FirstArrival,
  DroppedBytes,
  Judged,
  Misses,
  Marked,
  /** From here on, one count for each DropCause. */
  Drops,
}
const WIDTH = Field.Drops + DropCause.Count;

// How the fields of two flows combine.
const LEAST = [Field.DelayMin, Field.FirstArrival];
const GREATEST = [Field.DelayMax, Field.LastFinish, Field.LastDeparture, Field.Starvation];
const SUMS = [
  ...[
    Field.Sent,
    Field.SentBytes,
    Field.SentSize,
    Field.BackloggedNs,
    Field.Delivered,
    Field.DelaySum,
    Field.JitterSum,
  ],
  ...[Field.DroppedBytes, Field.Judged, Field.Misses, Field.Marked],
  ...Array.from({ length: DropCause.Count }, (_, cause) => Field.Drops + cause),
];

export class FlowTotals implements Meter {
  private longestStarvation = 0;
  private starved: (Interval & { flow: number }) | undefined;
  /** Its last row is spare, for the sum of all flows. */
  private readonly fields: Float64Array;
  private readonly delays: DelayHistograms;
  private readonly departures = new Int32Array(EVENT_CAPACITY);
  // The packets delivered in the events being observed, on their way to `delays`.
  private readonly deliveredFlows = new Int32Array(EVENT_CAPACITY);
  private readonly deliveredDelays = new Float64Array(EVENT_CAPACITY);
  private delivered = 0;
  private originNs = 0;

  constructor(private readonly setup: RunSetup) {
    const rows = setup.flows.length + 1;
    this.fields = new Float64Array(rows * WIDTH);
    this.delays = new DelayHistograms(rows);
    for (let flow = 0; flow < rows; flow++) this.clear(flow);
  }

  observe(events: Events, from: number, to: number): void {
    this.delivered = 0;
    const { departures } = this;
    let count = 0;
    // Arrivals and departures alternate unpredictably, so they are told apart without a branch.
    for (let i = from; i < to; i++) {
      departures[count] = i;
      count += +(events.kind[i] !== EventKind.Queued);
    }
    for (let departure = 0; departure < count; departure++) {
      const i = departures[departure];
      const kind = events.kind[i];
      if (kind === EventKind.Sent) this.countSent(events, i);
      else if (kind === EventKind.Refused || kind === EventKind.Evicted) this.countDropped(events, i);
      else if (kind === EventKind.Delivered) this.countDelivered(events, i, events.value[i]);
    }
    this.delays.addAll(this.deliveredFlows, this.deliveredDelays, this.delivered);
  }

  rebase(ns: number): void {
    this.originNs += ns;
    for (let row = 0; row < this.fields.length; row += WIDTH) {
      this.fields[row + Field.LastFinish] -= ns;
      this.fields[row + Field.LastDeparture] -= ns;
      this.fields[row + Field.FirstArrival] -= ns;
    }
  }

  retire(from: number, into: number): void {
    this.copy(from, into);
    this.clear(from);
    if (this.starved?.flow === from) this.starved.flow = into;
  }

  readFlow(flow: number): Fields<typeof flowFields> {
    const { rate, deadline } = this.setup.flows[flow] ?? {};
    const get = (field: number): number => this.fields[flow * WIDTH + field];
    const drops: Record<string, number> = {};
    let dropped = 0;
    for (let cause = DropCause.None + 1; cause < DropCause.Count; cause++) {
      const count = get(Field.Drops + cause);
      const name = dropName(cause, this.setup.link);
      dropped += count;
      drops[name] = (drops[name] ?? 0) + count;
    }
    const sentBytes = get(Field.SentSize);
    const rateOver = (ns: number): number => (ns > 0 ? Math.round((get(Field.SentBytes) * 8e9) / ns) : 0);
    return {
      packets: get(Field.Delivered) + dropped,
      bytes: sentBytes + get(Field.DroppedBytes),
      dropped,
      ...(dropped > 0 && { drops: { buffer: 0, codel: 0, rejected: 0, loss: 0, ...drops } }),
      marked: get(Field.Marked),
      sentBytes,
      reservedBps: rate,
      throughputBps: rateOver(get(Field.LastFinish) - get(Field.FirstArrival)),
      backloggedBps: rateOver(get(Field.BackloggedNs)),
      delayNs: this.delaySummary(flow),
      jitterNs: roundNs(get(Field.JitterSum) / Math.max(1, get(Field.Delivered) - 1)),
      longestStarvationNs: roundNs(get(Field.Starvation)),
      ...((deadline !== undefined || get(Field.Judged) > 0) && { deadlineMisses: get(Field.Misses) }),
    };
  }

  /** Some flows as one. Their times of backlog are added up, as if they never overlapped. */
  readSum(flows: Iterable<number>): Fields<typeof flowFields> {
    const spare = this.setup.flows.length;
    this.clear(spare);
    for (const flow of flows) this.copy(flow, spare);
    return this.readFlow(spare);
  }

  read(): Fields<typeof fields> {
    const { delayNs, dropped, marked, deadlineMisses } = this.readSum(this.setup.flows.keys());
    return {
      delayNs,
      dropped,
      marked,
      deadlineMisses: deadlineMisses ?? (this.setup.flows.some(({ deadline }) => deadline !== undefined) ? 0 : null),
      longestStarvationNs: roundNs(this.longestStarvation),
      starved: this.starved,
    };
  }

  /** The flow's delay at each of the rising `fractions`, or nothing if it delivered no packet. */
  delayQuantiles(flow: number, fractions: readonly number[]): number[] | undefined {
    const row = flow * WIDTH;
    const { fields } = this;
    if (fields[row + Field.Delivered] === 0) return undefined;
    const [min, max] = [fields[row + Field.DelayMin], fields[row + Field.DelayMax]];
    return this.delays.quantiles(flow, fields[row + Field.Delivered], fractions).map((delay, index) => {
      const exact = fractions[index] === 0 ? min : fractions[index] === 1 ? max : undefined;
      return roundNs(exact ?? Math.min(Math.max(delay, min), max));
    });
  }

  private delaySummary(flow: number): DelaySummary {
    const row = flow * WIDTH;
    const [min, p50, p99, max] = this.delayQuantiles(flow, [0, 0.5, 0.99, 1]) ?? [0, 0, 0, 0];
    const mean = roundNs(this.fields[row + Field.DelaySum] / Math.max(1, this.fields[row + Field.Delivered]));
    return { min, mean, p50, p99, max };
  }

  private countSent(events: Events, i: number): void {
    const { fields } = this;
    const row = events.flow[i] * WIDTH;
    const finish = events.time[i];
    this.countWait(events, i);
    fields[row + Field.Sent]++;
    fields[row + Field.LastFinish] = finish;
    fields[row + Field.SentBytes] += events.bytes[i];
    fields[row + Field.SentSize] += sizeOf(events, i);
    if (events.marked[i]) fields[row + Field.Marked]++;
    if (events.cause[i] === DropCause.Loss) fields[row + Field.Drops + DropCause.Loss]++;
    else if (events.late[i] >= 0) this.countDelivered(events, i, finish - events.arrival[i] + events.late[i]);
  }

  private countDelivered(events: Events, i: number, delay: number): void {
    const { fields } = this;
    const flow = events.flow[i];
    const row = flow * WIDTH;
    if (fields[row + Field.Delivered]++ > 0) {
      fields[row + Field.JitterSum] += Math.abs(delay - fields[row + Field.LastDelay]);
    }
    fields[row + Field.LastDelay] = delay;
    fields[row + Field.DelaySum] += delay;
    if (delay < fields[row + Field.DelayMin]) fields[row + Field.DelayMin] = delay;
    if (delay > fields[row + Field.DelayMax]) fields[row + Field.DelayMax] = delay;
    this.deliveredFlows[this.delivered] = flow;
    this.deliveredDelays[this.delivered++] = delay;
    const deadline = events.due[i] > 0 ? events.due[i] : fields[row + Field.Deadline];
    if (deadline > 0) {
      fields[row + Field.Judged]++;
      if (delay > deadline + 10 * tolerance(events.time[i])) fields[row + Field.Misses]++;
    }
  }

  /** The time that a packet spent at the head of its flow, whether it was then sent or evicted. */
  private countWait(events: Events, i: number): void {
    const { fields } = this;
    const flow = events.flow[i];
    const row = flow * WIDTH;
    const arrival = events.arrival[i];
    const headSince = Math.max(arrival, fields[row + Field.LastFinish]);
    if (events.start[i] - headSince > fields[row + Field.Starvation]) this.starve(flow, headSince, events.start[i]);
    if (arrival < fields[row + Field.FirstArrival]) fields[row + Field.FirstArrival] = arrival;
    fields[row + Field.BackloggedNs] += events.time[i] - Math.max(arrival, fields[row + Field.LastDeparture]);
    fields[row + Field.LastDeparture] = events.time[i];
  }

  private starve(flow: number, since: number, until: number): void {
    this.fields[flow * WIDTH + Field.Starvation] = until - since;
    if (until - since <= this.longestStarvation + tolerance(until)) return;
    this.longestStarvation = until - since;
    this.starved = { flow, fromNs: roundNs(this.originNs + since), toNs: roundNs(this.originNs + until) };
  }

  private countDropped(events: Events, i: number): void {
    const row = events.flow[i] * WIDTH;
    this.fields[row + Field.Drops + events.cause[i]]++;
    this.fields[row + Field.DroppedBytes] += sizeOf(events, i);
    if (events.kind[i] === EventKind.Evicted && events.arrival[i] < Infinity) this.countWait(events, i);
  }

  private copy(from: number, into: number): void {
    const { fields } = this;
    const [source, target] = [from * WIDTH, into * WIDTH];
    for (const field of SUMS) fields[target + field] += fields[source + field];
    for (const field of LEAST) fields[target + field] = Math.min(fields[target + field], fields[source + field]);
    for (const field of GREATEST) fields[target + field] = Math.max(fields[target + field], fields[source + field]);
    this.delays.copy(from, into);
  }

  private clear(flow: number): void {
    const row = flow * WIDTH;
    this.fields.fill(0, row, row + WIDTH);
    this.fields[row + Field.LastFinish] = this.fields[row + Field.LastDeparture] = -Infinity;
    this.fields[row + Field.FirstArrival] = Infinity;
    this.fields[row + Field.DelayMin] = Infinity;
    this.fields[row + Field.Deadline] = this.setup.flows[flow]?.deadline ?? 0;
    this.delays.clear(flow);
  }
}

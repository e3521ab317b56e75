import { DropCause, EVENT_CAPACITY, EventKind, type Events } from '../link/events.js';
import { tolerance } from '../structures/time.js';
import { DelayHistograms } from './delay-histograms.js';
import type { Measure, MeasureSetup } from './measure.js';
import { type DelaySummary, type FlowResult, type Measured, roundNs } from './results.js';

/** The numbers kept for each flow. What every packet touches comes first, to share cache lines. */
enum Field {
  LastFinish,
  /** The same, or the last eviction if that is later. BackloggedNs is counted up to here. */
  LastDeparture,
  Sent,
  SentBytes,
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
  /** One count for each DropCause. */
  Drops,
  Count = Drops + 5,
}

// How the fields of two flows combine.
const LEAST = [Field.DelayMin, Field.FirstArrival];
const GREATEST = [Field.DelayMax, Field.LastFinish, Field.LastDeparture, Field.Starvation];
const SUMS = [
  ...[Field.Sent, Field.SentBytes, Field.BackloggedNs, Field.Delivered, Field.DelaySum, Field.JitterSum],
  ...[Field.DroppedBytes, Field.Judged, Field.Misses],
  ...[DropCause.Buffer, DropCause.Codel, DropCause.Rejected, DropCause.Loss].map((cause) => Field.Drops + cause),
];

/** Each flow's counts, delay, jitter, throughput, starvation and deadline misses. */
export class FlowTotals implements Measure {
  longestStarvation = 0;
  starved: Measured['starved'];
  /** Its last row is spare, for the sum of all flows. */
  private readonly fields: Float64Array;
  private readonly delays: DelayHistograms;
  private readonly departures = new Int32Array(EVENT_CAPACITY);
  // The packets delivered in the events being observed, on their way to `delays`.
  private readonly deliveredFlows = new Int32Array(EVENT_CAPACITY);
  private readonly deliveredDelays = new Float64Array(EVENT_CAPACITY);
  private delivered = 0;
  private originNs = 0;

  constructor(private readonly setup: MeasureSetup) {
    const rows = setup.flows.length + 1;
    this.fields = new Float64Array(rows * Field.Count);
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
    }
    this.delays.addAll(this.deliveredFlows, this.deliveredDelays, this.delivered);
  }

  rebase(ns: number): void {
    this.originNs += ns;
    for (let row = 0; row < this.fields.length; row += Field.Count) {
      this.fields[row + Field.LastFinish] -= ns;
      this.fields[row + Field.LastDeparture] -= ns;
      this.fields[row + Field.FirstArrival] -= ns;
    }
  }

  /** Moves everything counted for flow `from` to flow `into`, so that a new flow can take the number `from`. */
  retire(from: number, into: number): void {
    this.copy(from, into);
    this.clear(from);
    if (this.starved?.flow === from) this.starved.flow = into;
  }

  result(flow: number): FlowResult {
    const { name, rate, deadline } = this.setup.flows[flow];
    const get = (field: number): number => this.fields[flow * Field.Count + field];
    const drops = {
      buffer: get(Field.Drops + DropCause.Buffer),
      codel: get(Field.Drops + DropCause.Codel),
      rejected: get(Field.Drops + DropCause.Rejected),
      loss: get(Field.Drops + DropCause.Loss),
    };
    const unsent = drops.buffer + drops.codel + drops.rejected;
    const sentBytes = get(Field.SentBytes) - get(Field.Sent) * this.setup.overhead;
    const rateOver = (ns: number): number => (ns > 0 ? Math.round((get(Field.SentBytes) * 8e9) / ns) : 0);
    return {
      name,
      packets: get(Field.Sent) + unsent,
      bytes: sentBytes + get(Field.DroppedBytes),
      dropped: unsent + drops.loss,
      ...(unsent + drops.loss > 0 && { drops }),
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

  overallDelay(): DelaySummary {
    const all = this.setup.flows.length;
    this.clear(all);
    for (let flow = 0; flow < all; flow++) this.copy(flow, all);
    return this.delaySummary(all);
  }

  /** The flow's delay at each of the rising `fractions`, or nothing if it delivered no packet. */
  delayQuantiles(flow: number, fractions: readonly number[]): number[] | undefined {
    const row = flow * Field.Count;
    const { fields } = this;
    if (fields[row + Field.Delivered] === 0) return undefined;
    const [min, max] = [fields[row + Field.DelayMin], fields[row + Field.DelayMax]];
    return this.delays.quantiles(flow, fields[row + Field.Delivered], fractions).map((delay, index) => {
      const exact = fractions[index] === 0 ? min : fractions[index] === 1 ? max : undefined;
      return roundNs(exact ?? Math.min(Math.max(delay, min), max));
    });
  }

  private delaySummary(flow: number): DelaySummary {
    const row = flow * Field.Count;
    const [min, p50, p99, max] = this.delayQuantiles(flow, [0, 0.5, 0.99, 1]) ?? [0, 0, 0, 0];
    const mean = roundNs(this.fields[row + Field.DelaySum] / Math.max(1, this.fields[row + Field.Delivered]));
    return { min, mean, p50, p99, max };
  }

  private countSent(events: Events, i: number): void {
    const { fields } = this;
    const flow = events.flow[i];
    const row = flow * Field.Count;
    const arrival = events.arrival[i];
    const finish = events.time[i];
    this.countWait(events, i);
    fields[row + Field.Sent]++;
    fields[row + Field.LastFinish] = finish;
    fields[row + Field.SentBytes] += events.bytes[i];
    if (events.cause[i] === DropCause.Loss) {
      fields[row + Field.Drops + DropCause.Loss]++;
      return;
    }
    const delay = finish - arrival + events.late[i];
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
      if (delay > deadline + 10 * tolerance(finish)) fields[row + Field.Misses]++;
    }
  }

  /** The time that a packet spent at the head of its flow, whether it was then sent or evicted. */
  private countWait(events: Events, i: number): void {
    const { fields } = this;
    const flow = events.flow[i];
    const row = flow * Field.Count;
    const arrival = events.arrival[i];
    const headSince = Math.max(arrival, fields[row + Field.LastFinish]);
    if (events.start[i] - headSince > fields[row + Field.Starvation]) this.starve(flow, headSince, events.start[i]);
    if (arrival < fields[row + Field.FirstArrival]) fields[row + Field.FirstArrival] = arrival;
    fields[row + Field.BackloggedNs] += events.time[i] - Math.max(arrival, fields[row + Field.LastDeparture]);
    fields[row + Field.LastDeparture] = events.time[i];
  }

  private starve(flow: number, since: number, until: number): void {
    this.fields[flow * Field.Count + Field.Starvation] = until - since;
    if (until - since <= this.longestStarvation + tolerance(until)) return;
    this.longestStarvation = until - since;
    this.starved = { flow, fromNs: roundNs(this.originNs + since), toNs: roundNs(this.originNs + until) };
  }

  private countDropped(events: Events, i: number): void {
    const row = events.flow[i] * Field.Count;
    this.fields[row + Field.Drops + events.cause[i]]++;
    this.fields[row + Field.DroppedBytes] += events.bytes[i] - this.setup.overhead;
    if (events.kind[i] === EventKind.Evicted && events.arrival[i] < Infinity) this.countWait(events, i);
  }

  private copy(from: number, into: number): void {
    const { fields } = this;
    const [source, target] = [from * Field.Count, into * Field.Count];
    for (const field of SUMS) fields[target + field] += fields[source + field];
    for (const field of LEAST) fields[target + field] = Math.min(fields[target + field], fields[source + field]);
    for (const field of GREATEST) fields[target + field] = Math.max(fields[target + field], fields[source + field]);
    this.delays.copy(from, into);
  }

  private clear(flow: number): void {
    const row = flow * Field.Count;
    this.fields.fill(0, row, row + Field.Count);
    this.fields[row + Field.LastFinish] = this.fields[row + Field.LastDeparture] = -Infinity;
    this.fields[row + Field.FirstArrival] = Infinity;
    this.fields[row + Field.DelayMin] = Infinity;
    this.fields[row + Field.Deadline] = this.setup.flows[flow]?.deadline ?? 0;
    this.delays.clear(flow);
  }
}

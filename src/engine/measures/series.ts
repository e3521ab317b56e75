import * as z from 'zod';
import { amount, index, signed } from '../../common/stored.js';
import { capacityOf } from '../link/capacity.js';
import { EventKind, type Events } from '../link/events.js';
import { nsPerByte } from '../structures/time.js';
import { FlowTotals } from './flow-totals.js';
import { FluidReference } from './fluid-reference.js';
import { LinkUse } from './link-use.js';
import { type Meter, measure, type OtherMeters, type RunSetup } from './measure.js';
import { realTime } from './silences.js';

/** As many lanes as there are colours that everyone can tell apart. */
const MOST_LANES = 8;
const MOST_STEPS = 512;
const FIRST_STEP_NS = 1000;
/** A silence longer than ten minutes is left out, or it would squeeze all traffic into a step or two. */
export const LONGEST_SILENCE_NS = 600e9;
const MOST_GAPS = 1000;

/** Even steps through the body of a distribution, then ever closer to its end. */
const QUANTILES = [
  ...Array.from({ length: 36 }, (_, step) => step / 40),
  ...Array.from({ length: 41 }, (_, step) => Number((1 - 10 ** (-1 - step / 10)).toFixed(7))),
  1,
];

/** One flow, or all the lighter ones together, over time. Each array but the last has an entry for each step. */
const lane = z.object({
  /** An index into the run's flows. The lane of all the rest has no flow, ideal or delays. */
  flow: index.optional(),
  /** Sent by the end of the step, overhead included; and the same in the ideal fluid (GPS) system. */
  sentBytes: z.array(amount),
  idealBytes: z.array(amount).optional(),
  peakBacklogBytes: z.array(signed),
  /** The most that a deadline was ahead of the scheduler's clock; null in a step where no packet had one. */
  peakLeadNs: z.array(signed.nullable()),
  /** The delay at each of the series' `quantiles`, if anything was sent. */
  delayNs: z.array(signed).optional(),
});

export const seriesSchema = z.object({
  /** Step k covers the times above k and up to k + 1 steps. */
  stepNs: amount.min(1),
  /** Long silences that the steps skip: at `atNs` on their axis, real time jumps ahead by `skippedNs`. */
  gaps: z.array(z.object({ atNs: amount, skippedNs: amount })),
  quantiles: z.array(z.number().min(0).max(1)),
  lanes: z.array(lane),
  /** If the link's rate varies: what it could have sent in each step. */
  capacityBytes: z.array(amount).optional(),
});

export type Lane = z.infer<typeof lane>;
export type Series = z.infer<typeof seriesSchema>;

interface Sample {
  sent: number;
  ideal: number;
  backlog: number;
  lead: number;
}

/** Samples the heaviest flows at even steps. When the steps run out it joins them in pairs, and keeps the peaks. */
export class SeriesRecorder implements Meter {
  /** The flow in each lane; one more lane holds the rest, if there are any. */
  readonly flows: number[];
  private readonly laneOf: Uint8Array;
  private readonly admitted = new Float64Array(MOST_LANES);
  private readonly sent = new Float64Array(MOST_LANES);
  /** What has been sent of packets that were interrupted and have not finished. */
  private readonly begun = new Float64Array(MOST_LANES);
  private readonly peakBacklog = new Float64Array(MOST_LANES);
  private readonly peakLead = new Float64Array(MOST_LANES).fill(-Infinity);
  private readonly gaps: Series['gaps'] = [];
  private readonly laneCount: number;
  /** For each step, a sample of each lane. */
  private steps: Sample[][] = [];
  private stepNs = FIRST_STEP_NS;
  private skippedNs = 0;
  private originNs = 0;
  private readonly totals: FlowTotals;
  private readonly use: LinkUse;
  private readonly ideal: FluidReference | undefined;

  constructor(
    private readonly setup: RunSetup,
    others: OtherMeters,
  ) {
    this.totals = others.use(FlowTotals);
    this.use = others.use(LinkUse);
    this.ideal = others.find(FluidReference);
    while (this.stepNs * MOST_STEPS < (setup.leastSpanNs ?? 0)) this.stepNs *= 2;
    this.laneCount = Math.min(setup.flows.length, MOST_LANES);
    const named = setup.flows.length > MOST_LANES ? MOST_LANES - 1 : MOST_LANES;
    this.flows = setup.heaviest.slice(0, named).sort((a, b) => a - b);
    this.laneOf = new Uint8Array(setup.flows.length).fill(this.flows.length);
    this.flows.forEach((flow, lane) => {
      this.laneOf[flow] = lane;
    });
  }

  /** The end of the present step, from time zero. */
  private get stepEnd(): number {
    return this.skippedNs + (this.steps.length + 1) * this.stepNs;
  }

  observe(events: Events, from: number, to: number): void {
    const { admitted, sent, peakBacklog, peakLead } = this;
    const { kind, flow, bytes, lead } = events;
    for (let i = from; i < to; i++) {
      const lane = this.laneOf[flow[i]];
      // Arrivals and departures alternate unpredictably, so this multiplies where it could branch.
      const isSent = +(kind[i] === EventKind.Sent);
      admitted[lane] += bytes[i] * (+(kind[i] === EventKind.Queued) - +(kind[i] === EventKind.Evicted));
      sent[lane] += bytes[i] * isSent;
      if (admitted[lane] - sent[lane] > peakBacklog[lane]) peakBacklog[lane] = admitted[lane] - sent[lane];
      if (lead[i] > peakLead[lane] && isSent) peakLead[lane] = lead[i];
    }
    if (this.setup.link.preemptive) this.countPieces(events, from, to);
  }

  /** Gives a lane to a live flow that has `backlog` bytes at the link. The lane's past joins that of the rest. */
  follow(lane: number, flow: number, backlog: number): void {
    const rest = this.flows.length;
    const hasRest = rest < this.laneCount;
    for (const step of this.steps) {
      const [from, to] = [step[lane], step[rest]];
      if (hasRest) step[rest] = { ...to, sent: to.sent + from.sent, backlog: to.backlog + from.backlog };
      step[lane] = { sent: 0, ideal: 0, backlog: 0, lead: -Infinity };
    }
    if (hasRest) {
      this.admitted[rest] += this.admitted[lane] - backlog;
      this.sent[rest] += this.sent[lane];
    }
    this.admitted[lane] = this.peakBacklog[lane] = backlog;
    this.sent[lane] = 0;
    this.peakLead[lane] = -Infinity;
    this.laneOf[this.flows[lane]] = rest;
    this.laneOf[flow] = lane;
    this.flows[lane] = flow;
  }

  retire(flow: number): void {
    if (this.flows.includes(flow)) this.follow(this.flows.indexOf(flow), flow, 0);
  }

  rebase(ns: number): void {
    this.originNs += ns;
  }

  /** Closes the steps that end before `timeNs`. */
  sampleUpTo(timeNs: number): number {
    const { backlog, endNs } = this.use;
    if (backlog === 0 && timeNs - endNs > LONGEST_SILENCE_NS && this.gaps.length < MOST_GAPS) {
      this.gaps.push({ atNs: endNs - this.skippedNs, skippedNs: timeNs - endNs });
      this.skippedNs += timeNs - endNs;
    }
    while (this.stepEnd < timeNs) {
      this.steps.push(this.sample(this.stepEnd - this.originNs));
      for (let lane = 0; lane < this.laneCount; lane++) this.peakBacklog[lane] = this.admitted[lane] - this.sent[lane];
      this.peakLead.fill(-Infinity);
      if (this.steps.length === MOST_STEPS) this.halve();
    }
    return this.stepEnd;
  }

  /** The series so far, of which the last step ends early. */
  read(): { series: Series } {
    const steps = [...this.steps, this.sample(this.use.endNs - this.originNs)];
    const lanes = Array.from({ length: this.laneCount }, (_, lane): Lane => {
      const samples = steps.map((step) => step[lane]);
      const flow = this.flows.at(lane);
      return {
        flow,
        sentBytes: samples.map(({ sent }) => sent),
        idealBytes:
          flow === undefined || !this.ideal ? undefined : samples.map(({ ideal }) => Math.max(0, Math.round(ideal))),
        peakBacklogBytes: samples.map(({ backlog }) => backlog),
        peakLeadNs: samples.map(({ lead }) => (lead > -Infinity ? Math.round(lead) + 0 : null)),
        delayNs: flow === undefined ? undefined : this.totals.delayQuantiles(flow, QUANTILES)?.map(Math.round),
      };
    });
    const { stepNs, gaps } = this;
    const capacity = capacityOf(this.setup.link);
    const capacityBytes =
      capacity &&
      steps.map((_, step) => {
        const from = realTime({ gaps }, step * stepNs);
        return Math.round(capacity.bytesBy(from + stepNs) - capacity.bytesBy(from));
      });
    return { series: { stepNs, gaps, quantiles: QUANTILES, lanes, ...(capacityBytes && { capacityBytes }) } };
  }

  private countPieces(events: Events, from: number, to: number): void {
    for (let i = from; i < to; i++) {
      const lane = this.laneOf[events.flow[i]];
      const piece = (events.time[i] - events.from[i]) / nsPerByte(this.setup.link.rate);
      if (events.kind[i] === EventKind.Interrupted) this.begun[lane] += piece;
      else if (events.kind[i] === EventKind.Sent) this.begun[lane] += piece - events.bytes[i];
    }
  }

  private sample(now: number): Sample[] {
    const samples: Sample[] = [];
    for (let lane = 0; lane < this.laneCount; lane++) {
      const idealBacklog = lane < this.flows.length ? this.ideal?.backlogBytes(this.flows[lane], now) : undefined;
      const ideal = idealBacklog === undefined ? 0 : this.admitted[lane] - idealBacklog;
      const sent = this.sent[lane] + Math.round(this.begun[lane]);
      samples.push({ sent, ideal, backlog: this.peakBacklog[lane], lead: this.peakLead[lane] });
    }
    return samples;
  }

  private halve(): void {
    const { steps } = this;
    this.stepNs *= 2;
    this.steps = steps.filter((_, step) => step % 2 === 1);
    this.steps.forEach((later, pair) => {
      for (let lane = 0; lane < this.laneCount; lane++) {
        later[lane].backlog = Math.max(later[lane].backlog, steps[2 * pair][lane].backlog);
        later[lane].lead = Math.max(later[lane].lead, steps[2 * pair][lane].lead);
      }
    });
  }
}

export const series = measure({ name: 'series', Meter: SeriesRecorder, fields: { series: seriesSchema } });

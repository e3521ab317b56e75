import { EventKind, type Events } from '../link/events.js';
import { nsPerByte } from '../structures/time.js';
import type { FlowTotals } from './flow-totals.js';
import type { FluidReference } from './fluid-reference.js';
import type { Measure, MeasureSetup } from './measure.js';
import type { Lane, Series } from './results.js';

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

interface Sample {
  sent: number;
  ideal: number;
  backlog: number;
  lead: number;
}

/** Samples the heaviest flows at even steps. When the steps run out it joins them in pairs, and keeps the peaks. */
export class SeriesRecorder implements Measure {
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

  constructor(
    private readonly setup: MeasureSetup,
    private readonly ideal: FluidReference | undefined,
  ) {
    while (this.stepNs * MOST_STEPS < (setup.leastSpanNs ?? 0)) this.stepNs *= 2;
    this.laneCount = Math.min(setup.flows.length, MOST_LANES);
    const named = setup.flows.length > MOST_LANES ? MOST_LANES - 1 : MOST_LANES;
    this.flows = setup.heaviest.slice(0, named).sort((a, b) => a - b);
    this.laneOf = new Uint8Array(setup.flows.length).fill(this.flows.length);
    this.flows.forEach((flow, lane) => {
      this.laneOf[flow] = lane;
    });
  }

  /** The end of the present step, from time zero. Events after it must wait for `sampleUpTo`. */
  get stepEnd(): number {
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
    if (this.setup.preemptive) this.countPieces(events, from, to);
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

  /** Tells of a stretch with no packet at the link, which is skipped if it is long. */
  silence(fromNs: number, toNs: number): void {
    if (toNs - fromNs <= LONGEST_SILENCE_NS || this.gaps.length === MOST_GAPS) return;
    this.gaps.push({ atNs: fromNs - this.skippedNs, skippedNs: toNs - fromNs });
    this.skippedNs += toNs - fromNs;
  }

  /** Closes the steps that end before `timeNs`. The observers count time from `originNs`. */
  sampleUpTo(timeNs: number, originNs: number): void {
    while (this.stepEnd < timeNs) {
      this.steps.push(this.sample(this.stepEnd - originNs));
      for (let lane = 0; lane < this.laneCount; lane++) this.peakBacklog[lane] = this.admitted[lane] - this.sent[lane];
      this.peakLead.fill(-Infinity);
      if (this.steps.length === MOST_STEPS) this.halve();
    }
  }

  /** The series so far, of which the last step ends early: at `now`, in the observers' time. */
  result(totals: FlowTotals, now: number): Series {
    const steps = [...this.steps, this.sample(now)];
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
        delayNs: flow === undefined ? undefined : totals.delayQuantiles(flow, QUANTILES)?.map(Math.round),
      };
    });
    return { stepNs: this.stepNs, gaps: this.gaps, quantiles: QUANTILES, lanes };
  }

  private countPieces(events: Events, from: number, to: number): void {
    for (let i = from; i < to; i++) {
      const lane = this.laneOf[events.flow[i]];
      const piece = (events.time[i] - events.from[i]) / nsPerByte(this.setup.linkRate);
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

import type { Events, Observer } from '../link/events.js';
import { DeadlineCheck } from './deadline-check.js';
import { FlowTotals } from './flow-totals.js';
import { FluidReference } from './fluid-reference.js';
import { JainWindows } from './jain.js';
import { LinkUse } from './link-use.js';
import type { Measure, MeasureSetup } from './measure.js';
import { type Measured, roundNs } from './results.js';
import { SeriesRecorder } from './series.js';
import { TimelineRecorder } from './timeline.js';
import { Unfairness } from './unfairness.js';

/** Every measure of one run, as one observer of its link. */
export class Measures implements Observer {
  readonly totals: FlowTotals;
  private readonly use = new LinkUse();
  readonly unfairness: Unfairness;
  private readonly jain: JainWindows;
  private readonly fluid: FluidReference | undefined;
  private readonly deadlines: DeadlineCheck | undefined;
  readonly series: SeriesRecorder;
  private readonly timeline: TimelineRecorder;
  private readonly all: Measure[];
  private originSeconds = 0;

  constructor(private readonly setup: MeasureSetup) {
    const { guarantee } = setup;
    this.totals = new FlowTotals(setup);
    this.unfairness = new Unfairness(setup);
    this.jain = new JainWindows(setup);
    this.fluid = guarantee === 'fluid' || !setup.withoutIdeal ? new FluidReference(setup) : undefined;
    this.deadlines = guarantee === 'deadline' || guarantee === 'rate' ? new DeadlineCheck(setup) : undefined;
    this.series = new SeriesRecorder(setup, this.fluid);
    this.timeline = new TimelineRecorder(setup);
    const { totals, use, unfairness, jain, fluid, deadlines, series, timeline } = this;
    this.all = [totals, use, unfairness, jain, fluid, deadlines, series, timeline].filter((each) => each !== undefined);
  }

  /** Hands the events on a step of the series at a time, so that the series can sample the others in between. */
  observe(events: Events, from: number, to: number): void {
    const originNs = events.originSeconds * 1e9;
    for (let first = from; first < to; ) {
      const timeNs = originNs + events.time[first];
      if (this.use.backlog === 0) this.series.silence(this.use.endNs, timeNs);
      this.series.sampleUpTo(timeNs, this.originSeconds * 1e9);
      if (events.originSeconds !== this.originSeconds) this.rebase(events.originSeconds);
      const end = firstAfter(events.time, first + 1, to, this.series.stepEnd - originNs);
      for (const measure of this.all) measure.observe(events, first, end);
      first = end;
    }
  }

  result(): Measured {
    const { totals, use, unfairness } = this;
    const flows = this.setup.flows.map((_, flow) => totals.result(flow));
    const timed = flows.filter(({ deadlineMisses }) => deadlineMisses !== undefined);
    return {
      unfairnessNs: roundNs(unfairness.worstNs),
      unfairest: unfairness.unfairest(),
      unfairnessFlows: unfairness.flows.length,
      longestStarvationNs: roundNs(totals.longestStarvation),
      starved: totals.starved,
      idleWhileBackloggedNs: roundNs(use.idleWhileBackloggedNs),
      guaranteeViolations: this.violations(),
      deadlineMisses: timed.length > 0 ? timed.reduce((sum, flow) => sum + (flow.deadlineMisses ?? 0), 0) : null,
      jain: this.jain.summary(),
      delayNs: totals.overallDelay(),
      dropped: flows.reduce((sum, flow) => sum + flow.dropped, 0),
      busyNs: roundNs(use.busyNs),
      endNs: roundNs(use.endNs),
      flows,
      series: this.series.result(totals, use.endNs - this.originSeconds * 1e9),
      timeline: this.timeline.timeline,
    };
  }

  /** Frees the number of an idle live flow, by moving what was measured of it to flow `into`. */
  retire(flow: number, into: number): void {
    this.totals.retire(flow, into);
    this.unfairness.retire(flow, into);
    if (this.series.flows.includes(flow)) this.series.follow(this.series.flows.indexOf(flow), flow, 0);
    this.timeline.timeline = undefined;
  }

  private rebase(originSeconds: number): void {
    for (const measure of this.all) measure.rebase?.((originSeconds - this.originSeconds) * 1e9);
    this.originSeconds = originSeconds;
  }

  violations(): number | null {
    const { guarantee } = this.setup;
    if (guarantee === 'never-idle') return this.use.idleSpells;
    // The other promises survive packets refused on arrival, but not packets dropped from a queue.
    if (guarantee === undefined || this.use.evictions > 0) return null;
    if (guarantee === 'fluid') return this.fluid?.violations ?? null;
    return this.deadlines?.violations ?? this.unfairness.beyondBound;
  }
}

/** The first index from `from` up to `to` whose time is after `limit`, or `to`. */
function firstAfter(times: Float64Array, from: number, to: number, limit: number): number {
  if (times[to - 1] <= limit) return to;
  let index = from;
  while (index < to && times[index] <= limit) index++;
  return index;
}

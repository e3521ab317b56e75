import { type EventSink, type Observer, observedBy } from '../../engine/link/events.js';
import { Measures } from '../../engine/measures/meters.js';
import type { Measured } from '../../engine/measures/results.js';
import { Classifier } from '../../input/flows/classifier.js';
import { PacketCsv } from '../../run/outputs/packet-csv.js';
import { assembleLink, measureSetup } from '../../run/rig.js';
import type { Variant } from '../../run/variants.js';
import type { OutputFile } from '../files/output-file.js';
import { Activity } from './activity.js';
import type { Clock } from './clock.js';
import { FlowSlots, type SlotOwner } from './flow-slots.js';
import { followHeaviest } from './heaviest.js';
import { PacedLink } from './paced-link.js';
import type { Packet } from './packet.js';
import type { LivePlan } from './plan.js';
import { onScaleOfUsed, usedFlows } from './used-flows.js';

/** Events are measured in doses of about this many, which take too little time to make a packet late. */
const DOSE = 32;
const FOLLOW_EVERY_NS = 20e6;
/** Finer series would cost a live run thousands of samples in its first second. */
const LEAST_SPAN_NS = 1e9;

/** The classifier, scheduler, link and measures of replay, fed with real packets. */
export class Shaper implements SlotOwner {
  readonly paced: PacedLink;
  readonly activity: Activity;
  readonly slots: FlowSlots;
  readonly classifier: Classifier;
  /** Packets that were still at the link when the run ended. */
  abandoned = 0;
  private readonly measures: Measures;
  private readonly sink: EventSink;
  private readonly csv: PacketCsv | undefined;
  private followAt = 0;

  constructor(
    private readonly plan: LivePlan,
    private readonly variant: Variant,
    deliver: (packet: Packet) => void,
    clock: Clock,
    csvFile?: OutputFile,
  ) {
    this.measures = new Measures({ ...measureSetup(plan, variant), leastSpanNs: LEAST_SPAN_NS });
    this.activity = new Activity(plan.flows.length);
    const observers: Observer[] = [this.measures, this.activity];
    this.sink = observedBy(observers);
    const link = assembleLink(plan, variant, this.sink);
    this.csv = csvFile && new PacketCsv(csvFile, plan, variant.label, link.scheduler.virtualTime !== undefined);
    if (this.csv) observers.push(this.csv);
    this.classifier = new Classifier(plan.sorting);
    this.slots = new FlowSlots(plan, this.classifier, this);
    this.paced = new PacedLink(link, plan.link, { deliver, left: ({ key }) => this.slots.leave(key) }, clock);
  }

  /** Takes a packet that arrives at `time`, which is `now` or a little before. Returns the time that it is given. */
  arrive(packet: Packet, time: number, now = time): number {
    const arrival = this.paced.arriveAt(time, now);
    packet.key = this.classifier.classify(packet.view, 0, packet.length, packet.linkType);
    this.paced.offer(this.slots.enter(packet.key), packet);
    return arrival;
  }

  /** Delivers what is due by `time`, and then brings the measures along. */
  advance(time: number, now = time): void {
    this.paced.advance(time, now);
    if (this.sink.events.count >= DOSE) this.sink.flush();
    if (now < this.followAt) return;
    this.followAt = now + FOLLOW_EVERY_NS;
    this.sink.flush();
    followHeaviest(this.measures, this.activity, this.paced.link.now);
  }

  worth(flow: number): number {
    const { link } = this.paced;
    if (this.sink.events.count > 0) this.sink.flush();
    const isBusy = this.activity.queued[flow] > 0 || link.scheduler.owes?.(flow, link.now);
    return isBusy ? Infinity : this.activity.bytes[flow];
  }

  retire(flow: number): void {
    const retired = this.plan.flows.length - 1;
    this.measures.retire(flow, retired);
    this.activity.retire(flow, retired);
  }

  rename(flow: number, name: string): void {
    if (!this.csv) return;
    this.sink.flush();
    this.csv.rename(flow, name);
  }

  /** Ends the run. */
  finish(): Measured {
    const { plan, measures, paced } = this;
    this.sink.flush();
    // The guarantee is judged before the packets that never had their turn are dropped. No guarantee covers a stall.
    const guaranteeViolations = paced.stalls > 0 ? null : measures.violations();
    this.abandoned = paced.abandon();
    this.sink.flush();
    const measured = { ...measures.result(), guaranteeViolations };
    const used = usedFlows(measured, plan, this.slots.names, measures.unfairness.flows);
    return onScaleOfUsed(used, plan, this.variant.discipline.absoluteRates === true);
  }
}

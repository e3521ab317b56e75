import type { Output } from '../../common/output.js';
import { type Catalog, MEASURE_NAMES, type MeasuredRun, startMeters } from '../../engine/catalog.js';
import { ECN_CAPABLE } from '../../engine/link/arrivals.js';
import { GuaranteeCheck } from '../../engine/measures/guarantee.js';
import type { Meters } from '../../engine/measures/meters.js';
import { Siblings } from '../../engine/measures/siblings.js';
import { Unfairness } from '../../engine/measures/unfairness.js';
import { Classifier } from '../../input/flows/classifier.js';
import { FlowKeys, tupleTrait } from '../../input/flows/flow-keys.js';
import { Grouping } from '../../input/flows/grouping.js';
import { usesField } from '../../input/flows/match.js';
import type { Carried } from '../../run/live-result.js';
import type { RunResult } from '../../run/result.js';
import { Rig } from '../../run/rig.js';
import { Activity } from './activity.js';
import type { Clock } from './clock.js';
import { type Fate, Fates } from './fates.js';
import { FlowSlots, type SlotOwner } from './flow-slots.js';
import { followHeaviest } from './heaviest.js';
import { LiveGroups, usedGroups } from './live-groups.js';
import { PacedLink } from './paced-link.js';
import type { Packet } from './packet.js';
import type { LiveLinkPlan } from './plan.js';
import { Excerpt, sizeOf } from './super-packet.js';
import { onScaleOfUsed, usedFlows } from './used-flows.js';

/** Events are measured in doses of about this many, which take too little time to make a packet late. */
const DOSE = 32;
const FOLLOW_EVERY_NS = 20e6;
/** Finer series would cost a live run thousands of samples in its first second. */
const LEAST_SPAN_NS = 1e9;
const TUPLES = new FlowKeys('5tuple');

/** A rig and a classifier, fed with real packets. */
export class Shaper implements SlotOwner {
  readonly paced: PacedLink;
  readonly activity: Activity;
  readonly slots: FlowSlots;
  readonly classifier: Classifier;
  /** Packets that were still at the link when the run ended. */
  abandoned = 0;
  /** The flow of the latest arrival. */
  flow = 0;
  unmatched: Carried['unmatched'];
  /** The classifier's key for the latest arrival. */
  private key = 0;
  private largestUnmatched = 0;
  private fates: Fates | undefined;
  private readonly rig: Rig<Meters<MeasuredRun>>;
  private readonly groups: LiveGroups | undefined;
  private followAt = 0;
  private readonly excerpt = new Excerpt();
  /** Whether a rule can tell the last segment of a super-packet from the others. */
  private readonly seesLast: boolean;

  constructor(
    private readonly plan: LiveLinkPlan,
    run: number,
    catalog: Catalog,
    deliver: (packet: Packet) => void,
    clock: Clock,
    packets?: Output,
    grouping = plan.groupBy && new Grouping(plan.groupBy, true),
  ) {
    this.groups = grouping && new LiveGroups(plan.groups ?? [], grouping);
    this.activity = new Activity(plan.flows.length);
    this.rig = new Rig({ ...plan, groups: this.groups?.names }, plan.runs[run], catalog, {
      measures: MEASURE_NAMES,
      leastSpanNs: LEAST_SPAN_NS,
      startMeters,
      packets,
      observers: [this.activity],
    });
    this.classifier = new Classifier(plan.classification);
    this.seesLast = usesField(plan.classification.rules, 'bytes', 'tcpFlags');
    this.slots = new FlowSlots(plan, this.classifier, this);
    this.paced = new PacedLink(this.rig.link, plan.link, deliver, clock);
  }

  /**
   * Takes a packet that arrives at `time`, which is `now` or a little before. Returns the time that it is given, or NaN
   * if its sender, which gives `onFate`, must wait for room.
   */
  arrive(packet: Packet, time: number, now = time, onFate?: (fate: Fate) => void): number {
    const arrival = this.paced.arriveAt(time, now);
    if (packet.segments > 1 && this.seesLast) {
      this.offerApart(packet);
      return arrival;
    }
    this.classify(packet, packet, packet.segments);
    if (onFate) {
      if (!this.paced.link.queues.hasRoom(this.flow, packet.wireBytes)) {
        packet.onLeave?.();
        return NaN;
      }
      this.fates ??= new Fates(this.paced);
      this.fates.follow(packet, onFate);
    }
    this.offer(packet, packet.segments);
    return arrival;
  }

  /** Delivers what is due by `time`, and then brings the measures along. */
  advance(time: number, now = time): void {
    this.paced.advance(time, now);
    if (this.rig.sink.events.count >= DOSE) this.rig.sink.flush();
    if (now < this.followAt) return;
    this.followAt = now + FOLLOW_EVERY_NS;
    this.rig.sink.flush();
    followHeaviest(this.rig.meters, this.activity, this.paced.link.now);
  }

  worth(flow: number): number {
    const { link } = this.paced;
    if (this.rig.sink.events.count > 0) this.rig.sink.flush();
    const isBusy =
      this.activity.queued[flow] + this.activity.travelling[flow] > 0 || link.scheduler.owes?.(flow, link.now);
    return isBusy ? Infinity : this.activity.bytes[flow];
  }

  retire(flow: number, into: number): void {
    this.rig.meters.retire(flow, into);
    this.activity.retire(flow, into);
  }

  rename(flow: number, name: string): void {
    if (!this.rig.csv) return;
    this.rig.sink.flush();
    this.rig.csv.rename(flow, name);
  }

  /** Ends the run. */
  async finish(): Promise<RunResult> {
    const { plan, rig, paced } = this;
    rig.sink.flush();
    // The guarantee is judged before the packets that never had their turn are dropped. No guarantee covers a stall.
    const { guaranteeViolations } = (rig.meters.find(GuaranteeCheck) ?? rig.meters.use(Siblings)).read();
    const judged = { guaranteeViolations: paced.stalls > 0 ? null : (guaranteeViolations ?? null) };
    this.abandoned = paced.abandon();
    const run = usedFlows(
      { ...(await rig.result()), ...judged },
      plan,
      this.slots.names,
      rig.meters.find(Unfairness)?.flows,
    );
    return onScaleOfUsed(usedGroups(run), plan, rig.discipline.absoluteRates === true);
  }

  /** The segments of a super-packet differ only in the last one's size and flags. That one goes as a packet of its own. */
  private offerApart(packet: Packet): void {
    const alike = packet.segments - 1;
    this.classify(packet, this.excerpt.of(packet, 0, 1), alike);
    this.offer(packet, alike);
    const last = this.excerpt.copyOf(packet, alike);
    this.classify(last, last, 1);
    this.offer(last, 1);
  }

  /** Finds the flow of `count` segments of a packet by the headers of `sample`. */
  private classify(packet: Packet, sample: Packet, count: number): void {
    const { slots } = this;
    const { crowdedOut } = slots;
    this.key = this.classifier.classify(sample.view, 0, sample.length, sample.linkType, sample.wireBytes);
    this.flow = slots.enter(this.key, packet);
    slots.crowdedOut += (slots.crowdedOut - crowdedOut) * (count - 1);
  }

  /** Offers the segments that have just been classified. */
  private offer(packet: Packet, count: number): void {
    const { rules, flowBy } = this.plan.classification;
    const size = sizeOf(packet, 0);
    const bytes = count === packet.segments ? packet.wireBytes : count * size;
    if (!flowBy && this.key >= rules.length) this.countUnmatched(count, bytes, size);
    const group = this.groups?.of(this.classifier.innermost, count, bytes);
    this.paced.offer(this.flow, packet, group, this.traitsOfLast(), count);
  }

  private countUnmatched(packets: number, bytes: number, largest: number): void {
    this.unmatched ??= { packets: 0, bytes: 0, example: '' };
    this.unmatched.packets += packets;
    this.unmatched.bytes += bytes;
    if (largest <= this.largestUnmatched) return;
    this.largestUnmatched = largest;
    this.unmatched.example = TUPLES.nameOf(this.classifier.innermost);
  }

  private traitsOfLast(): number {
    const { headers, innermost } = this.classifier;
    if (!this.rig.reorders && !this.plan.link.ecn) return 0;
    return tupleTrait(innermost) | (headers.ecn > 0 ? ECN_CAPABLE : 0);
  }
}

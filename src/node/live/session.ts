import type { Catalog } from '../../engine/catalog.js';
import { Grouping } from '../../input/flows/grouping.js';
import type { Status } from '../../report/text/status.js';
import { goodputOf } from '../../run/live-result.js';
import type { RunOutputs } from '../../run/outputs/outputs.js';
import type { LiveResult, RunResult } from '../../run/result.js';
import { labelOn } from '../../run/variants.js';
import { Absence } from './absence.js';
import { monotonic, punctually } from './clock.js';
import type { End } from './ends/end.js';
import { Tun } from './ends/tun.js';
import type { Fate } from './fates.js';
import { Goodput } from './goodput.js';
import { CATCH_UP_NS } from './paced-link.js';
import { type Paced, paceByPoll, paceByTimers } from './pacing.js';
import type { Packet } from './packet.js';
import type { LivePlan } from './plan.js';
import { Recorder } from './recorder.js';
import { Shaper } from './shaper.js';
import { WayBack } from './way-back.js';

/** When the duration is over, the queues get this long to drain. Full ones on a slow link would take minutes. */
const DRAIN_NS = 2e9;
/** Packets that were sent before a `close` may still wait in the kernel. They get this long to be read. */
const LAST_CALL_NS = 1e9;
const STATUS_EVERY_NS = 500e6;
const STATUS_FLOWS = 16;

export interface SessionOptions {
  /** Stops the run at once. It still gives its result. */
  readonly signal: AbortSignal;
  readonly onStatus?: (statuses: Status[]) => void;
  /** It costs time for each packet. */
  readonly measuresGoodput?: boolean;
}

/** One way between the ends, shaped and measured. */
interface Way {
  readonly shaper: Shaper;
  readonly goodput: Goodput | undefined;
  readonly from: End;
  readonly to: End;
  kernelDrops: number | null;
  unplayed: number;
  unreadNs: number;
}

export type LiveRun = RunResult & { live: LiveResult };

/** One live run: carries packets from one end through a shaper to the other, and replies back, until it is over. */
export class Session implements Paced {
  onPacket: () => void = () => {};
  private readonly from: End;
  private readonly to: End;
  /** Up, and with two links down. */
  private readonly ways: Way[];
  private readonly back: WayBack | undefined;
  private readonly arrivals: Recorder | undefined;
  private readonly cues: { afterNs: number; action: () => void }[] = [];
  private readonly absence = new Absence();
  /** The longest way there and back. */
  private readonly travelNs: number;
  private startedAt = 0;
  /** From this time on, no packet is taken. */
  private closesAt = Infinity;
  private closed = false;
  /** Whether it closes as soon as a round of reading brings no packet. */
  private isClosing = false;
  private taken = 0;
  private statusAt = 0;
  private readAt = 0;
  /** What went wrong while the event loop was bringing a packet, such as a full disk. */
  private failure: unknown;

  constructor(
    private readonly plan: LivePlan,
    private readonly runIndex: number,
    catalog: Catalog,
    { from, to }: { from: End; to: End },
    files: RunOutputs,
    private readonly options: SessionOptions,
  ) {
    this.from = from;
    this.to = to;
    this.travelNs = plan.links.reduce(
      (sum, { link, flows }) =>
        sum + (link.delay ?? 0) + flows.reduce((most, { delay = 0 }) => Math.max(most, delay), 0),
      0,
    );
    this.arrivals = files.record && new Recorder(files.record, from.linkTypes);
    const departures = files.write && new Recorder(files.write, from.linkTypes);
    const [{ groupBy }] = plan.links;
    const grouping = groupBy && new Grouping(groupBy, true);
    this.ways = plan.links.map((link, way) => {
      const [near, far] = way === 0 ? [from, to] : [to, from];
      const goodput = options.measuresGoodput ? new Goodput() : undefined;
      const deliver = (packet: Packet): void => {
        departures?.write(packet, monotonic());
        far.send(packet);
        goodput?.delivered(packet, monotonic());
      };
      const shaper = new Shaper(link, runIndex, catalog, deliver, monotonic, files.packets, grouping);
      return { shaper, goodput, from: near, to: far, kernelDrops: null, unplayed: 0, unreadNs: 0 };
    });
    if (this.ways.length === 1) this.back = new WayBack(plan.reverse, catalog, from, this.ways[0].goodput);
  }

  get nextDueAt(): number {
    if (this.absence.isOpen || (this.isClosing && !this.closed)) return 0;
    const arrival = this.closed ? Infinity : this.from.nextDueAt;
    return Math.min(
      arrival,
      this.nextCueAt,
      this.nextDepartureAt,
      this.closed ? this.endsAt : this.closesAt,
      this.statusAt + STATUS_EVERY_NS,
    );
  }

  private get endsAt(): number {
    return this.closesAt + DRAIN_NS + this.travelNs;
  }

  private get nextCueAt(): number {
    return this.cues.length > 0 && !this.closed ? this.startedAt + this.cues[0].afterNs : Infinity;
  }

  private get nextDepartureAt(): number {
    return Math.min(
      this.ways[0].shaper.paced.nextDueAt,
      (this.ways.at(1)?.shaper.paced ?? this.back?.paced)?.nextDueAt ?? Infinity,
    );
  }

  /** Gives a run for each link. */
  async run(): Promise<LiveRun[]> {
    const { from, to } = this;
    this.startedAt = this.statusAt = this.readAt = monotonic();
    this.closesAt = this.startedAt + (this.plan.duration ?? Infinity);
    const [up, down] = this.ways;
    from.receive = this.guarded(
      (packet, dueAt, onFate) =>
        !this.closed && !(from.seesOutput && to.hasSent(packet)) && this.take(up, packet, dueAt, onFate),
    );
    to.receive = this.guarded(
      (packet, _, onFate) => this.back?.arrive(packet, onFate) ?? this.take(down, packet, undefined, onFate),
    );
    this.options.signal.addEventListener('abort', () => this.onPacket());
    const devices = [from, to].filter((end) => end instanceof Tun);
    await punctually(() => (from instanceof Tun ? paceByPoll(this, devices) : paceByTimers(this)));
    from.receive = to.receive = () => false;
    if (this.failure) throw this.failure;

    if (!this.closed) this.stopTaking();
    const durationNs = monotonic() - this.startedAt;
    return Promise.all(this.ways.map((way) => this.finish(way, durationNs)));
  }

  private async finish(
    { shaper, goodput, from, to, kernelDrops, unplayed, unreadNs }: Way,
    durationNs: number,
  ): Promise<LiveRun> {
    const { paced, slots, classifier } = shaper;
    if (paced.travelling > 0) to.failToSend('the run ended during their propagation delay', paced.travelling);
    const run = await shaper.finish();
    const live: LiveResult = {
      from: from.name,
      to: to.name,
      durationNs,
      latenessNs: paced.outbox.latenessNs(),
      stalls: paced.stalls,
      stalledNs: Math.round(paced.stalledNs),
      kernelDrops,
      unplayed,
      unreadNs: Math.round(unreadNs),
      malformed: classifier.malformed,
      unsent: to.unsent,
      abandoned: shaper.abandoned,
      retiredFlows: slots.retired,
      crowdedOut: slots.crowdedOut,
      payload: goodput?.read(),
      back: this.back?.read(),
      unmatched: shaper.unmatched,
    };
    const flows = run.flows.map((flow) => ({ ...flow, goodputBps: goodputOf(live, flow.name) }));
    return { ...run, flows, goodputBps: goodputOf(live), live };
  }

  /** Calls `action` this long into the run, if it lasts so long. */
  cue(afterNs: number, action: () => void): void {
    this.cues.push({ afterNs, action });
    this.cues.sort((a, b) => a.afterNs - b.afterNs);
  }

  /** Takes only the packets that are waiting already, and lets the queues drain. */
  close(): void {
    this.isClosing = true;
    this.closesAt = Math.min(this.closesAt, monotonic() + LAST_CALL_NS);
  }

  step(): boolean {
    const { from, to } = this;
    const [up, down] = this.ways;
    const { taken } = this;
    if (!this.closed) from.read();
    if (this.isClosing && this.taken === taken) this.closesAt = Math.min(this.closesAt, monotonic());
    to.read();
    const now = monotonic();
    this.absence.round(now);
    for (const way of this.ways) if (way.from.isBehind && !this.closed) way.unreadNs += now - this.readAt;
    this.readAt = now;
    up.shaper.advance(this.closed ? now : Math.min(now, from.nextDueAt), now);
    to.flush();
    (down?.shaper ?? this.back?.paced)?.advance(now);
    from.flush();
    while (this.nextCueAt <= now) this.cues.shift()?.action();
    if (now >= this.statusAt + STATUS_EVERY_NS) this.report(now);
    if (!this.closed && (now >= this.closesAt || from.exhausted)) this.stopTaking();
    if (this.options.signal.aborted || this.failure || from.fault || to.fault) return false;
    return !this.closed || (this.nextDepartureAt < Infinity && now < this.endsAt);
  }

  private stopTaking(): void {
    this.closed = true;
    const missedBy = monotonic() - CATCH_UP_NS;
    for (const way of this.ways) {
      way.kernelDrops = way.from.kernelDrops();
      way.unplayed = way.from.skipUntil(missedBy);
    }
  }

  private take({ shaper, goodput }: Way, packet: Packet, dueAt?: number, onFate?: (fate: Fate) => void): boolean {
    const now = monotonic();
    // A sender that waits for room has lost no time in the kernel.
    const arrival = shaper.arrive(packet, dueAt ?? (onFate ? now : this.absence.arrival(now)), now, onFate);
    if (Number.isNaN(arrival)) return false;
    this.taken++;
    goodput?.offered(packet, arrival, shaper.slots.names[shaper.flow]);
    this.arrivals?.write(packet, arrival);
    return true;
  }

  private guarded(receive: End['receive']): End['receive'] {
    return (packet, dueAt, onFate) => {
      try {
        return receive(packet, dueAt, onFate);
      } catch (error) {
        this.failure ??= error;
        return false;
      } finally {
        this.onPacket();
      }
    };
  }

  private report(now: number): void {
    const statuses = this.plan.links.map(({ link, runs }, way) => {
      const { activity, slots } = this.ways[way].shaper;
      return {
        label: labelOn(runs[this.runIndex].label, link.direction),
        elapsedNs: now - this.startedAt,
        linkRate: link.rate,
        flows: activity.status(STATUS_FLOWS, now - this.statusAt, (flow) => slots.names[flow]),
      };
    });
    this.options.onStatus?.(statuses);
    this.statusAt = now;
  }
}

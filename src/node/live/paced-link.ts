import { NO_FRAME } from '../../engine/link/arrivals.js';
import type { Link, Port } from '../../engine/link/link.js';
import type { LinkSettings } from '../../engine/link/settings.js';
import { DelayHistograms } from '../../engine/measures/delay-histograms.js';
import { Agenda } from '../../engine/structures/agenda.js';
import { NO_PACKET, type PacketId } from '../../engine/structures/packet-pool.js';
import { nsPerByte } from '../../engine/structures/time.js';
import { markCongestion } from '../../input/flows/congestion-mark.js';
import type { Clock } from './clock.js';
import { type Packet, PacketStore } from './packet.js';

/** After a stall the link makes up for this much lost time, in one burst, and gives up the rest. */
export const CATCH_UP_NS = 10e6;

/**
 * Runs a link against a real clock. The link keeps its own exact schedule, as in replay, and each packet is delivered
 * when the clock reaches its finish time. A late packet therefore makes no other packet late.
 *
 * Times passed in and out are the clock's. The link counts from its first packet.
 */
export class PacedLink implements Port {
  stalls = 0;
  stalledNs = 0;
  private stalledUntil = -Infinity;
  /** How far behind its time the latest arrival was. */
  private behindNs = 0;
  private zero = NaN;
  private readonly store = new PacketStore();
  private readonly held: (Packet | undefined)[] = [];
  private heldBytes = 0;
  /** The packet being offered, which is copied only if the link takes it. */
  private offered: Packet | undefined;
  /** Packets between the link and the far end. */
  private readonly line = new Agenda<Packet>();
  private travellers = 0;
  private readonly lateness = new DelayHistograms(1);
  private delivered = 0;
  private mostLate = 0;
  private readonly catchUpBytes: number;

  constructor(
    readonly link: Link,
    settings: LinkSettings,
    /** A packet has reached the far end. */
    private readonly outlet: (packet: Packet) => void,
    private readonly clock: Clock,
  ) {
    link.port = this;
    this.catchUpBytes = CATCH_UP_NS / nsPerByte(settings.rate);
  }

  /** When `advance` next has something to do; Infinity if no packet is on its way. */
  get nextDueAt(): number {
    const { link, line } = this;
    return Math.min(link.packets.size > 0 ? this.zero + link.nextEventAt : Infinity, line.nextAt);
  }

  /** Packets that have left the link, and are in the propagation delay. */
  get travelling(): number {
    return this.line.size;
  }

  /** Delivers all that is due by `time`, which is `now` or a little before. */
  advance(time: number, now = time): void {
    if (Number.isNaN(this.zero)) return;
    const { link, line } = this;
    const horizon = now - CATCH_UP_NS - this.zero;
    if (this.nextDueAt - this.zero < horizon) this.countStall(this.nextDueAt - this.zero, horizon);
    if (link.nextEventAt < horizon && link.packets.size > 1 && this.heldBytes > this.catchUpBytes) this.stall(horizon);
    link.advance(Math.max(time - this.zero, horizon, link.now));
    for (let packet = line.take(now); packet; packet = line.take(now)) {
      link.events.delivered(packet, this.deliver(packet, packet.dueAt));
    }
  }

  /** Advances to a packet's arrival, before it is offered. Returns the time that the link will give it. */
  arriveAt(time: number, now = time): number {
    if (Number.isNaN(this.zero)) this.zero = time;
    this.advance(time, now);
    const arrival = this.zero + this.link.now;
    const behindNs = now - time > CATCH_UP_NS ? arrival - time : 0;
    if (behindNs > 0) this.countStall(time - this.zero, this.link.now);
    this.behindNs = behindNs;
    return arrival;
  }

  offer(flow: number, packet: Packet, group = 0, traits = 0): void {
    this.offered = packet;
    const id = this.link.offer(flow, packet.wireBytes, NO_FRAME, undefined, group, traits);
    if (id === NO_PACKET) return;
    const copy = this.store.copy(packet);
    copy.flow = flow;
    copy.group = group;
    copy.behindNs = this.behindNs;
    this.held[id] = copy;
    this.heldBytes += packet.wireBytes;
  }

  sent(id: PacketId, lost: boolean, travelNs: number): number {
    const finish = this.zero + this.link.now;
    const packet = this.take(id);
    if (!packet) throw new RangeError('the link sent a packet that it was never offered');
    if (lost) {
      this.store.release(packet);
      return Math.max(0, this.clock() - finish);
    }
    if (this.link.labels.isMarked(id)) markCongestion(packet.view, packet.length, packet.linkType);
    if (travelNs === 0) return this.deliver(packet, finish);
    packet.delayNs = this.link.now - this.link.packets.arrival(id);
    packet.serial = this.travellers++ | 0;
    packet.dueAt = finish + travelNs;
    this.line.add(packet.dueAt, packet);
    return NaN;
  }

  dropped(id: PacketId): void {
    const packet = this.take(id);
    if (packet) this.store.release(packet);
    else this.offered?.onLeave?.();
  }

  /** Ends the run: what is still at the link counts as dropped. Returns how many packets that is. */
  abandon(): number {
    for (let packet = this.line.take(Infinity); packet; packet = this.line.take(Infinity)) {
      this.link.events.delivered(packet, this.latenessOf(packet, packet.dueAt));
    }
    const ids = this.held.flatMap((packet, id) => (packet ? [id] : []));
    this.link.abandon(ids);
    return ids.length;
  }

  /** How long after they were due the packets were delivered. */
  latenessNs(): { p50: number; p99: number; max: number } {
    const max = Math.round(this.mostLate);
    const [p50, p99] = this.delivered > 0 ? this.lateness.quantiles(0, this.delivered, [0.5, 0.99]) : [0, 0];
    return { p50: Math.min(Math.round(p50), max), p99: Math.min(Math.round(p99), max), max };
  }

  /** What was due at `from` is done only at `until`. Delays that follow each other closely are one stall. */
  private countStall(from: number, until: number): void {
    if (from > this.stalledUntil + CATCH_UP_NS) this.stalls++;
    this.stalledNs += Math.max(0, until - Math.max(from, this.stalledUntil));
    this.stalledUntil = Math.max(until, this.stalledUntil);
  }

  private latenessOf({ behindNs }: Packet, dueAt: number): number {
    return Math.max(0, this.clock() - dueAt) + behindNs;
  }

  private stall(until: number): void {
    const { link } = this;
    const steady = (time: number): number => link.capacity?.steadyTime(time) ?? time;
    const lostNs = steady(until) - steady(link.nextEventAt);
    link.stall(until);
    // Virtual time must stand still with the link. If it ran on, new packets would rank behind all that the stall held
    // up, for as long as the backlog lasted.
    if (link.scheduler.virtualTime !== undefined) link.scheduler.rebase?.(-lostNs);
  }

  private take(id: PacketId): Packet | undefined {
    const packet = this.held[id];
    if (!packet) return undefined;
    this.held[id] = undefined;
    this.heldBytes -= packet.wireBytes;
    packet.onLeave?.();
    return packet;
  }

  private deliver(packet: Packet, dueAt: number): number {
    const late = this.latenessOf(packet, dueAt);
    this.outlet(packet);
    this.store.release(packet);
    this.delivered++;
    this.lateness.add(0, late);
    if (late > this.mostLate) this.mostLate = late;
    return late;
  }
}

import { NO_FRAME } from '../../engine/link/arrivals.js';
import type { Link, Port } from '../../engine/link/link.js';
import type { LinkSettings } from '../../engine/link/settings.js';
import { NO_PACKET, type PacketId } from '../../engine/structures/packet-pool.js';
import { nsPerByte } from '../../engine/structures/time.js';
import type { Clock } from './clock.js';
import { DelayLine } from './delay-line.js';
import { latenessOf, Outbox } from './outbox.js';
import { type Packet, PacketStore } from './packet.js';
import { Excerpt, sizeOf } from './super-packet.js';

/** After a stall the link makes up for this much lost time, in one burst, and gives up the rest. */
export const CATCH_UP_NS = 10e6;

/** A packet stays in the buffer that it was read into if it fills this part of it. */
const LEAST_FILL = 1 / 4;
/** One waiting segment keeps the whole of such a buffer, so they get this much, and this many times what is waiting. */
const SPARE_BYTES = 32e6;
const MOST_WASTE = 8;

/**
 * Runs a link against a real clock. The link keeps its own exact schedule, as in replay, and each packet is delivered
 * when the clock reaches its finish time. A late packet therefore makes no other packet late. To the link, each
 * segment of a super-packet is a packet.
 *
 * Times passed in and out are the clock's. The link counts from its first packet.
 */
export class PacedLink implements Port {
  stalls = 0;
  stalledNs = 0;
  readonly outbox: Outbox;
  private stalledUntil = -Infinity;
  /** How far behind its time the latest arrival was. */
  private behindNs = 0;
  private zero = NaN;
  /** The latest reading of the clock that was passed in. */
  private now = 0;
  private readonly store = new PacketStore();
  private readonly excerpt = new Excerpt();
  /** For each of the link's packets, the real one and which of its segments it is. */
  private readonly held: (Packet | undefined)[] = [];
  private readonly indexes: number[] = [];
  private heldBytes = 0;
  private readonly line = new DelayLine();
  private readonly catchUpBytes: number;

  constructor(
    readonly link: Link,
    settings: LinkSettings,
    /** A packet, or an excerpt of a super-packet, has reached the far end. */
    outlet: (packet: Packet) => void,
    private readonly clock: Clock,
  ) {
    link.port = this;
    this.outbox = new Outbox(outlet, clock);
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
    this.runTo(time, now);
    this.outbox.flush();
  }

  /**
   * Advances to a packet's arrival, before it is offered. Returns the time that the link will give it. Segments
   * that fall due meanwhile are delivered by the next `advance`.
   */
  arriveAt(time: number, now = time): number {
    if (Number.isNaN(this.zero)) this.zero = time;
    this.runTo(time, now);
    const arrival = this.zero + this.link.now;
    const behindNs = now - time > CATCH_UP_NS ? arrival - time : 0;
    if (behindNs > 0) this.countStall(time - this.zero, this.link.now);
    this.behindNs = behindNs;
    return arrival;
  }

  /** Offers a packet, or the first `count` segments of a super-packet. */
  offer(flow: number, packet: Packet, group = 0, traits = 0, count = packet.segments): void {
    if (packet.segments > 1 && this.isWasteful(packet)) this.offerCopies(flow, packet, group, traits, count);
    else this.offerSegments(flow, packet, group, traits, count);
  }

  sent(id: PacketId, lost: boolean, travelNs: number): number {
    const { link } = this;
    const finish = this.zero + link.now;
    const packet = this.take(id);
    if (!packet) throw new RangeError('the link sent a packet that it was never offered');
    if (lost) {
      packet.release();
      return Math.max(0, this.now - finish);
    }
    const index = this.indexes[id];
    const isMarked = link.labels.isMarked(id);
    if (travelNs === 0) return this.outbox.add(packet, index, isMarked, finish, this.now);
    const traveller = this.line.add(packet, finish + travelNs);
    traveller.index = index;
    traveller.isMarked = isMarked;
    traveller.flow = link.packets.flow(id);
    traveller.group = link.labels.group(id);
    traveller.delayNs = link.now - link.packets.arrival(id);
    return NaN;
  }

  dropped(id: PacketId): void {
    this.take(id)?.release();
  }

  /** Ends the run: what is still at the link counts as dropped. Returns how many packets that is. */
  abandon(): number {
    for (let each = this.line.take(Infinity); each; each = this.line.take(Infinity)) {
      this.link.events.delivered(each, latenessOf(each.packet, each.dueAt, this.clock()));
    }
    const ids = this.held.flatMap((packet, id) => (packet ? [id] : []));
    this.link.abandon(ids);
    return ids.length;
  }

  private runTo(time: number, now: number): void {
    const { link, line, outbox } = this;
    const horizon = now - CATCH_UP_NS - this.zero;
    this.now = now;
    if (this.nextDueAt - this.zero < horizon) this.countStall(this.nextDueAt - this.zero, horizon);
    if (link.nextEventAt < horizon && link.packets.size > 1 && this.heldBytes > this.catchUpBytes) this.stall(horizon);
    link.advance(Math.max(time - this.zero, horizon, link.now));
    for (let each = line.take(now); each; each = line.take(now)) {
      link.events.delivered(each, outbox.add(each.packet, each.index, each.isMarked, each.dueAt, now));
    }
  }

  /** What was due at `from` is done only at `until`. Delays that follow each other closely are one stall. */
  private countStall(from: number, until: number): void {
    if (from > this.stalledUntil + CATCH_UP_NS) this.stalls++;
    this.stalledNs += Math.max(0, until - Math.max(from, this.stalledUntil));
    this.stalledUntil = Math.max(until, this.stalledUntil);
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

  private offerSegments(flow: number, packet: Packet, group: number, traits: number, count: number): void {
    let kept: Packet | undefined;
    for (let index = 0; index < count; index++) {
      const bytes = sizeOf(packet, index);
      const id = this.link.offer(flow, bytes, NO_FRAME, undefined, group, traits);
      if (id === NO_PACKET) continue;
      kept ??= this.keep(packet);
      kept.waiting++;
      kept.holders++;
      this.held[id] = kept;
      this.indexes[id] = index;
      this.heldBytes += bytes;
    }
    if (kept) leave(kept);
    else packet.onLeave?.();
    kept?.release();
  }

  private offerCopies(flow: number, packet: Packet, group: number, traits: number, count: number): void {
    const { onLeave } = packet;
    let waiting = count;
    this.excerpt.onLeave = () => --waiting === 0 && onLeave?.();
    for (let index = 0; index < count; index++) {
      this.offerSegments(flow, this.excerpt.copyOf(packet, index), group, traits, 1);
    }
  }

  /** Whether super-packets take too much memory for what is left of them. */
  private isWasteful(packet: Packet): boolean {
    const lentBytes = this.store.lentBytes + (packet.store?.lentBytes ?? 0);
    return lentBytes > SPARE_BYTES + MOST_WASTE * (this.heldBytes + this.line.size * sizeOf(packet, 0));
  }

  /** The packet or its copy, held as by one more segment: its first ones may be dropped while the rest are offered. */
  private keep(packet: Packet): Packet {
    const kept = packet.store && packet.length >= LEAST_FILL * packet.data.length ? packet : this.store.copy(packet);
    kept.behindNs = this.behindNs;
    kept.waiting++;
    kept.holders++;
    return kept;
  }

  private take(id: PacketId): Packet | undefined {
    const packet = this.held[id];
    if (!packet) return undefined;
    this.held[id] = undefined;
    this.heldBytes -= sizeOf(packet, this.indexes[id]);
    leave(packet);
    return packet;
  }
}

function leave(packet: Packet): void {
  if (--packet.waiting === 0) packet.onLeave?.();
}

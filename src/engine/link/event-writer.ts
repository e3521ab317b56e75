import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import { DropCause, EVENT_CAPACITY, EventKind, type EventSink, type Events } from './events.js';
import type { Labels } from './labels.js';

/** The packet on the link. The times are those of a Sent event. */
export class Transmission {
  packet = NO_PACKET;
  start = 0;
  from = 0;
  finish = 0;
  lead = 0;
}

/** What a Delivered event needs of a packet that has left the link. */
export interface Receipt {
  serial: number;
  flow: number;
  group: number;
  /** Until its finish. */
  delayNs: number;
}

/** Writes what happens at a link into its sink. */
export class EventWriter {
  private readonly events: Events;

  constructor(
    private readonly sink: EventSink,
    private readonly packets: PacketPool,
    private readonly labels: Labels,
    private readonly clock: { readonly now: number; readonly originSeconds: number },
  ) {
    this.events = sink.events;
  }

  flush(): void {
    this.sink.flush();
  }

  /** Queued, or Refused if there is a `cause`. */
  arrived(packet: PacketId, frame: number, cause: DropCause): void {
    const event = this.append(cause === DropCause.None ? EventKind.Queued : EventKind.Refused, packet, cause);
    this.events.value[event] = frame;
  }

  /** Returns the event, for `annotate`. */
  sent({ packet, start, from, lead }: Transmission, cause: DropCause): number {
    const event = this.append(EventKind.Sent, packet, cause);
    const { events, packets } = this;
    events.value[event] = packets.tag(packet);
    events.arrival[event] = packets.arrival(packet);
    events.start[event] = start;
    events.from[event] = from;
    events.lead[event] = lead;
    return event;
  }

  /** What only some links know of a Sent event. One that tells it once must tell it always. */
  annotate(event: number, late: number, due: number, travel: number): void {
    this.events.late[event] = late;
    this.events.travel[event] = travel;
    this.events.due[event] = due;
  }

  interrupted({ packet, from }: Transmission): void {
    const event = this.append(EventKind.Interrupted, packet, DropCause.None);
    this.events.from[event] = from;
  }

  evicted(packet: PacketId, cause: DropCause, sending: Transmission): void {
    const { packets } = this;
    const event = this.append(EventKind.Evicted, packet, cause);
    const hadStarted = packet === sending.packet;
    const wasHead = hadStarted || sending.packet === NO_PACKET || packets.flow(sending.packet) !== packets.flow(packet);
    this.events.arrival[event] = wasHead ? packets.arrival(packet) : Infinity;
    this.events.start[event] = hadStarted ? sending.start : this.clock.now;
  }

  budget(flow: number, time: number, bytes: number): void {
    const event = this.append(EventKind.Budget, 0, DropCause.None);
    this.events.flow[event] = flow;
    this.events.from[event] = time;
    this.events.value[event] = bytes;
  }

  delivered({ serial, flow, group, delayNs }: Receipt, late: number): void {
    const event = this.append(EventKind.Delivered, 0, DropCause.None);
    this.events.flow[event] = flow;
    this.events.packet[event] = serial;
    this.events.group[event] = group;
    this.events.value[event] = delayNs + late;
    this.annotate(event, late, 0, 0);
  }

  stalled(ns: number): void {
    this.events.value[this.append(EventKind.Stalled, 0, DropCause.None)] = ns;
  }

  private append(kind: EventKind, packet: PacketId, cause: DropCause): number {
    if (this.events.count === EVENT_CAPACITY) this.flush();
    const { events, packets, clock } = this;
    const event = events.count++;
    if (event === 0) events.originSeconds = clock.originSeconds;
    events.kind[event] = kind;
    events.cause[event] = cause;
    events.packet[event] = packet;
    events.flow[event] = packets.flow(packet);
    events.bytes[event] = packets.bytes(packet);
    events.time[event] = clock.now;
    if (this.labels.inUse) this.label(event, packet);
    return event;
  }

  /** Until labels are in use, their columns stay zero. */
  private label(event: number, packet: PacketId): void {
    this.events.overhead[event] = this.packets.bytes(packet) - this.labels.size(packet);
    this.events.group[event] = this.labels.group(packet);
    this.events.marked[event] = +this.labels.isMarked(packet);
  }
}

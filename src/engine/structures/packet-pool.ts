import { grown } from './grow.js';

/** A small whole number that stands for a packet until it is released, and is then used again. */
export type PacketId = number;

export const NO_PACKET = -1;

/** What a few packets say about themselves beyond their size. */
export interface PacketNote {
  /** How long after its arrival the packet is due, in ns. */
  readonly deadline?: number;
  /** The size that a server is told, if it may be above the actual one. */
  readonly declaredBytes?: number;
  readonly declaredNs?: number;
  /** Of work that was given as time: the bytes for which it holds the link, which need not be whole. */
  readonly exactBytes?: number;
}

// A packet is 32 bytes, two doubles and four integers, so that a deep backlog costs one cache miss a packet.
const DOUBLES = 4;
const ARRIVAL = 0;
const TAG = 1;
const INTEGERS = 8;
const FLOW = 4;
const BYTES = 5;
const ORDER = 6;
const NEXT = 7;

/** Holds the packets at one link without allocating an object for any of them. */
export class PacketPool {
  /** Packets added and not yet released. */
  size = 0;
  /** @internal */
  readonly notes = new Map<PacketId, PacketNote>();
  private doubles = new Float64Array(1024 * DOUBLES);
  private integers = new Int32Array(this.doubles.buffer);
  private firstFree = NO_PACKET;
  private added = 0;

  add(flow: number, bytes: number, arrival: number): PacketId {
    let packet = this.firstFree;
    if (packet !== NO_PACKET) this.firstFree = this.next(packet);
    else packet = this.extend();
    this.size++;
    this.doubles[packet * DOUBLES + ARRIVAL] = arrival;
    this.doubles[packet * DOUBLES + TAG] = NaN;
    this.integers[packet * INTEGERS + FLOW] = flow;
    this.integers[packet * INTEGERS + BYTES] = bytes;
    this.integers[packet * INTEGERS + ORDER] = this.added;
    this.added = (this.added + 1) | 0;
    return packet;
  }

  release(packet: PacketId): void {
    this.setNext(packet, this.firstFree);
    this.firstFree = packet;
    this.size--;
  }

  flow(packet: PacketId): number {
    return this.integers[packet * INTEGERS + FLOW];
  }

  /** The packet's length on the link, overhead included. */
  bytes(packet: PacketId): number {
    return this.integers[packet * INTEGERS + BYTES];
  }

  arrival(packet: PacketId): number {
    return this.doubles[packet * DOUBLES + ARRIVAL];
  }

  /** The scheduler's own stamp. On a dequeued packet it is the deadline, or NaN if the discipline has none. */
  tag(packet: PacketId): number {
    return this.doubles[packet * DOUBLES + TAG];
  }

  setTag(packet: PacketId, tag: number): void {
    this.doubles[packet * DOUBLES + TAG] = tag;
  }

  /** @internal Counts packets as they are added. It wraps at 32 bits, so compare two by `(a - b) | 0`. */
  order(packet: PacketId): number {
    return this.integers[packet * INTEGERS + ORDER];
  }

  /** @internal For a stand-in, which ties as its packet does. */
  setOrder(packet: PacketId, order: number): void {
    this.integers[packet * INTEGERS + ORDER] = order;
  }

  /** @internal */
  next(packet: PacketId): PacketId {
    return this.integers[packet * INTEGERS + NEXT];
  }

  /** @internal */
  setNext(packet: PacketId, next: PacketId): void {
    this.integers[packet * INTEGERS + NEXT] = next;
  }

  private extend(): PacketId {
    if (this.size * DOUBLES === this.doubles.length) {
      this.doubles = grown(this.doubles);
      this.integers = new Int32Array(this.doubles.buffer);
    }
    return this.size;
  }
}

import { grown } from '../structures/grow.js';
import type { PacketId, PacketPool } from '../structures/packet-pool.js';
import { ECN_CAPABLE, TUPLE_SHIFT } from './arrivals.js';
import { type Framing, isPlain, linkBytes } from './framing.js';

/** The bit of a packet's traits that the link sets. */
const MARKED = 2;

/** What the link knows of each packet beyond what schedulers see. A plain link keeps nothing here. */
export class Labels {
  /** False while every packet has its own size on the link, is in group 0 and has no traits. */
  inUse: boolean;
  private readonly overhead: number;
  private sizes: Int32Array | undefined;
  private groups: Int32Array | undefined = undefined;
  private traits: Int32Array | undefined = undefined;

  constructor(
    private readonly packets: PacketPool,
    private readonly framing: Framing,
  ) {
    this.overhead = framing.overhead ?? 0;
    this.sizes = isPlain(framing) ? undefined : new Int32Array(1024);
    this.inUse = this.overhead !== 0 || this.sizes !== undefined;
  }

  /** Adds a packet of its own `size` to the pool. */
  add(flow: number, size: number, now: number, group: number, traits: number): PacketId {
    const isLabelled = this.inUse || (group | traits) !== 0;
    return isLabelled ? this.addLabelled(flow, size, now, group, traits) : this.packets.add(flow, size, now);
  }

  private addLabelled(flow: number, size: number, now: number, group: number, traits: number): PacketId {
    this.inUse = true;
    const packet = this.packets.add(flow, this.sizes ? linkBytes(this.framing, size) : size + this.overhead, now);
    if (this.sizes) this.sizes = stored(this.sizes, packet, size);
    if (this.groups || group !== 0)
      this.groups = stored(this.groups ?? new Int32Array(this.packets.size), packet, group);
    if (this.traits || traits !== 0)
      this.traits = stored(this.traits ?? new Int32Array(this.packets.size), packet, traits);
    return packet;
  }

  size(packet: PacketId): number {
    return this.sizes ? this.sizes[packet] : this.packets.bytes(packet) - this.overhead;
  }

  group(packet: PacketId): number {
    return this.groups?.[packet] ?? 0;
  }

  /** A packet without headers has its flow for a 5-tuple. */
  tuple(packet: PacketId): number {
    return (this.traits?.[packet] ?? 0) >>> TUPLE_SHIFT || ~this.packets.flow(packet);
  }

  /** False if the packet is not ECN-capable. */
  mark(packet: PacketId): boolean {
    if (!this.traits || !(this.traits[packet] & ECN_CAPABLE)) return false;
    this.traits[packet] |= MARKED;
    return true;
  }

  isMarked(packet: PacketId): boolean {
    return ((this.traits?.[packet] ?? 0) & MARKED) !== 0;
  }
}

function stored(column: Int32Array, packet: PacketId, value: number): Int32Array {
  const roomy = packet < column.length ? column : grown(column, packet + 1);
  roomy[packet] = value;
  return roomy;
}

import { grown } from '../structures/grow.js';
import type { PacketId, PacketPool } from '../structures/packet-pool.js';
import { type Framing, isPlain, linkBytes } from './framing.js';

/** What the link knows of each packet beyond what schedulers see. A plain link keeps nothing here. */
export class Labels {
  /** False while every packet has its own size on the link, and is in group 0. */
  inUse: boolean;
  private readonly overhead: number;
  private sizes: Int32Array | undefined;
  private groups: Int32Array | undefined = undefined;

  constructor(
    private readonly packets: PacketPool,
    private readonly framing: Framing,
  ) {
    this.overhead = framing.overhead ?? 0;
    this.sizes = isPlain(framing) ? undefined : new Int32Array(1024);
    this.inUse = this.overhead !== 0 || this.sizes !== undefined;
  }

  /** Adds a packet of its own `size` to the pool. */
  add(flow: number, size: number, now: number, group: number): PacketId {
    return this.inUse || group !== 0 ? this.addLabelled(flow, size, now, group) : this.packets.add(flow, size, now);
  }

  private addLabelled(flow: number, size: number, now: number, group: number): PacketId {
    this.inUse = true;
    const packet = this.packets.add(flow, this.sizes ? linkBytes(this.framing, size) : size + this.overhead, now);
    if (this.sizes) this.sizes = stored(this.sizes, packet, size);
    if (this.groups || group !== 0)
      this.groups = stored(this.groups ?? new Int32Array(this.packets.size), packet, group);
    return packet;
  }

  size(packet: PacketId): number {
    return this.sizes ? this.sizes[packet] : this.packets.bytes(packet) - this.overhead;
  }

  group(packet: PacketId): number {
    return this.groups?.[packet] ?? 0;
  }
}

function stored(column: Int32Array, packet: PacketId, value: number): Int32Array {
  const roomy = packet < column.length ? column : grown(column, packet + 1);
  roomy[packet] = value;
  return roomy;
}

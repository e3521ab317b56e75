import { grown } from '../structures/grow.js';
import { type PacketId, PacketPool } from '../structures/packet-pool.js';

/** What the discipline of a level schedules in place of packets: each level needs a flow, a time and a tag of its own. */
export class StandIns {
  readonly pool = new PacketPool();
  private originals = new Int32Array(1024);

  constructor(private readonly packets: PacketPool) {}

  add(packet: PacketId, child: number, arrival: number): PacketId {
    const { pool, packets } = this;
    const standIn = pool.add(child, packets.bytes(packet), arrival);
    pool.setOrder(standIn, packets.order(packet));
    if (standIn >= this.originals.length) this.originals = grown(this.originals);
    this.originals[standIn] = packet;
    const note = packets.notes.size > 0 ? packets.notes.get(packet) : undefined;
    if (note) pool.notes.set(standIn, note);
    return standIn;
  }

  packetOf(standIn: PacketId): PacketId {
    return this.originals[standIn];
  }

  /** Returns the packet that it stood for. */
  release(standIn: PacketId): PacketId {
    if (this.pool.notes.size > 0) this.pool.notes.delete(standIn);
    this.pool.release(standIn);
    return this.originals[standIn];
  }
}

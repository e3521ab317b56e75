import { NO_PACKET, type PacketId, type PacketPool } from './packet-pool.js';

/** One first-in, first-out queue for each flow, linked through the packets themselves. */
export class FlowQueues {
  /** The head and tail of each flow, side by side. */
  private readonly ends: Int32Array;

  constructor(
    private readonly packets: PacketPool,
    flowCount: number,
  ) {
    this.ends = new Int32Array(2 * flowCount).fill(NO_PACKET);
  }

  /** The flow's oldest packet, or NO_PACKET. */
  head(flow: number): PacketId {
    return this.ends[2 * flow];
  }

  /** Appends a packet, and tells whether it is now the head. */
  push(flow: number, packet: PacketId): boolean {
    const wasEmpty = this.ends[2 * flow] === NO_PACKET;
    this.packets.setNext(packet, NO_PACKET);
    if (wasEmpty) this.ends[2 * flow] = packet;
    else this.packets.setNext(this.ends[2 * flow + 1], packet);
    this.ends[2 * flow + 1] = packet;
    return wasEmpty;
  }

  /** Removes the head of a queue that is not empty, and returns it. */
  shift(flow: number): PacketId {
    const head = this.ends[2 * flow];
    this.ends[2 * flow] = this.packets.next(head);
    return head;
  }
}

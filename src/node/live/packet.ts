import type { Receipt } from '../../engine/link/event-writer.js';
import { viewOf } from '../../input/capture/frame.js';

/** Where a relayed datagram came from, and so where its replies go. */
export interface Sender {
  readonly address: string;
  readonly port: number;
}

/** A real packet. Its content is the first `length` bytes of `data`. */
export class Packet implements Receipt {
  readonly view: DataView;
  length = 0;
  /** Above `length` if a capture cut the packet short. */
  wireBytes = 0;
  /** What the length in a capture's record counts beyond that: headers that only the capture has. */
  captureBytes = 0;
  sender: Sender | undefined;
  /** To be called when it has left the link, sent or dropped. */
  onLeave: (() => void) | undefined;
  serial = 0;
  flow = 0;
  group = 0;
  delayNs = 0;
  /** How much later than it should have the link took it, when a capture is played too slowly. */
  behindNs = 0;
  /** When it reaches the far end. */
  dueAt = 0;

  constructor(
    readonly data: Buffer,
    public linkType: number,
  ) {
    this.view = viewOf(data);
  }

  /** Says that `data` now holds a whole packet of `length` bytes. */
  holding(length: number): this {
    this.length = this.wireBytes = length;
    return this;
  }
}

/** The largest IP packet, with the IPv6 header that its length field leaves out. */
export const MOST_PACKET_BYTES = 65_535 + 40;

const LEAST_SIZE_BITS = 7;

/** Keeps copies of packets, in buffers that are used again: garbage collection would show as lateness. */
export class PacketStore {
  /** By the power of two of their size. */
  private readonly spare: Packet[][] = Array.from({ length: 32 }, () => []);

  copy(packet: Packet): Packet {
    const bits = Math.max(LEAST_SIZE_BITS, 32 - Math.clz32(packet.length));
    const copy = this.spare[bits].pop() ?? new Packet(Buffer.allocUnsafeSlow(2 ** bits), packet.linkType);
    packet.data.copy(copy.data, 0, 0, packet.length);
    copy.length = packet.length;
    copy.wireBytes = packet.wireBytes;
    copy.captureBytes = packet.captureBytes;
    copy.linkType = packet.linkType;
    copy.sender = packet.sender;
    copy.onLeave = packet.onLeave;
    return copy;
  }

  release(copy: Packet): void {
    this.spare[31 - Math.clz32(copy.data.length)].push(copy);
  }
}

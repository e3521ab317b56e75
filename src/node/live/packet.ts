import { viewOf } from '../../input/capture/frame.js';
import { LinkType } from '../../input/capture/link-types.js';

/** Where a relayed datagram came from, and so where its replies go. */
export interface Sender {
  readonly address: string;
  readonly port: number;
}

/** A real packet, or a super-packet that stands for several. Its content is the first `length` bytes of `data`. */
export class Packet {
  readonly view: DataView;
  length = 0;
  /** Above `length` if a capture cut the packet short. Of a super-packet, that of all its segments. */
  wireBytes = 0;
  /** What the length in a capture's record counts beyond that: headers that only the capture has. */
  captureBytes = 0;
  sender: Sender | undefined;
  /** To be called when it has left the link, sent or dropped, with all its segments. */
  onLeave: (() => void) | undefined;
  /** How much later than it should have the link took it, when a capture is played too slowly. */
  behindNs = 0;

  segments = 1;
  /** The payload of each segment but the last. It is 0 in an ordinary packet, and the next two then mean nothing. */
  segmentBytes = 0;
  tcpAt = 0;
  payloadAt = 0;
  /** Its segments that are at the link. */
  waiting = 0;
  /** It goes back to its store when so many have released it. */
  holders = 0;

  constructor(
    readonly data: Buffer,
    public linkType: number,
    readonly store?: PacketStore,
  ) {
    this.view = viewOf(data);
  }

  /** Says that `data` now holds a whole, ordinary packet of `length` bytes. */
  holding(length: number): this {
    this.length = this.wireBytes = length;
    this.segments = 1;
    this.segmentBytes = 0;
    return this;
  }

  release(holders = 1): void {
    this.holders -= holders;
    if (this.holders === 0) this.store?.takeBack(this);
  }
}

/** The largest IP packet, with the IPv6 header that its length field leaves out. */
export const MOST_PACKET_BYTES = 65_535 + 40;

const LEAST_SIZE_BITS = 7;

/** Lends packets, whose buffers are used again: garbage collection would show as lateness. */
export class PacketStore {
  lentBytes = 0;
  /** By the power of two of their size. */
  private readonly spare: Packet[][] = Array.from({ length: 32 }, () => []);

  /** A packet with room for `bytes`, and no holder yet. */
  lend(bytes: number): Packet {
    const bits = Math.max(LEAST_SIZE_BITS, 32 - Math.clz32(bytes));
    this.lentBytes += 1 << bits;
    return this.spare[bits].pop() ?? new Packet(Buffer.allocUnsafeSlow(1 << bits), LinkType.Raw, this);
  }

  copy(packet: Packet): Packet {
    const copy = this.lend(packet.length);
    packet.data.copy(copy.data, 0, 0, packet.length);
    copy.length = packet.length;
    copy.wireBytes = packet.wireBytes;
    copy.captureBytes = packet.captureBytes;
    copy.linkType = packet.linkType;
    copy.sender = packet.sender;
    copy.onLeave = packet.onLeave;
    copy.segments = packet.segments;
    copy.segmentBytes = packet.segmentBytes;
    copy.tcpAt = packet.tcpAt;
    copy.payloadAt = packet.payloadAt;
    return copy;
  }

  takeBack(packet: Packet): void {
    this.lentBytes -= packet.data.length;
    this.spare[31 - Math.clz32(packet.data.length)].push(packet);
  }
}

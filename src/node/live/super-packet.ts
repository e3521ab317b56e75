// A super-packet is the headers of a TCP segment with the payload of many, as segmentation offload hands it to a network
// card. Its TCP checksum is partial: the field holds the sum of the pseudo-header, for whoever sends it to complete.

import { internetChecksum, sealIpv4Header } from '../../input/capture/checksum.js';
import { LinkType } from '../../input/capture/link-types.js';
import { Tcp, TcpFlag } from '../../input/flows/protocols.js';
import { MOST_PACKET_BYTES, Packet } from './packet.js';

/** Says that an IP packet, with its TCP header at `tcpAt`, goes on the wire with `segmentBytes` of payload at a time. */
export function segment(packet: Packet, tcpAt: number, segmentBytes: number): Packet {
  packet.tcpAt = tcpAt;
  packet.payloadAt = tcpAt + 4 * (packet.data[tcpAt + Tcp.Offset] >> 4);
  packet.segmentBytes = segmentBytes;
  packet.segments = Math.max(1, Math.ceil((packet.length - packet.payloadAt) / segmentBytes));
  packet.wireBytes = packet.length + (packet.segments - 1) * packet.payloadAt;
  return packet;
}

/** The size on the wire of one segment of a packet. An ordinary packet is its own only segment. */
export function sizeOf({ segments, segmentBytes, payloadAt, wireBytes }: Packet, index: number): number {
  const full = payloadAt + segmentBytes;
  return index < segments - 1 ? full : wireBytes - index * full;
}

/** Completes a partial checksum, which covers the packet from `start` on and is stored at `field`. */
export function completeChecksum({ view, length }: Packet, start: number, field: number): void {
  // To UDP, 0 would mean that there is none.
  view.setUint16(field, internetChecksum(view, start, length) || 0xffff);
}

/** Some consecutive segments of a super-packet, as a super-packet. Only its headers are its own. */
export class Excerpt extends Packet {
  /** Where its payload is. */
  source = this.data;
  sourceAt = 0;

  constructor() {
    super(Buffer.allocUnsafeSlow(MOST_PACKET_BYTES), LinkType.Raw);
  }

  /** `whole` may be an excerpt in its turn. */
  of(whole: Packet, first: number, count: number): this {
    const { data, view } = this;
    const { tcpAt, payloadAt, segmentBytes, segments } = whole;
    const skipped = first * segmentBytes;
    this.source = whole instanceof Excerpt ? whole.source : whole.data;
    this.sourceAt = (whole instanceof Excerpt ? whole.sourceAt : payloadAt) + skipped;
    this.length = Math.min(payloadAt + count * segmentBytes, whole.length - skipped);
    for (let at = 0; at < payloadAt; at += 4) view.setInt32(at, whole.view.getInt32(at));
    if (data[0] >> 4 === 4) {
      view.setUint16(2, this.length);
      view.setUint16(4, view.getUint16(4) + first);
      sealIpv4Header(view, 0);
    } else {
      view.setUint16(4, this.length - 40);
    }
    view.setUint32(tcpAt + Tcp.Sequence, view.getUint32(tcpAt + Tcp.Sequence) + skipped);
    if (first + count < segments) data[tcpAt + Tcp.Flags] &= ~(TcpFlag.fin | TcpFlag.psh);
    // Of the pseudo-header, only the length changes (RFC 1624).
    const sum = view.getUint16(tcpAt + Tcp.Checksum) + 0xffff - (whole.length - this.length);
    view.setUint16(tcpAt + Tcp.Checksum, sum + (sum >> 16));
    segment(this, tcpAt, segmentBytes);
    return this;
  }

  /** Becomes an ordinary packet: a copy of one segment as it would be on the wire. */
  copyOf(whole: Packet, index: number): Packet {
    const { source, sourceAt, payloadAt, tcpAt, length } = this.of(whole, index, 1);
    source.copy(this.data, payloadAt, sourceAt, sourceAt + length - payloadAt);
    completeChecksum(this, tcpAt, tcpAt + Tcp.Checksum);
    return this.holding(length);
  }
}

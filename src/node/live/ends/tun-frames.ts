// Reads and writes a TUN device's packets where they lie, with readv(2) and writev(2). With IFF_VNET_HDR each comes
// after a struct virtio_net_hdr, as in <linux/virtio_net.h>.

import { internetChecksum } from '../../../input/capture/checksum.js';
import { viewOf } from '../../../input/capture/frame.js';
import { Headers } from '../../../input/flows/headers.js';
import { Protocol, Tcp } from '../../../input/flows/protocols.js';
import type { Packet } from '../packet.js';
import { completeChecksum, Excerpt, segment } from '../super-packet.js';
import type { Linux } from './linux.js';

export const OFFLOAD_HEADER_BYTES = 10;
const Field = { Flags: 0, Kind: 1, HeaderBytes: 2, SegmentBytes: 4, ChecksumStart: 6, ChecksumOffset: 8 } as const;
const NEEDS_CHECKSUM = 1;
const Kind = { Single: 0, Tcp4: 1, Tcp6: 4 } as const;

export class TunFrames {
  private readonly header = Buffer.allocUnsafeSlow(OFFLOAD_HEADER_BYTES).fill(0);
  private readonly fields = viewOf(this.header);
  /** Three struct iovec, each a word for an address and one for a length: the header, the packet, an excerpt's payload. */
  private readonly parts: Uint32Array;
  private readonly addresses = new WeakMap<Buffer, number>();
  private readonly headerBytes: number;

  constructor(
    private readonly linux: Linux,
    private readonly descriptor: number,
    hasHeader: boolean,
  ) {
    this.headerBytes = hasHeader ? OFFLOAD_HEADER_BYTES : 0;
    this.parts = new Uint32Array(new ArrayBuffer(6 * linux.wordBytes));
    this.point(0, this.header, 0, this.headerBytes);
  }

  /** Whether there was a packet. If not, errno says why. Only a super-packet is left with a partial checksum. */
  read(packet: Packet): boolean {
    const { header, fields, headerBytes } = this;
    this.point(1, packet.data, 0, packet.data.length);
    const length = this.linux.readv(this.descriptor, this.parts, 2);
    if (length < 0) return false;
    packet.holding(Math.min(length - headerBytes, packet.data.length));
    const isPartial = (header[Field.Flags] & NEEDS_CHECKSUM) !== 0;
    const start = fields.getUint16(Field.ChecksumStart, true);
    if (header[Field.Kind] === Kind.Tcp4 || header[Field.Kind] === Kind.Tcp6) {
      segment(packet, isPartial ? start : startChecksum(packet), fields.getUint16(Field.SegmentBytes, true));
    } else if (isPartial) {
      completeChecksum(packet, start, start + fields.getUint16(Field.ChecksumOffset, true));
    }
    return true;
  }

  /** Whether the kernel took the packet. If not, errno says why. */
  write(packet: Packet): boolean {
    const { data, length, segmentBytes, payloadAt } = packet;
    const isExcerpt = segmentBytes > 0 && packet instanceof Excerpt;
    this.describe(packet);
    this.point(1, data, 0, isExcerpt ? payloadAt : length);
    if (isExcerpt) this.point(2, packet.source, packet.sourceAt, length - payloadAt);
    return this.linux.writev(this.descriptor, this.parts, isExcerpt ? 3 : 2) >= 0;
  }

  private describe({ data, segments, segmentBytes, tcpAt, payloadAt }: Packet): void {
    const { header, fields } = this;
    const isPartial = segmentBytes > 0;
    header[Field.Flags] = isPartial ? NEEDS_CHECKSUM : 0;
    header[Field.Kind] = segments === 1 ? Kind.Single : data[0] >> 4 === 4 ? Kind.Tcp4 : Kind.Tcp6;
    fields.setUint16(Field.HeaderBytes, isPartial ? payloadAt : 0, true);
    fields.setUint16(Field.SegmentBytes, segmentBytes, true);
    fields.setUint16(Field.ChecksumStart, tcpAt, true);
    fields.setUint16(Field.ChecksumOffset, Tcp.Checksum, true);
  }

  private point(part: number, memory: Buffer, at: number, length: number): void {
    let address = this.addresses.get(memory);
    if (address === undefined) {
      address = Number(this.linux.addressOf(memory));
      this.addresses.set(memory, address);
    }
    const word = this.linux.wordBytes / 4;
    this.parts[2 * part * word] = address + at;
    if (word === 2) this.parts[4 * part + 1] = (address + at) / 2 ** 32;
    this.parts[(2 * part + 1) * word] = length;
  }
}

const headers = new Headers();

/** Makes the checksum partial, which it is not if a network card has merged the packet. Returns where TCP starts. */
function startChecksum({ view, length, linkType }: Packet): number {
  headers.decode(view, 0, length, linkType);
  const { version, transportOffset: tcp } = headers;
  const [from, to] = version === 4 ? [12, 20] : [8, 40];
  view.setUint16(tcp + Tcp.Checksum, 0xffff - internetChecksum(view, from, to, Protocol.tcp + length - tcp));
  return tcp;
}

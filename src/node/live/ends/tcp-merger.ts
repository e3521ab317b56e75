// Merges TCP segments that are due together into one write, as a network card's receive offload does. A write for each
// packet, with the receiver's work on it, costs too much at a gigabit. The kernel splits them again if it forwards them.
import { internetChecksum, sealIpv4Header } from '../../../input/capture/checksum.js';
import { viewOf } from '../../../input/capture/frame.js';
import { Protocol } from '../../../input/flows/protocols.js';
import { MOST_PACKET_BYTES, type Packet } from '../packet.js';

/** struct virtio_net_hdr, which comes before each packet of a device opened with IFF_VNET_HDR. */
export const OFFLOAD_HEADER_BYTES = 10;
const NEEDS_CHECKSUM = 1;
const GSO_TCP4 = 1;
const GSO_TCP6 = 4;

const Tcp = { Sequence: 4, Ack: 8, Offset: 12, Flags: 13, Checksum: 16, LeastBytes: 20 } as const;
const ACK = 0x10;
const PUSH = 0x08;
const MOST_TRAINS = 8;

/** Where the TCP header starts in a sound data segment with no IP options and no special flags, or else 0. */
function tcpOffset({ data, view, length }: Packet): number {
  if (length < 40 + Tcp.LeastBytes) return 0;
  const isIp4 = data[0] === 0x45 && data[9] === Protocol.tcp && (view.getUint16(6) & 0x3fff) === 0;
  const tcp = isIp4 ? 20 : data[0] >> 4 === 6 && data[6] === Protocol.tcp ? 40 : 0;
  if (tcp === 0 || length !== (isIp4 ? view.getUint16(2) : 40 + view.getUint16(4))) return 0;
  const headerBytes = 4 * (data[tcp + Tcp.Offset] >> 4);
  if ((data[tcp + Tcp.Flags] & ~PUSH) !== ACK || headerBytes < Tcp.LeastBytes || tcp + headerBytes >= length) return 0;
  // Nobody checks a merged packet again, so a damaged one must go alone. The addresses lie just before the TCP header.
  return internetChecksum(view, isIp4 ? 12 : 8, length, Protocol.tcp + length - tcp) === 0 ? tcp : 0;
}

/** Consecutive segments of one connection. */
class Train {
  segments = 0;
  ports = 0;
  readonly frame = Buffer.alloc(OFFLOAD_HEADER_BYTES + MOST_PACKET_BYTES);
  private readonly data = this.frame.subarray(OFFLOAD_HEADER_BYTES);
  private readonly view = viewOf(this.data);
  private length = 0;
  private tcp = 0;
  private payload = 0;
  private segmentBytes = 0;

  start(packet: Packet, tcp: number): void {
    this.length = packet.data.copy(this.data, 0, 0, packet.length);
    this.segments = 1;
    this.tcp = tcp;
    this.payload = tcp + 4 * (packet.data[tcp + Tcp.Offset] >> 4);
    this.segmentBytes = this.length - this.payload;
    this.ports = tcp > 0 ? packet.view.getInt32(tcp) : 0;
  }

  /** Adds the packet's payload if it is the next segment, and tells whether it was. */
  append(packet: Packet, tcp: number): boolean {
    const bytes = packet.length - this.payload;
    const sent = this.length - this.payload;
    const fits =
      bytes <= this.segmentBytes && sent === this.segments * this.segmentBytes && this.length + bytes <= 65_535;
    if (tcp !== this.tcp || !fits || !this.hasHeadersOf(packet)) return false;
    if (packet.view.getInt32(tcp + Tcp.Sequence) !== ((this.view.getInt32(tcp + Tcp.Sequence) + sent) | 0))
      return false;
    this.length += packet.data.copy(this.data, this.length, this.payload, packet.length);
    this.data[tcp + Tcp.Flags] |= packet.data[tcp + Tcp.Flags];
    this.segments++;
    return true;
  }

  /** Makes `frame` ready to write, and returns its size. */
  seal(): number {
    const { frame, view, tcp, length } = this;
    frame.fill(0, 0, OFFLOAD_HEADER_BYTES);
    if (this.segments === 1) return OFFLOAD_HEADER_BYTES + length;
    const isIp4 = tcp === 20;
    frame[0] = NEEDS_CHECKSUM;
    frame[1] = isIp4 ? GSO_TCP4 : GSO_TCP6;
    frame.writeUInt16LE(this.payload, 2);
    frame.writeUInt16LE(this.segmentBytes, 4);
    frame.writeUInt16LE(tcp, 6);
    frame.writeUInt16LE(Tcp.Checksum, 8);
    view.setUint16(isIp4 ? 2 : 4, isIp4 ? length : length - tcp);
    if (isIp4) sealIpv4Header(view, 0);
    // The kernel goes on from the sum of the pseudo-header.
    view.setUint16(
      tcp + Tcp.Checksum,
      0xffff - internetChecksum(view, isIp4 ? 12 : 8, tcp, Protocol.tcp + length - tcp),
    );
    return OFFLOAD_HEADER_BYTES + length;
  }

  /** Whether the headers agree in all but lengths, checksums, the IPv4 id, the sequence number and the push flag. */
  private hasHeadersOf({ data }: Packet): boolean {
    const { tcp } = this;
    const ip =
      tcp === 20
        ? this.agrees(data, 0, 2) && this.agrees(data, 6, 10)
        : this.agrees(data, 0, 4) && this.agrees(data, 6, 12);
    return (
      ip &&
      this.agrees(data, 12, tcp + Tcp.Sequence) &&
      this.agrees(data, tcp + Tcp.Ack, tcp + Tcp.Flags) &&
      this.agrees(data, tcp + Tcp.Flags + 1, tcp + Tcp.Checksum) &&
      this.agrees(data, tcp + Tcp.Checksum + 2, this.payload)
    );
  }

  private agrees(data: Buffer, from: number, to: number): boolean {
    for (let at = from; at < to; at++) if (data[at] !== this.data[at]) return false;
    return true;
  }
}

/** Holds packets until `flush`. Those of one connection keep their order. */
export class TcpMerger {
  private readonly trains = Array.from({ length: MOST_TRAINS }, () => new Train());
  private used = 0;

  constructor(private readonly write: (frame: Buffer, length: number, packets: number) => void) {}

  add(packet: Packet): void {
    const tcp = tcpOffset(packet);
    const own = tcp > 0 ? this.trainOf(packet.view.getInt32(tcp)) : undefined;
    if (own?.append(packet, tcp)) return;
    if (own || tcp === 0 || this.used === MOST_TRAINS) this.flush();
    this.trains[this.used++].start(packet, tcp);
    if (tcp === 0) this.flush();
  }

  flush(): void {
    for (let index = 0; index < this.used; index++) {
      const train = this.trains[index];
      this.write(train.frame, train.seal(), train.segments);
    }
    this.used = 0;
  }

  private trainOf(ports: number): Train | undefined {
    for (let index = 0; index < this.used; index++) if (this.trains[index].ports === ports) return this.trains[index];
    return undefined;
  }
}

import { CUT } from './ether-types.js';
import { findIp } from './link-layer.js';
import { hasPorts, Protocol } from './protocols.js';

export const Fragment = { None: 0, First: 1, Later: 2 } as const;

/** IPv6 extension headers: RFC 8200, section 4. */
const Extension = { HopByHop: 0, Routing: 43, Fragment: 44, Options: 60 } as const;

/**
 * The fields of one IP header of a packet and of the transport header under it. One object is reused for every
 * packet. Offsets are into the view that was decoded, and a field that the packet lacks is -1.
 */
export class Headers {
  /** 4 or 6, or 0 for what is not IP. */
  version = 0;
  ipOffset = -1;
  /** The length that the IP header states, itself included. 0 in some offloaded packets. */
  ipBytes = 0;
  protocol = -1;
  dscp = -1;
  ecn = -1;
  /** The outermost VLAN id. Inside a tunnel, that of the inner frame if it has one. */
  vlan = -1;
  /** An IPv4 address, or the first word of an IPv6 address. */
  source = 0;
  destination = 0;
  /** For IPv6, the other three words of the source, and then of the destination. */
  readonly tails = new Int32Array(6);
  /** May lie beyond the captured bytes. */
  transportOffset = -1;
  sourcePort = -1;
  destinationPort = -1;
  /** Set by `decodeTcpFlags`. */
  tcpFlags = -1;
  /** The size of the whole packet, for rules. No header gives it, so whoever tries them sets it. */
  wireBytes = -1;
  fragment: number = Fragment.None;
  fragmentId = 0;

  /** Reads what there is of the outermost headers, and never throws. Returns false if a header is broken or cut short. */
  decode(view: DataView, offset: number, capturedBytes: number, linkType: number): boolean {
    const end = offset + capturedBytes;
    this.clear();
    const ip = findIp(view, offset, end, linkType, this);
    return ip < 0 ? ip !== CUT : this.decodeIp(view, ip, end);
  }

  /** The same from an IP header on, after `clear`. */
  decodeIp(view: DataView, ip: number, end: number): boolean {
    if (ip + 20 > end) return false;
    const version = view.getUint8(ip) >> 4;
    const whole = version === 4 ? this.decodeIpv4(view, ip) : version === 6 && this.decodeIpv6(view, ip, end);
    if (!whole || this.fragment === Fragment.Later || !hasPorts(this.protocol)) return whole;
    if (this.transportOffset + 4 > end || (this.ipBytes > 0 && this.transportOffset + 4 > ip + this.ipBytes))
      return false;
    const ports = view.getInt32(this.transportOffset);
    this.sourcePort = ports >>> 16;
    this.destinationPort = ports & 0xffff;
    return true;
  }

  /** Apart from `decode`, since few rules need it. Returns false if the flags are cut off. */
  decodeTcpFlags(view: DataView, end: number): boolean {
    if (this.protocol !== Protocol.tcp || this.fragment === Fragment.Later) return true;
    if (this.transportOffset + 14 > end) return false;
    this.tcpFlags = view.getUint8(this.transportOffset + 13);
    return true;
  }

  /** Sets the version and both addresses, from their words. */
  setAddresses(source: readonly number[], destination: readonly number[]): void {
    this.version = source.length === 1 ? 4 : 6;
    [this.source, this.destination] = [source[0], destination[0]];
    if (this.version === 6) this.tails.set([...source.slice(1), ...destination.slice(1)]);
  }

  /** Makes the 5-tuple that of a reply. */
  turnAround(): void {
    [this.source, this.destination] = [this.destination, this.source];
    [this.sourcePort, this.destinationPort] = [this.destinationPort, this.sourcePort];
    if (this.version === 6) this.tails.set([...this.tails.subarray(3), ...this.tails.subarray(0, 3)]);
  }

  /** Makes these the headers of a packet that is not IP. */
  clear(): void {
    this.version = 0;
    this.ipOffset = this.transportOffset = -1;
    this.protocol = this.dscp = this.ecn = this.vlan = this.sourcePort = this.destinationPort = this.tcpFlags = -1;
    this.fragment = Fragment.None;
  }

  private decodeIpv4(view: DataView, ip: number): boolean {
    const first = view.getInt32(ip);
    const headerBytes = (first >> 22) & 0x3c;
    if (headerBytes < 20) return false;
    this.version = 4;
    this.ipOffset = ip;
    this.ipBytes = first & 0xffff;
    this.dscp = (first >> 18) & 0x3f;
    this.ecn = (first >> 16) & 3;
    this.protocol = view.getUint8(ip + 9);
    this.source = view.getInt32(ip + 12);
    this.destination = view.getInt32(ip + 16);
    const fragmentation = view.getUint16(ip + 6) & 0x3fff;
    if (fragmentation !== 0) {
      this.fragment = fragmentation & 0x1fff ? Fragment.Later : Fragment.First;
      this.fragmentId = view.getUint16(ip + 4);
    }
    if (this.fragment !== Fragment.Later) this.transportOffset = ip + headerBytes;
    return true;
  }

  private decodeIpv6(view: DataView, ip: number, end: number): boolean {
    if (ip + 40 > end) return false;
    const payloadBytes = view.getUint16(ip + 4);
    this.version = 6;
    this.ipOffset = ip;
    this.ipBytes = payloadBytes && 40 + payloadBytes;
    this.dscp = (view.getUint16(ip) >> 6) & 0x3f;
    this.ecn = (view.getUint8(ip + 1) >> 4) & 3;
    this.protocol = view.getUint8(ip + 6);
    this.source = view.getInt32(ip + 8);
    this.destination = view.getInt32(ip + 24);
    for (let word = 0; word < 3; word++) {
      this.tails[word] = view.getInt32(ip + 12 + 4 * word);
      this.tails[word + 3] = view.getInt32(ip + 28 + 4 * word);
    }
    return this.skipExtensions(view, ip + 40, end);
  }

  private skipExtensions(view: DataView, start: number, end: number): boolean {
    let at = start;
    while (isExtension(this.protocol)) {
      if (at + 8 > end) return false;
      const kind = this.protocol;
      this.protocol = view.getUint8(at);
      if (kind === Extension.Fragment) {
        const fragmentation = view.getUint16(at + 2) & 0xfff9;
        if (fragmentation !== 0) this.fragment = fragmentation === 1 ? Fragment.First : Fragment.Later;
        this.fragmentId = view.getInt32(at + 4);
        if (this.fragment === Fragment.Later) return true;
        at += 8;
      } else {
        at += 8 + view.getUint8(at + 1) * (kind === Protocol.ah ? 4 : 8);
      }
    }
    this.transportOffset = at;
    return true;
  }
}

export function isExtension(protocol: number): boolean {
  return (
    protocol === Extension.HopByHop ||
    protocol === Extension.Routing ||
    protocol === Extension.Fragment ||
    protocol === Extension.Options ||
    protocol === Protocol.ah
  );
}

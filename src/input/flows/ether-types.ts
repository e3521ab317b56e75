// Finds the IP header behind an EtherType, through the tags and labels that switches put before it.
import { internetChecksum } from '../capture/checksum.js';

export const NOT_IP = -1;
/** The captured bytes end before the IP header. */
export const CUT = -2;

export const EtherType = {
  Ipv4: 0x0800,
  Ipv6: 0x86dd,
  /** A whole Ethernet frame follows. */
  Bridged: 0x6558,
  Mpls: 0x8847,
  MplsMulticast: 0x8848,
  PppoeSession: 0x8864,
  Macsec: 0x88e5,
  Nsh: 0x894f,
  Trill: 0x22f3,
  /** Up to this, the field is an IEEE 802.3 length, and an LLC header follows. */
  LargestLength: 1500,
} as const;

/** The size of each tag of fixed size, up to and with the EtherType that follows it. */
const TAG_BYTES = new Map<number, number>([
  [0x8926, 6], // VN-Tag
  [0x893f, 8], // 802.1BR E-tag
  [0x8909, 8], // Cisco MetaData
  [0x892f, 6], // HSR
  [0xf1c1, 6], // 802.1CB R-tag
  [0x88e7, 18], // 802.1ah I-tag, with the customer's addresses
  [0x8903, 16], // FabricPath, likewise
  [EtherType.Bridged, 14],
]);

/** What the "next protocol" numbers of NSH and VXLAN-GPE stand for, from 1. */
const NEXT_PROTOCOLS = [EtherType.Ipv4, EtherType.Ipv6, EtherType.Bridged, EtherType.Nsh, EtherType.Mpls];
const PppProtocol = { Ipv4: 0x21, Ipv6: 0x57, Mpls: 0x281, MplsMulticast: 0x283 } as const;
const Macsec = { HasChannel: 0x20, EncryptedOrChanged: 0x0c } as const;
/** More tags than any network stacks. */
const MOST_TAGS = 16;

export interface Tagged {
  /** Set to the first VLAN id on the way, if it is -1. */
  vlan: number;
}

/** 802.1Q, 802.1ad, and the numbers that vendors used before the latter. */
function isVlan(type: number): boolean {
  return type === 0x8100 || type === 0x88a8 || type === 0x9100 || type === 0x9200 || type === 0x9300;
}

export function typeOfNextProtocol(protocol: number): number | undefined {
  return NEXT_PROTOCOLS[protocol - 1];
}

/** The offset of the IP header in what has `firstType` and lies from `start` to `end`, or NOT_IP, or CUT. */
export function underEtherType(view: DataView, start: number, end: number, firstType: number, out: Tagged): number {
  let at = start;
  let type: number | undefined = firstType;
  for (let tags = 0; tags <= MOST_TAGS && type !== undefined; tags++) {
    if (type === EtherType.Ipv4 || type === EtherType.Ipv6) return at;
    if (type === EtherType.Mpls || type === EtherType.MplsMulticast) return underMpls(view, at, end, out);
    if (type === EtherType.PppoeSession) return underPpp(view, at + 6, end, out);
    if (type === EtherType.Nsh) {
      // RFC 8300, section 2.2.
      if (at + 4 > end) return CUT;
      type = typeOfNextProtocol(view.getUint8(at + 3));
      at += 4 * (view.getUint8(at + 1) & 0x3f);
      continue;
    }
    if (isVlan(type)) {
      if (at + 4 > end) return CUT;
      if (out.vlan < 0) out.vlan = view.getUint16(at) & 0xfff;
      at += 4;
    } else if (type > EtherType.LargestLength) {
      const size = tagBytes(view, at, end, type);
      if (size < 0) return size;
      at += size;
      if (at > end) return CUT;
    } else if (isSnap(view, at, end)) {
      at += 8;
    } else {
      return underPlainLlc(view, at, end);
    }
    type = view.getUint16(at - 2);
  }
  return NOT_IP;
}

/** The size of a tag with the EtherType after it, or NOT_IP, or CUT. */
function tagBytes(view: DataView, at: number, end: number, type: number): number {
  if (type !== EtherType.Macsec && type !== EtherType.Trill) return TAG_BYTES.get(type) ?? NOT_IP;
  if (at + 2 > end) return CUT;
  // RFC 6325, section 3.1: options, and then a whole frame.
  if (type === EtherType.Trill) return 6 + 4 * ((view.getUint16(at) >> 6) & 0x1f) + 14;
  const control = view.getUint8(at);
  if (control & Macsec.EncryptedOrChanged) return NOT_IP;
  return control & Macsec.HasChannel ? 16 : 8;
}

/** LLC with a SNAP header that ends in an EtherType: RFC 1042, or IEEE 802.1H. */
function isSnap(view: DataView, at: number, end: number): boolean {
  if (at + 8 > end || view.getUint32(at) !== 0xaaaa0300) return false;
  const organisation = view.getUint16(at + 4);
  return organisation === 0 || organisation === 0xf8;
}

/** LLC has a service access point for IP, which hardly anything uses. What is cut short may have been SNAP. */
function underPlainLlc(view: DataView, at: number, end: number): number {
  if (at + 8 > end) return at >= end || view.getUint8(at) === 0xaa ? CUT : NOT_IP;
  return view.getUint32(at) >>> 8 === 0x060603 ? at + 3 : NOT_IP;
}

/** Where nothing says what comes at `at`, its first four bits tell IP. */
export function ipByVersion(view: DataView, at: number, end: number): number {
  if (at >= end) return CUT;
  const version = view.getUint8(at) >> 4;
  return version === 4 || version === 6 ? at : NOT_IP;
}

/** A label stack does not say what it carries, so routers too go by what follows it (RFC 4928). */
function underMpls(view: DataView, start: number, end: number, out: Tagged): number {
  let at = start + 4;
  while (at < end && (view.getUint8(at - 2) & 1) === 0) at += 4;
  const ip = ipByVersion(view, at, end);
  if (ip === CUT) return CUT;
  // An Ethernet pseudowire (RFC 4448) may start with a control word, whose first four bits are 0.
  const frame = view.getUint8(at) < 0x10 && ipInFrame(view, at + 4, end) >= 0 ? at + 4 : at;
  const bridged = ipInFrame(view, frame, end);
  // A MAC address can start like an IP header, and an IP address can hold an EtherType. A checksum settles it.
  if (bridged < 0 || (ip >= 0 && !isSoundIpv4(view, bridged, end))) return ip;
  return underEtherType(view, frame, end, EtherType.Bridged, out);
}

/** The offset of the IP header, if the bytes look like an Ethernet frame with one under VLAN tags at most. */
function ipInFrame(view: DataView, frame: number, end: number): number {
  let at = frame + 14;
  while (at < end && isVlan(view.getUint16(at - 2))) at += 4;
  if (at >= end) return NOT_IP;
  const type = view.getUint16(at - 2);
  const version = view.getUint8(at) >> 4;
  return (type === EtherType.Ipv4 && version === 4) || (type === EtherType.Ipv6 && version === 6) ? at : NOT_IP;
}

function isSoundIpv4(view: DataView, ip: number, end: number): boolean {
  return ip + 20 <= end && view.getUint8(ip) === 0x45 && internetChecksum(view, ip, ip + 20) === 0;
}

/** RFC 1661. An odd first byte is a protocol number compressed to one byte. */
export function underPpp(view: DataView, at: number, end: number, out: Tagged): number {
  if (at + 2 > end) return CUT;
  const compressed = (view.getUint8(at) & 1) === 1;
  const protocol = compressed ? view.getUint8(at) : view.getUint16(at);
  if (protocol === PppProtocol.Ipv4 || protocol === PppProtocol.Ipv6) return at + (compressed ? 1 : 2);
  return protocol === PppProtocol.Mpls || protocol === PppProtocol.MplsMulticast
    ? underMpls(view, at + 2, end, out)
    : NOT_IP;
}

// Finds the outermost IP header under each kind of link-layer header.
import { LinkType } from '../capture/link-types.js';
import { NFULA_PAYLOAD, radiotapPads } from '../capture/wire-size.js';
import { CUT, EtherType, NOT_IP, type Tagged, underEtherType, underPpp } from './ether-types.js';

/** AF_INET, and AF_INET6 as Linux, Windows and the BSDs each number it. */
const IP_FAMILIES = [2, 10, 23, 24, 28, 30];
const COOKED_LLC = 4;
const ARPHRD_NETLINK = 824;

/** The offset of the IP header in the frame from `at` to `end`, or NOT_IP, or CUT. */
export function findIp(view: DataView, at: number, end: number, linkType: number, out: Tagged): number {
  out.vlan = -1;
  if (linkType !== LinkType.Ethernet) return underOtherLink(view, at, end, linkType, out);
  if (at + 14 > end) return CUT;
  const type = view.getUint16(at + 12);
  return type === EtherType.Ipv4 ? at + 14 : underEtherType(view, at + 14, end, type, out);
}

function underOtherLink(view: DataView, at: number, end: number, linkType: number, out: Tagged): number {
  switch (linkType) {
    case LinkType.Raw:
    case LinkType.LegacyRaw:
    case LinkType.OpenBsdRaw:
    case LinkType.Ipv4:
    case LinkType.Ipv6:
      return at;
    case LinkType.Null:
    case LinkType.Loop:
      return at + 4 > end ? CUT : underLoopback(view, at, end, out);
    case LinkType.LinuxSll:
      return at + 16 > end
        ? CUT
        : underCooked(view, at + 16, end, view.getUint16(at + 2), view.getUint16(at + 14), out);
    case LinkType.LinuxSll2:
      return at + 20 > end ? CUT : underCooked(view, at + 20, end, view.getUint16(at + 8), view.getUint16(at), out);
    case LinkType.Ppp:
    case LinkType.PppHdlc:
    case LinkType.CiscoHdlc:
      return underSerial(view, at, end, out);
    case LinkType.PppWithDirection:
      return underSerial(view, at + 1, end, out);
    case LinkType.PppEther:
      return underPpp(view, at + 6, end, out);
    case LinkType.Wifi:
      return underWifi(view, at, end, false, out);
    case LinkType.Radiotap:
      if (at + 8 > end) return CUT;
      return underWifi(view, at + view.getUint16(at + 2, true), end, radiotapPads(view, at, end), out);
    case LinkType.Ppi:
      return underPpi(view, at, end, out);
    case LinkType.Nflog:
      return underNflog(view, at, end);
    default:
      return NOT_IP;
  }
}

function underLlc(view: DataView, at: number, end: number, out: Tagged): number {
  return underEtherType(view, at, end, EtherType.LargestLength, out);
}

/** An address family, in the byte order of the machine that captured it. Some drivers put a serial header there. */
function underLoopback(view: DataView, at: number, end: number, out: Tagged): number {
  if (view.getUint16(at + 1) !== 0) return underSerial(view, at, end, out);
  return IP_FAMILIES.includes(view.getUint8(at) | view.getUint8(at + 3)) ? at + 4 : NOT_IP;
}

function underCooked(view: DataView, at: number, end: number, device: number, type: number, out: Tagged): number {
  const unframed = device === ARPHRD_NETLINK || (type <= EtherType.LargestLength && type !== COOKED_LLC);
  return unframed ? NOT_IP : underEtherType(view, at, end, type, out);
}

/** PPP with or without its address and control bytes (RFC 1662), or Cisco's HDLC. */
function underSerial(view: DataView, at: number, end: number, out: Tagged): number {
  if (at + 4 > end) return CUT;
  const address = view.getUint8(at);
  if (address === 0x0f || address === 0x8f) return underEtherType(view, at + 4, end, view.getUint16(at + 2), out);
  return underPpp(view, address === 0xff ? at + 2 : at, end, out);
}

/** IEEE 802.11, 9.3.2. Only a data frame that is not encrypted shows its IP header. */
function underWifi(view: DataView, at: number, end: number, padded: boolean, out: Tagged): number {
  if (at + 2 > end) return CUT;
  const kind = view.getUint8(at);
  const flags = view.getUint8(at + 1);
  const carriesData = (kind & 0x4f) === 0x08;
  if (!carriesData) return NOT_IP;
  let size = (flags & 3) === 3 ? 30 : 24;
  let aggregate = false;
  let mesh = false;
  if (kind & 0x80) {
    aggregate = at + size < end && (view.getUint8(at + size) & 0x80) !== 0;
    mesh = at + size + 1 < end && (view.getUint8(at + size + 1) & 1) !== 0;
    size += flags & 0x80 ? 6 : 2;
  }
  if (padded) size = (size + 3) & ~3;
  // An aggregate goes by its first subframe.
  if (aggregate) size += 14;
  // Outside a mesh that bit means something else, and the LLC header follows at once.
  if (mesh && at + size < end && view.getUint8(at + size) < 3) size += 6 + 6 * view.getUint8(at + size);
  return at + size > end ? CUT : underLlc(view, at + size, end, out);
}

function underPpi(view: DataView, at: number, end: number, out: Tagged): number {
  if (at + 8 > end) return CUT;
  const inner = view.getUint32(at + 4, true);
  return inner === LinkType.Ppi ? NOT_IP : findIp(view, at + view.getUint16(at + 2, true), end, inner, out);
}

/** Netfilter's log: a list of attributes, in the byte order of the machine that captured it. One is the packet. */
function underNflog(view: DataView, start: number, end: number): number {
  if (start + 8 > end) return CUT;
  if (!IP_FAMILIES.includes(view.getUint8(start))) return NOT_IP;
  // Attribute types are small, which shows the byte order.
  const little = (view.getUint16(start + 6, true) & 0x3f00) === 0;
  for (let at = start + 4; at + 4 <= end; ) {
    if ((view.getUint16(at + 2, little) & 0x3fff) === NFULA_PAYLOAD) return at + 4;
    at += Math.max(4, (view.getUint16(at, little) + 3) & ~3);
  }
  return CUT;
}

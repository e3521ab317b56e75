// Finds the IP header inside each kind of tunnel.

import {
  CUT,
  EtherType,
  ipByVersion,
  NOT_IP,
  type Tagged,
  typeOfNextProtocol,
  underEtherType,
  underPpp,
} from './ether-types.js';
import { Protocol, UDP_HEADER_BYTES } from './protocols.js';

export type Tunnel = 'ip' | 'gre' | 'vxlan' | 'geneve' | 'gtp';

export const GreFlag = { Checksum: 0x8000, Routing: 0x4000, Key: 0x2000, Sequence: 0x1000, Ack: 0x80 } as const;
const GreType = { Ppp: 0x880b, Erspan: 0x88be, Erspan3: 0x22eb } as const;
const ErspanFrame = { Ethernet: 0, Ip: 2 } as const;
const VxlanFlag = { Vni: 0x08, NextProtocol: 0x04 } as const;
const GtpFlag = { Extension: 0x04, AnyOption: 0x07 } as const;
const GTP_USER_DATA = 0xff;

function tunnelAtPort(port: number): Tunnel | undefined {
  // 4790 is VXLAN-GPE's port, and 8472 the one that Linux uses unless told otherwise.
  if (port === 4789 || port === 4790 || port === 8472) return 'vxlan';
  if (port === 6081) return 'geneve';
  return port === 2152 ? 'gtp' : undefined;
}

/** The kind of tunnel that a protocol and its ports suggest. */
export function tunnelOf(protocol: number, sourcePort: number, destinationPort: number): Tunnel | undefined {
  if (protocol === Protocol.udp) return tunnelAtPort(destinationPort) ?? tunnelAtPort(sourcePort);
  if (protocol === Protocol.gre) return 'gre';
  return protocol === Protocol.ipip || protocol === Protocol.ipv6 ? 'ip' : undefined;
}

/** The offset of the IP header in a tunnel whose outer IP headers end at `at`, or NOT_IP, or CUT. */
export function underTunnel(view: DataView, at: number, end: number, tunnel: Tunnel, out: Tagged): number {
  if (tunnel === 'ip') return at;
  if (tunnel === 'gre') return underGre(view, at, end, out);
  const header = at + UDP_HEADER_BYTES;
  if (header + 8 > end) return CUT;
  if (tunnel === 'gtp') return underGtp(view, header, end);
  return tunnel === 'vxlan' ? underVxlan(view, header, end, out) : underGeneve(view, header, end, out);
}

/** In a tunnel's header, a small number is no 802.3 length. */
function underType(view: DataView, at: number, end: number, type: number | undefined, out: Tagged): number {
  return type === undefined || type <= EtherType.LargestLength ? NOT_IP : underEtherType(view, at, end, type, out);
}

/** RFC 7348, and its Generic Protocol Extension. */
function underVxlan(view: DataView, at: number, end: number, out: Tagged): number {
  const flags = view.getUint8(at);
  if (flags & VxlanFlag.NextProtocol)
    return underType(view, at + 8, end, typeOfNextProtocol(view.getUint8(at + 3)), out);
  return flags & VxlanFlag.Vni ? underEtherType(view, at + 8, end, EtherType.Bridged, out) : NOT_IP;
}

/** RFC 8926. The first byte holds the version, 0, above the number of words of options. */
function underGeneve(view: DataView, at: number, end: number, out: Tagged): number {
  const words = view.getUint8(at);
  return words > 0x3f ? NOT_IP : underType(view, at + 8 + 4 * words, end, view.getUint16(at + 2), out);
}

/** 3GPP TS 29.281, section 5. Each extension header starts with its size, and ends with the type of the next. */
function underGtp(view: DataView, start: number, end: number): number {
  const flags = view.getUint8(start);
  if (flags >> 4 !== 3 || view.getUint8(start + 1) !== GTP_USER_DATA) return NOT_IP;
  let at = start + (flags & GtpFlag.AnyOption ? 12 : 8);
  while (flags & GtpFlag.Extension && at < end && view.getUint8(at - 1) !== 0) {
    const words = view.getUint8(at);
    if (words === 0) return NOT_IP;
    at += 4 * words;
  }
  return ipByVersion(view, at, end);
}

/** RFC 2784 and 2890, and as version 1 PPTP's form (RFC 2637). */
function underGre(view: DataView, start: number, end: number, out: Tagged): number {
  if (start + 4 > end) return CUT;
  const flags = view.getUint16(start);
  const version = flags & 7;
  if (version > 1 || flags & GreFlag.Routing) return NOT_IP;
  let at = start + 4;
  if (flags & GreFlag.Checksum) at += 4;
  if (flags & GreFlag.Key) at += 4;
  if (flags & GreFlag.Sequence) at += 4;
  if (version === 1 && flags & GreFlag.Ack) at += 4;
  const type = view.getUint16(start + 2);
  switch (type) {
    case GreType.Ppp:
      return underPpp(view, at < end && view.getUint8(at) === 0xff ? at + 2 : at, end, out);
    case GreType.Erspan:
      // Type I has no header of its own, and is told from type II by having no sequence number.
      return underEtherType(view, flags & GreFlag.Sequence ? at + 8 : at, end, EtherType.Bridged, out);
    case GreType.Erspan3:
      return underErspan3(view, at, end, out);
    default:
      return underType(view, at, end, type, out);
  }
}

/** draft-foschiano-erspan-03, section 4.3. The last bit of the header announces a subheader. */
function underErspan3(view: DataView, start: number, end: number, out: Tagged): number {
  if (start + 12 > end) return CUT;
  const last = view.getUint16(start + 10);
  const at = start + (last & 1 ? 20 : 12);
  const frame = (last >> 10) & 0x1f;
  if (frame === ErspanFrame.Ethernet) return underEtherType(view, at, end, EtherType.Bridged, out);
  return frame === ErspanFrame.Ip ? ipByVersion(view, at, end) : NOT_IP;
}

// Splits an offloaded super-packet into the packets that crossed the wire, as the network card or kernel did.

import { internetChecksum, sealIpv4Header } from '../capture/checksum.js';
import { type Frame, viewOf } from '../capture/frame.js';
import { Fragment, type Headers } from '../flows/headers.js';
import { Layers } from '../flows/layers.js';
import { Protocol, TcpFlag, UDP_HEADER_BYTES } from '../flows/protocols.js';
import { GreFlag, type Tunnel, tunnelOf } from '../flows/tunnels.js';

/** A mirrored frame may keep its check sequence. */
const MOST_AFTER_INNER = 4;

/** Where an IP header and what it carries are in a frame, from its start. */
interface Level {
  version: number;
  protocol: number;
  ip: number;
  transport: number;
  /** Set for all but the innermost. */
  tunnel: Tunnel | undefined;
}

export interface Layout {
  /** From the outermost. */
  levels: Level[];
  /** What the innermost transport header carries, and its end on the wire. */
  payload: number;
  end: number;
}

const layers = new Layers();

/** The bytes of a packet from its IP header on, without any trailer. `offset` is where its frame starts. */
export function ipLength(headers: Headers, offset: number, wireBytes: number): number {
  const room = wireBytes - (headers.ipOffset - offset);
  // Offloaded packets may state no length, or, above 64 kB, its low 16 bits or the most that fits.
  const { ipBytes } = headers;
  const overflowed = room > 0xffff && (ipBytes >= 0xffff || (room - ipBytes) % 0x10000 === 0);
  return ipBytes === 0 || overflowed ? room : Math.min(ipBytes, room);
}

/** Whether a packet is a tunnel's, and so may hide one that an offload merged. */
export function isWholeTunnelPacket({ protocol, sourcePort, destinationPort, fragment }: Headers): boolean {
  return fragment === Fragment.None && tunnelOf(protocol, sourcePort, destinationPort) !== undefined;
}

/** Undefined unless the packet, or that inside its tunnels, is of a kind that offloads merge. */
export function layoutOf({ data, wireBytes, linkType }: Frame): Layout | undefined {
  const view = viewOf(data);
  layers.depth = 0;
  if (layers.all[0].decode(view, 0, data.length, linkType)) layers.descend(view, data.length);
  const levels: Level[] = [];
  let end = wireBytes;
  for (const headers of layers.all.slice(0, layers.depth + 1)) {
    const { version, protocol, ipOffset: ip, transportOffset: transport, sourcePort, destinationPort } = headers;
    const ownEnd = ip + ipLength(headers, 0, end);
    // An inner packet that does not fill its tunnel is the first of several datagrams that were merged as plain UDP.
    if (levels.length > 0 && ownEnd + MOST_AFTER_INNER < end) break;
    if (headers.fragment !== Fragment.None) return undefined;
    levels.push({ version, protocol, ip, transport, tunnel: tunnelOf(protocol, sourcePort, destinationPort) });
    end = ownEnd;
  }
  const innermost = levels[levels.length - 1];
  innermost.tunnel = undefined;
  const { protocol, transport } = innermost;
  if (protocol === Protocol.udp) return { levels, payload: transport + UDP_HEADER_BYTES, end };
  if (protocol !== Protocol.tcp) return undefined;
  // Where the snap length hides the size of a TCP header, it is taken to have no options.
  return { levels, payload: transport + Math.max(20, 4 * ((data[transport + 12] ?? 0) >> 4)), end };
}

/** The wire length of each segment. Empty if the headers alone fill the MTU. */
export function segmentSizes({ levels, payload, end }: Layout, mtu: number): number[] {
  const step = mtu - (payload - levels[0].ip);
  const sizes: number[] = [];
  for (let from = payload; step > 0 && from < end; from += step) sizes.push(payload + Math.min(step, end - from));
  return sizes;
}

/** The TCP flags of a super-packet that segment `index` of `count` does not get. */
export function clearedFlags(index: number, count: number): number {
  return (index > 0 ? TcpFlag.cwr : 0) | (index < count - 1 ? TcpFlag.fin | TcpFlag.psh : 0);
}

/** Segment `index` of those with `sizes`: the headers again, corrected, and as much of its payload as was captured. */
export function segmentFrame(whole: Frame, { levels, payload }: Layout, sizes: number[], index: number): Frame {
  const wireBytes = sizes[index];
  const skipped = index * (sizes[0] - payload);
  const content = whole.data.subarray(payload + skipped, wireBytes + skipped);
  const data = new Uint8Array(payload + content.length);
  data.set(whole.data.subarray(0, payload));
  data.set(content, payload);
  const view = viewOf(data);
  // From the inside out, since a tunnel's checksum covers what it carries.
  for (const level of levels.toReversed()) {
    const { protocol, transport } = level;
    setLengths(view, level, wireBytes);
    if (level.version === 4) {
      view.setUint16(level.ip + 4, view.getUint16(level.ip + 4) + index);
      sealIpv4Header(view, level.ip);
    }
    if (protocol === Protocol.tcp) {
      view.setUint32(transport + 4, view.getUint32(transport + 4) + skipped);
      data[transport + 13] &= ~clearedFlags(index, sizes.length);
    }
    if (data.length === wireBytes) sealTransport(view, level);
  }
  return { data: data.subarray(0, whole.data.length), wireBytes, linkType: whole.linkType };
}

function setLengths(view: DataView, { version, protocol, ip, transport, tunnel }: Level, end: number): void {
  if (version === 4) view.setUint16(ip + 2, end - ip);
  else view.setUint16(ip + 4, end - ip - 40);
  if (protocol === Protocol.udp) view.setUint16(transport + 4, end - transport);
  // GTP counts from the end of its first 8 bytes.
  if (tunnel === 'gtp') view.setUint16(transport + UDP_HEADER_BYTES + 2, end - transport - UDP_HEADER_BYTES - 8);
}

function sealTransport(view: DataView, { version, protocol, ip, transport, tunnel }: Level): void {
  if (tunnel === 'ip') return;
  if (tunnel === 'gre') {
    if ((view.getUint16(transport) & GreFlag.Checksum) === 0) return;
    view.setUint16(transport + 4, 0);
    view.setUint16(transport + 4, internetChecksum(view, transport, view.byteLength));
    return;
  }
  const field = transport + (protocol === Protocol.udp ? 6 : 16);
  // Most tunnels over UDP go without a checksum.
  if (tunnel && view.getUint16(field) === 0) return;
  const [from, to] = version === 4 ? [ip + 12, ip + 20] : [ip + 8, ip + 40];
  const pseudoHeader = 0xffff - internetChecksum(view, from, to, protocol + view.byteLength - transport);
  view.setUint16(field, 0);
  const checksum = internetChecksum(view, transport, view.byteLength, pseudoHeader);
  view.setUint16(field, protocol === Protocol.udp ? checksum || 0xffff : checksum);
}

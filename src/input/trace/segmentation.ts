// Splits an offloaded super-packet into the packets that crossed the wire, as the network card or kernel did.
import { internetChecksum, sealIpv4Header } from '../capture/checksum.js';
import { type Frame, viewOf } from '../capture/frame.js';
import { Fragment, type Headers } from '../flows/headers.js';
import { Protocol } from '../flows/protocols.js';

const TcpFlag = { Fin: 0x01, Push: 0x08, WindowReduced: 0x80 } as const;

/** Where things are in a frame, from its start. */
export interface Layout {
  version: number;
  protocol: number;
  ip: number;
  transport: number;
  payload: number;
  /** The end of the IP packet on the wire. */
  end: number;
}

/** The bytes of a packet from its IP header on, without any trailer. `offset` is where its frame starts. */
export function ipLength(headers: Headers, offset: number, wireBytes: number): number {
  const room = wireBytes - (headers.ipOffset - offset);
  // Offloaded packets may state no length, or, above 64 kB, its low 16 bits or the most that fits.
  const { ipBytes } = headers;
  const overflowed = room > 0xffff && (ipBytes >= 0xffff || (room - ipBytes) % 0x10000 === 0);
  return ipBytes === 0 || overflowed ? room : Math.min(ipBytes, room);
}

/** Undefined unless the packet is of a kind that offloads merge. */
export function layoutOf(headers: Headers, offset: number, { data, wireBytes }: Frame): Layout | undefined {
  const { version, protocol } = headers;
  const segmentable = protocol === Protocol.tcp || protocol === Protocol.udp;
  if (!segmentable || headers.fragment !== Fragment.None) return undefined;
  const ip = headers.ipOffset - offset;
  const transport = headers.transportOffset - offset;
  // Where the snap length hides the size of a TCP header, it is taken to have no options.
  const headerBytes = protocol === Protocol.udp ? 8 : Math.max(20, 4 * ((data[transport + 12] ?? 0) >> 4));
  const end = ip + ipLength(headers, offset, wireBytes);
  return { version, protocol, ip, transport, payload: transport + headerBytes, end };
}

/** The wire length of each segment. Empty if the headers alone fill the MTU. */
export function segmentSizes({ ip, payload, end }: Layout, mtu: number): number[] {
  const step = mtu - (payload - ip);
  const sizes: number[] = [];
  for (let from = payload; step > 0 && from < end; from += step) sizes.push(payload + Math.min(step, end - from));
  return sizes;
}

/** Segment `index` of those with `sizes`: the headers again, corrected, and as much of its payload as was captured. */
export function segmentFrame(whole: Frame, layout: Layout, sizes: number[], index: number): Frame {
  const { version, protocol, ip, transport, payload } = layout;
  const wireBytes = sizes[index];
  const skipped = index * (sizes[0] - payload);
  const content = whole.data.subarray(payload + skipped, wireBytes + skipped);
  const data = new Uint8Array(payload + content.length);
  data.set(whole.data.subarray(0, payload));
  data.set(content, payload);
  const view = viewOf(data);
  if (version === 4) {
    view.setUint16(ip + 2, wireBytes - ip);
    view.setUint16(ip + 4, view.getUint16(ip + 4) + index);
    sealIpv4Header(view, ip);
  } else {
    view.setUint16(ip + 4, wireBytes - ip - 40);
  }
  if (protocol === Protocol.udp) {
    view.setUint16(transport + 4, wireBytes - transport);
  } else {
    view.setUint32(transport + 4, view.getUint32(transport + 4) + skipped);
    if (index > 0) data[transport + 13] &= ~TcpFlag.WindowReduced;
    if (index < sizes.length - 1) data[transport + 13] &= ~(TcpFlag.Fin | TcpFlag.Push);
  }
  if (data.length === wireBytes) sealTransport(view, layout);
  return { data: data.subarray(0, whole.data.length), wireBytes, linkType: whole.linkType };
}

function sealTransport(view: DataView, { version, protocol, ip, transport }: Layout): void {
  const field = transport + (protocol === Protocol.udp ? 6 : 16);
  const [from, to] = version === 4 ? [ip + 12, ip + 20] : [ip + 8, ip + 40];
  const pseudoHeader = 0xffff - internetChecksum(view, from, to, protocol + view.byteLength - transport);
  view.setUint16(field, 0);
  const checksum = internetChecksum(view, transport, view.byteLength, pseudoHeader);
  view.setUint16(field, protocol === Protocol.udp ? checksum || 0xffff : checksum);
}

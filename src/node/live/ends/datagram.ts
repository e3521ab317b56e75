import { Fragment, Headers } from '../../../input/flows/headers.js';
import { ipLength } from '../../../input/trace/segmentation.js';
import type { Packet } from '../packet.js';
import { type Header, IP6_FRAGMENT_HEADER } from './ip.js';

export interface Datagram extends Header {
  /** What follows the IP headers, with zeros for what a capture cut off. */
  readonly payload: Buffer;
}

const headers = new Headers();

/** The outermost IP packet in a frame of any link type, if it has one. */
export function datagramOf({ data, view, length, wireBytes, captureBytes, linkType }: Packet): Datagram | undefined {
  headers.decode(view, 0, length, linkType);
  const { version, ipOffset: ip } = headers;
  if (version === 0) return undefined;
  const piece = headers.fragment === Fragment.None ? undefined : pieceOf(view, ip, length);
  const start = piece?.start ?? headers.transportOffset;
  const end = ip + ipLength(headers, 0, wireBytes + captureBytes);
  if (start < 0 || end < start) return undefined;
  const [addresses, size] = version === 4 ? [ip + 12, 4] : [ip + 8, 16];
  return {
    source: data.subarray(addresses, addresses + size),
    destination: data.subarray(addresses + size, addresses + 2 * size),
    protocol: piece?.protocol ?? headers.protocol,
    trafficClass: version === 4 ? data[ip + 1] : (view.getUint16(ip) >> 4) & 0xff,
    fragment: piece && { id: headers.fragmentId >>> 0, offset: piece.offset, more: piece.more },
    payload: end <= length ? data.subarray(start, end) : Buffer.concat([data.subarray(start, length)], end - start),
  };
}

interface Piece {
  /** Where it starts in the frame, and in the whole datagram in units of 8 bytes. */
  readonly start: number;
  readonly offset: number;
  readonly more: boolean;
  readonly protocol: number;
}

/** The piece of a datagram that a fragment holds. */
function pieceOf(view: DataView, ip: number, length: number): Piece | undefined {
  if (headers.version === 4) {
    const place = view.getUint16(ip + 6);
    const start = ip + 4 * (view.getUint8(ip) & 15);
    return { start, offset: place & 0x1fff, more: (place & 0x2000) !== 0, protocol: headers.protocol };
  }
  for (let at = ip + 40, kind = view.getUint8(ip + 6); at + 8 <= length; at += 8 + 8 * view.getUint8(at + 1)) {
    const [protocol, place] = [view.getUint8(at), view.getUint16(at + 2)];
    if (kind === IP6_FRAGMENT_HEADER) return { start: at + 8, offset: place >> 3, more: (place & 1) === 1, protocol };
    kind = protocol;
  }
  return undefined;
}

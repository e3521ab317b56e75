// The size of a packet without the headers that only its capture has: https://www.tcpdump.org/linktypes.html.
import { ETHERNET_HEADER_BYTES } from '../../engine/link/framing.js';
import { LinkType } from './link-types.js';

const Arphrd = { Ethernet: 1, Loopback: 772, Radiotap: 803 } as const;
const RadiotapFlag = { Fcs: 0x10, Padded: 0x20 } as const;
export const NFULA_PAYLOAD = 9;

/** For each link type that has a header of its own, the size without it. */
const SIZES = new Map<number, (view: DataView, at: number, end: number, length: number) => number>([
  [LinkType.Null, (_view, _at, _end, length) => length - 4],
  [LinkType.Loop, (_view, _at, _end, length) => length - 4],
  [LinkType.PppWithDirection, (_view, _at, _end, length) => length - 1],
  [
    LinkType.LinuxSll,
    (view, at, end, length) =>
      at + 4 > end ? length : underCooked(view, at + 16, end, length - 16, view.getUint16(at + 2)),
  ],
  [
    LinkType.LinuxSll2,
    (view, at, end, length) =>
      at + 10 > end ? length : underCooked(view, at + 20, end, length - 20, view.getUint16(at + 8)),
  ],
  [LinkType.Radiotap, underRadiotap],
  [LinkType.Ppi, underPpi],
  [LinkType.Nflog, underNflog],
]);

export function hasCaptureHeader(linkType: number): boolean {
  return SIZES.has(linkType);
}

/**
 * The bytes on the wire of the frame captured from `at` to `end`, whose record states an original `length`.
 * A header that is cut short, or that states more than the record has, is left in.
 */
export function wireSize(view: DataView, at: number, end: number, length: number, linkType: number): number {
  const size = SIZES.get(linkType)?.(view, at, end, length) ?? length;
  return size < 0 ? length : size;
}

function underCooked(view: DataView, at: number, end: number, length: number, hardware: number): number {
  if (hardware === Arphrd.Radiotap) return underRadiotap(view, at, end, length);
  return hardware === Arphrd.Ethernet || hardware === Arphrd.Loopback ? length + ETHERNET_HEADER_BYTES : length;
}

function underPpi(view: DataView, at: number, end: number, length: number): number {
  if (at + 8 > end) return length;
  const header = view.getUint16(at + 2, true);
  const inner = view.getUint32(at + 4, true);
  return inner === LinkType.Ppi ? length - header : wireSize(view, at + header, end, length - header, inner);
}

/** Whether the 802.11 header under a radiotap header is padded to a multiple of 4 bytes. */
export const radiotapPads = (view: DataView, start: number, end: number): boolean =>
  (radiotapFlags(view, start, end) & RadiotapFlag.Padded) !== 0;

/** The flags field of a radiotap header, or 0 if it has none. */
function radiotapFlags(view: DataView, start: number, end: number): number {
  const present = view.getUint8(start + 4);
  let size = 8;
  while (start + size + 4 <= end && view.getUint8(start + size - 1) & 0x80) size += 4;
  // Only the timer, 8 bytes and aligned to 8, can come before the flags.
  if (present & 1) size = ((size + 7) & ~7) + 8;
  return present & 2 && start + size < end ? view.getUint8(start + size) : 0;
}

function underRadiotap(view: DataView, at: number, end: number, length: number): number {
  if (at + 8 > end) return length;
  const frame = at + view.getUint16(at + 2, true);
  const size = length - (frame - at);
  const flags = radiotapFlags(view, at, end);
  if (!(flags & RadiotapFlag.Padded) || frame + 2 > end) return size;
  // Padding goes between header and body. Of the frames with a body, only data frames have an uneven header.
  const kind = view.getUint8(frame);
  if ((kind & 0x0c) !== 0x08) return size;
  const header = ((view.getUint8(frame + 1) & 3) === 3 ? 30 : 24) + (kind & 0x80 ? 2 : 0);
  const padding = header % 4;
  return size >= header + padding + (flags & RadiotapFlag.Fcs ? 4 : 0) ? size - padding : size;
}

/** The packet is one attribute among others, each padded to 4 bytes, in the byte order of the capturing machine. */
function underNflog(view: DataView, start: number, end: number, length: number): number {
  let at = start + 4;
  // Attribute types are small, which shows the byte order.
  const little = at + 4 <= end && (view.getUint16(at + 2, true) & 0x3f00) === 0;
  while (at + 4 <= end) {
    const size = view.getUint16(at, little);
    if ((view.getUint16(at + 2, little) & 0x3fff) === NFULA_PAYLOAD) return Math.min(size, start + length - at) - 4;
    at += Math.max(4, (size + 3) & ~3);
  }
  return start + length - at;
}

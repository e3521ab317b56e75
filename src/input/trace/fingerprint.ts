// What stays the same of a packet from one interface to the next: all but its link header, TTL and checksums.

import { LinkType } from '../capture/link-types.js';
import { EtherType } from '../flows/ether-types.js';
import { Headers } from '../flows/headers.js';
import { Protocol } from '../flows/protocols.js';

/** A snap length may cut two sightings at different places, so a packet is hashed up to each of these lengths. */
export const RUNGS = [20, 28, 40, 48, 64, 96, Infinity];

const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const ARP = 0x0806;
/** Ethernet pads a shorter payload with zeros, which the sender's own capture does not show. */
const LEAST_PAYLOAD = 46;
const PACKET_OUTGOING = 4;

/** Where the checksum is in each transport header: the offset of its word, and its bits. Offloads fill it in late. */
const CHECKSUMS = new Map<number, [offset: number, bits: number]>([
  [Protocol.tcp, [16, 0xffff0000 | 0]],
  [Protocol.udp, [4, 0xffff]],
  [Protocol.sctp, [8, -1]],
]);

/** Zero for a word of zero, so that padding adds nothing to a sum of these. */
function mix(word: number, position: number): number {
  const spread = Math.imul(word ^ (word >>> 15), Math.imul(2 * position + 1, 0x9e3779b1));
  return Math.imul(spread ^ (spread >>> 13), 0x85ebca6b) ^ (spread >>> 16);
}

/** The word at `at`, with zeros for what lies beyond `end`. */
function wordAt(view: DataView, at: number, end: number): number {
  if (at + 4 <= end) return view.getInt32(at);
  let word = 0;
  for (let i = 0; at + i < end; i++) word |= view.getUint8(at + i) << (24 - 8 * i);
  return word;
}

function hashOf(view: DataView, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at += 4) hash = (hash + mix(wordAt(view, at, end), at - start)) | 0;
  return hash;
}

/** The fingerprint of the packet last taken. One object is reused for every packet. */
export class Fingerprint {
  /** One for each of RUNGS. */
  readonly hashes = new Int32Array(RUNGS.length);
  hashedBytes = 0;
  /** False if the capture cut the packet short. */
  whole = true;
  /** What tells one sighting from another on the same tap: direction and sender if cooked, else link header and TTL. */
  side = 0;
  private readonly headers = new Headers();
  /** Where the part that stays the same starts, its length on the wire, and what else the link header says of it. */
  private start = 0;
  private length = 0;
  private seed = 0;

  /** `length` is the original length that the record states. */
  take(view: DataView, offset: number, capturedBytes: number, length: number, linkType: number): void {
    const { headers } = this;
    const end = offset + capturedBytes;
    headers.decode(view, offset, capturedBytes, linkType);
    if (headers.version === 0) {
      this.locateOther(view, offset, end, offset + length, linkType);
    } else {
      this.start = headers.ipOffset;
      this.length = Math.min(headers.ipBytes || Infinity, offset + length - this.start);
      this.seed = 0;
    }
    const stop = Math.min(end, this.start + this.length);
    this.hashedBytes = stop - this.start;
    this.whole = this.hashedBytes === this.length;
    this.hash(view, stop);
    this.side = this.sideOf(view, offset, end, linkType);
  }

  private locateOther(view: DataView, offset: number, end: number, wireEnd: number, linkType: number): void {
    const header = linkType === LinkType.Ethernet ? 14 : linkType === LinkType.LinuxSll ? 16 : 20;
    const hasType = linkType === LinkType.Ethernet || linkType === LinkType.LinuxSll || linkType === LinkType.LinuxSll2;
    let start = offset;
    let type = 0;
    if (hasType && offset + header <= end) {
      start += header;
      type = view.getUint16(linkType === LinkType.LinuxSll2 ? offset : start - 2);
      for (; VLAN_TYPES.includes(type) && start + 4 <= end; start += 4) type = view.getUint16(start + 2);
    }
    this.start = start;
    this.length = wireEnd - start;
    if (type === ARP && start + 6 <= end) {
      this.length = Math.min(this.length, 8 + 2 * (view.getUint8(start + 4) + view.getUint8(start + 5)));
    }
    this.seed = mix(type > EtherType.LargestLength ? type : 0, -1) + mix(Math.max(this.length, LEAST_PAYLOAD), -2);
  }

  private hash(view: DataView, stop: number): void {
    const { start, hashes } = this;
    const { version, protocol, transportOffset } = this.headers;
    const hopsAt = version === 0 ? -1 : start + (version === 4 ? 8 : 4);
    // Beside the TTL of IPv4 is its header checksum.
    const hopsBits = version === 4 ? 0xff00ffff | 0 : 0xff;
    const checksum = transportOffset < 0 ? undefined : CHECKSUMS.get(protocol);
    const checksumAt = checksum ? transportOffset + checksum[0] : -1;
    const checksumBits = checksum ? checksum[1] : 0;
    let hash = this.seed | 0;
    let at = start;
    for (let rung = 0; rung < RUNGS.length; rung++) {
      for (const limit = Math.min(stop, start + RUNGS[rung]) | 0; at < limit; at += 4) {
        const changing = at === hopsAt ? hopsBits : at === checksumAt ? checksumBits : 0;
        hash = (hash + mix(wordAt(view, at, stop) & ~changing, at - start)) | 0;
      }
      hashes[rung] = hash;
    }
  }

  private sideOf(view: DataView, offset: number, end: number, linkType: number): number {
    if (linkType === LinkType.LinuxSll2)
      return offset + 11 <= end && view.getUint8(offset + 10) === PACKET_OUTGOING ? 1 : 0;
    if (linkType === LinkType.LinuxSll && offset + 16 <= end) {
      // The address field has room for 8 bytes, and what the address leaves of it is not cleared.
      const addressEnd = offset + 6 + Math.min(8, view.getUint16(offset + 4));
      return hashOf(view, offset, addressEnd) ^ mix(hashOf(view, offset + 14, this.start), -1);
    }
    const { version } = this.headers;
    const hops = version === 0 ? 0 : view.getUint8(this.start + (version === 4 ? 8 : 7));
    return hashOf(view, offset, this.start) ^ mix(hops, -1);
  }
}

// Builds IP headers and checksums: RFC 791 and RFC 8200.
import ipaddr from 'ipaddr.js';
import { internetChecksum, sealIpv4Header } from '../../../input/capture/checksum.js';
import { viewOf } from '../../../input/capture/frame.js';
import { Protocol } from '../../../input/flows/protocols.js';
import type { Packet } from '../packet.js';

export const IP6_FRAGMENT_HEADER = 44;
const HOP_LIMIT = 64;
const CHECKSUM_AT = new Map<number, number>([
  [Protocol.icmp, 2],
  [Protocol.tcp, 16],
  [Protocol.udp, 6],
  [Protocol.icmpv6, 2],
]);

/** What is kept of a header. Options are not, since a source route would lead to other addresses. */
export interface Header {
  /** Of 4 or 16 bytes. */
  readonly source: Uint8Array;
  readonly destination: Uint8Array;
  readonly protocol: number;
  readonly trafficClass?: number;
  readonly fragment?: { readonly id: number; readonly offset: number; readonly more: boolean };
}

export function addressBytes(address: string): Uint8Array {
  return Uint8Array.from(ipaddr.parse(address.split('%')[0]).toByteArray());
}

/** Writes a header for a payload of `length` bytes at the start of a packet, and returns its size. */
export function writeHeader({ data: into, view }: Packet, header: Header, length: number): number {
  const { source, destination, protocol, trafficClass = 0, fragment } = header;
  if (source.length === 4) {
    into.writeUInt16BE(0x4500 | trafficClass, 0);
    into.writeUInt16BE(20 + length, 2);
    into.writeUInt16BE((fragment?.id ?? 0) & 0xffff, 4);
    into.writeUInt16BE(fragment ? fragment.offset | (fragment.more ? 0x2000 : 0) : 0, 6);
    into.writeUInt32BE(HOP_LIMIT * 2 ** 24 + (protocol << 16), 8);
    into.set(source, 12);
    into.set(destination, 16);
    sealIpv4Header(view, 0);
    return 20;
  }
  into.writeUInt32BE(0x6000_0000 + (trafficClass << 20), 0);
  into.writeUInt16BE(fragment ? 8 + length : length, 4);
  into.writeUInt16BE(((fragment ? IP6_FRAGMENT_HEADER : protocol) << 8) | HOP_LIMIT, 6);
  into.set(source, 8);
  into.set(destination, 24);
  if (!fragment) return 40;
  into.writeUInt16BE(protocol << 8, 40);
  into.writeUInt16BE((fragment.offset << 3) | Number(fragment.more), 42);
  into.writeUInt32BE(fragment.id, 44);
  return 48;
}

/**
 * Corrects the checksum of the payload from `start` to `end`, under `header`. A first fragment does not hold all that
 * its checksum covers, so that is adjusted for the change from the `former` addresses (RFC 1624).
 */
export function writeChecksum({ view }: Packet, start: number, end: number, header: Header, former = header): void {
  const { protocol, fragment } = header;
  const at = start + (CHECKSUM_AT.get(protocol) ?? Infinity);
  if (at + 2 > end || (fragment && fragment.offset > 0)) return;
  const coversAddresses = protocol !== Protocol.icmp;
  const old = view.getUint16(at);
  let checksum: number;
  if (fragment?.more) {
    if (!coversAddresses || (protocol === Protocol.udp && old === 0)) return;
    checksum = internetChecksum(view, 0, 0, 0xffff - old + (2 * 0xffff - addressSum(former)) + addressSum(header));
  } else {
    view.setUint16(at, 0);
    checksum = internetChecksum(view, start, end, coversAddresses ? addressSum(header) + protocol + end - start : 0);
  }
  view.setUint16(at, protocol === Protocol.udp ? checksum || 0xffff : checksum);
}

function addressSum({ source, destination }: Header): number {
  const sum = (address: Uint8Array): number => 0xffff - internetChecksum(viewOf(address), 0, address.length);
  return sum(source) + sum(destination);
}

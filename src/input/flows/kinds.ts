// The kinds of traffic that a user asks about, told from a connection's ports and from how much it carried.
import type { Headers } from './headers.js';
import { Protocol } from './protocols.js';

/** The kinds that someone is waiting for, most sensitive first. */
export const INTERACTIVE_KINDS: readonly string[] = ['calls', 'dns', 'terminal', 'ping', 'web'];
export const KINDS: readonly string[] = [...INTERACTIVE_KINDS, 'bulk', 'other', 'non-ip'];

const BULK_BYTES = 50_000;
/** The mean of a transfer's packets and their ACKs is above this, and that of voice or a game below. */
export const LARGE_PACKET_BYTES = 300;
const STEADY_PACKETS = 50;

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, step) => first + step);
export const DNS = new Set([53, 853, 5353, 5355]);
/** STUN and TURN, RTP, SIP, Zoom, Google Meet. */
export const CALLS = new Set([
  ...range(3478, 3481),
  5004,
  5005,
  5060,
  5061,
  ...range(8801, 8810),
  ...range(19302, 19309),
]);
/** ssh, telnet, RDP, VNC. */
export const TERMINAL = new Set([22, 23, 3389, 5900]);
const WEB = new Set([80, 443, 8080, 8443]);

/** `packets` and `bytes` are those of the whole connection, both ways. */
export function kindOf(
  { version, protocol, sourcePort, destinationPort }: Headers,
  packets: number,
  bytes: number,
): string {
  const on = (ports: Set<number>): boolean => ports.has(sourcePort) || ports.has(destinationPort);
  const isUdp = protocol === Protocol.udp;
  const isLarge = bytes > LARGE_PACKET_BYTES * packets;
  if (version === 0) return 'non-ip';
  if (protocol === Protocol.icmp || protocol === Protocol.icmpv6) return 'ping';
  if (on(DNS)) return 'dns';
  if (isUdp && on(CALLS)) return 'calls';
  // A terminal's answers can be long, but only a copy fills its packets.
  if (on(TERMINAL)) return bytes >= BULK_BYTES && bytes > 2 * LARGE_PACKET_BYTES * packets ? 'bulk' : 'terminal';
  if (isLarge && bytes >= BULK_BYTES) return 'bulk';
  if (on(WEB)) return 'web';
  return isUdp && !isLarge && packets >= STEADY_PACKETS ? 'calls' : 'other';
}

// K. Ramakrishnan, S. Floyd and D. Black, "The Addition of Explicit Congestion Notification (ECN) to IP", RFC 3168, section 5.

import { Headers } from './headers.js';

const CE = 3;
const headers = new Headers();

/** Sets CE in the outermost IP header of a frame of `length` bytes. */
export function markCongestion(view: DataView, length: number, linkType: number): void {
  headers.decode(view, 0, length, linkType);
  const { version, ipOffset: ip, ecn } = headers;
  if (version === 0) return;
  view.setUint8(ip + 1, view.getUint8(ip + 1) | (version === 4 ? CE : CE << 4));
  if (version === 6) return;
  // By the difference, as RFC 1624 has it, since the header's options may be cut off.
  const sum = (~view.getUint16(ip + 10) & 0xffff) + CE - ecn;
  view.setUint16(ip + 10, ~(sum + (sum >> 16)));
}

// The Internet checksum: RFC 1071.

/** Adds the 16-bit words from `start` to `end` to `initial`, and returns the checksum of it all. */
export function internetChecksum(view: DataView, start: number, end: number, initial = 0): number {
  let sum = initial;
  for (let offset = start; offset + 1 < end; offset += 2) sum += view.getUint16(offset);
  if ((end - start) % 2 === 1) sum += view.getUint8(end - 1) << 8;
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return 0xffff - sum;
}

/** Corrects the checksum of the IPv4 header at `offset`. */
export function sealIpv4Header(view: DataView, offset: number): void {
  view.setUint16(offset + 10, 0);
  view.setUint16(offset + 10, internetChecksum(view, offset, offset + 4 * (view.getUint8(offset) & 15)));
}

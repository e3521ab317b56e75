/** The link types whose headers are decoded, numbered as in https://www.tcpdump.org/linktypes.html. */
export const LinkType = {
  Null: 0,
  Ethernet: 1,
  Ppp: 9,
  /** Raw IP, as most systems numbered it before 101 was assigned. */
  LegacyRaw: 12,
  /** The same, from OpenBSD. */
  OpenBsdRaw: 14,
  PppHdlc: 50,
  PppEther: 51,
  Raw: 101,
  CiscoHdlc: 104,
  Wifi: 105,
  Loop: 108,
  LinuxSll: 113,
  Radiotap: 127,
  Ppi: 192,
  PppWithDirection: 204,
  Ipv4: 228,
  Ipv6: 229,
  Nflog: 239,
  LinuxSll2: 276,
} as const;

/** In pcap's link-type field, the top 4 bits count the 16-bit words of the frame check sequence if this bit is set. */
const FCS_PRESENT = 0x04000000;

/** The two parts of that field. */
export const linkTypeOf = (field: number): number => field & 0xffff;
export const fcsBitsOf = (field: number): number => (field & 0xfc000000) >>> 0;

export function fcsBitsFor(bytes: number): number {
  return bytes < 2 ? 0 : ((bytes >> 1) * 2 ** 28 + FCS_PRESENT) >>> 0;
}

export function fcsBytesOf(field: number): number {
  return field & FCS_PRESENT ? 2 * (field >>> 28) : 0;
}

export function isKnownLinkType(linkType: number): boolean {
  return Object.values<number>(LinkType).includes(linkType);
}

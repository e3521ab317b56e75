/** IP protocol numbers, as IANA assigns them. */
export const Protocol = {
  icmp: 1,
  igmp: 2,
  ipip: 4,
  tcp: 6,
  udp: 17,
  dccp: 33,
  ipv6: 41,
  rsvp: 46,
  gre: 47,
  esp: 50,
  ah: 51,
  icmpv6: 58,
  eigrp: 88,
  ospf: 89,
  pim: 103,
  vrrp: 112,
  l2tp: 115,
  sctp: 132,
  udplite: 136,
} as const;

export const UDP_HEADER_BYTES = 8;
export const DNS_PORT = 53;

/** RFC 9293, section 3.1. */
export const TcpFlag = { fin: 1, syn: 2, rst: 4, psh: 8, ack: 0x10, urg: 0x20, ece: 0x40, cwr: 0x80 } as const;
/** Where the fields of its header lie. */
export const Tcp = { Sequence: 4, Offset: 12, Flags: 13, Checksum: 16, LeastBytes: 20 } as const;

const NAMES = new Map<number, string>(Object.entries(Protocol).map(([name, number]) => [number, name]));

export const PROTOCOL_NUMBERS = new Map<string, number>(Object.entries(Protocol));

export function protocolName(protocol: number): string {
  return NAMES.get(protocol) ?? `proto-${protocol}`;
}

export function hasPorts(protocol: number): boolean {
  return (
    protocol === Protocol.tcp ||
    protocol === Protocol.udp ||
    protocol === Protocol.sctp ||
    protocol === Protocol.dccp ||
    protocol === Protocol.udplite
  );
}

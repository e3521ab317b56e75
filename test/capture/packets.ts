// Packets and capture files, built byte by byte.
import ipaddr from 'ipaddr.js';

export const bytes = (...parts) =>
  Buffer.concat(
    parts.map((part) => (typeof part === 'string' ? Buffer.from(part.replaceAll(' ', ''), 'hex') : Buffer.from(part))),
  );

const unsigned =
  (size) =>
  (value, little = false) => {
    const buffer = Buffer.alloc(8);
    buffer.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)));
    return little ? buffer.subarray(8 - size).reverse() : buffer.subarray(8 - size);
  };
export const [u16, u32, u64] = [2, 4, 8].map(unsigned);

const address = (text) => ipaddr.parse(text).toByteArray();
const filler = (length) => Array.from({ length }, (_, i) => i % 251);

export const udp = (sport = 1000, dport = 2000, length = 12) =>
  bytes(u16(sport), u16(dport), u16(8 + length), '0000', filler(length));

export const tcp = (sport = 1000, dport = 2000, length = 0, flags = 0x10) =>
  bytes(
    u16(sport),
    u16(dport),
    u32(1),
    u32(1),
    [0x80, flags],
    'ffff 0000 0000',
    '0101080a 00000001 00000001',
    filler(length),
  );

export function ipv4(
  { src = '10.0.0.1', dst = '10.0.0.2', proto = 17, dscp = 0, id = 0, fragment = 0, ttl = 64, options = '' } = {},
  payload = udp(),
) {
  const size = 20 + bytes(options).length;
  const fixed = [
    [0x40 + size / 4, dscp << 2],
    u16(size + payload.length),
    u16(id),
    u16(fragment),
    [ttl, proto],
    u16(64 - ttl),
  ];
  return bytes(...fixed, address(src), address(dst), options, payload);
}

export function ipv6(
  { src = '2001:db8::1', dst = '2001:db8::2', proto = 17, dscp = 0, ttl = 64 } = {},
  payload = udp(),
) {
  return bytes(u32(0x60000000 + (dscp << 22)), u16(payload.length), [proto, ttl], address(src), address(dst), payload);
}

export const MACS = '020000000001 020000000002';
export const ethernet = (ip = ipv4()) => bytes(MACS, ip[0] >> 4 === 6 ? '86dd' : '0800', ip);

/** A Linux cooked header before `body`. A `kind` of 0 comes in and 4 goes out; `hardware` 1 is Ethernet. */
export function cooked(
  version,
  { index = 1, kind = 0, hardware = 1, from = '020000000001 0000', type = '0800' },
  body,
) {
  return version === 1
    ? bytes(u16(kind), u16(hardware), u16(6), from, type, body)
    : bytes(type, '0000', u32(index), u16(hardware), [kind, 6], from, body);
}

/** Each record is `{ ns, data, wire }`. */
export function pcap(records, { little = true, nano = false, linkType = 1, snap = 262144 } = {}) {
  const word = (value) => u32(value, little);
  const header = bytes(
    word(nano ? 0xa1b23c4d : 0xa1b2c3d4),
    u16(2, little),
    u16(4, little),
    u64(0),
    word(snap),
    word(linkType),
  );
  const record = ({ ns = 0n, data = ethernet(), wire = data.length }) => {
    const fraction = (ns % 10n ** 9n) / (nano ? 1n : 1000n);
    return bytes(word(ns / 10n ** 9n), word(fraction), word(data.length), word(wire), data);
  };
  return Buffer.concat([header, ...records.map(record)]);
}

/** The blocks of a pcapng file in one byte order. */
export function pcapng(little = true) {
  const pad = (data) => bytes(data, Buffer.alloc(-data.length & 3));
  const block = (type, ...parts) => {
    const body = pad(bytes(...parts));
    return bytes(u32(type, little), u32(body.length + 12, little), body, u32(body.length + 12, little));
  };
  const option = (code, value) => bytes(u16(code, little), u16(value.length, little), pad(value));
  return {
    block,
    section: () => block(0x0a0d0d0a, u32(0x1a2b3c4d, little), u16(1, little), u16(0), u64(-1)),
    device: ({ linkType = 1, snap = 0, resolution = 6, offset = 0, name = 'eth10', fcs } = {}) =>
      block(
        1,
        u16(linkType, little),
        u16(0),
        u32(snap, little),
        option(2, Buffer.from(name)),
        fcs ? option(13, [fcs]) : '',
        option(9, [resolution]),
        option(14, u64(offset, little)),
      ),
    packet: ({ device = 0, ticks = 0n, data = ethernet(), wire = data.length } = {}) =>
      block(6, ...[device, ticks >> 32n, ticks, data.length, wire].map((word) => u32(word, little)), data),
    simple: (data = ethernet(), wire = data.length) => block(3, u32(wire, little), data),
  };
}

export const SECOND = 10n ** 9n;
export const MS = 10n ** 6n;
export const YEAR = 365n * 86400n * SECOND;
/** In November 2023. */
export const EPOCH = 1_700_000_000n * SECOND;

const SNAP = 'aaaa03 000000 0800';
const WIFI_ADDRESSES = `0000 ${MACS} 020000000003 0000`;

/** What goes before an IPv4 header under each link type: [name, link type, bytes]. */
export const ENCAPSULATIONS = [
  ['Ethernet', 1, `${MACS} 0800`],
  ['stacked VLANs', 1, `${MACS} 88a8 0064 8100 00c8 0800`],
  ['MPLS', 1, `${MACS} 8847 00001040 00002140`],
  ['PPPoE', 1, `${MACS} 8864 1100 0001 002a 0021`],
  ['PPPoE in a VLAN', 1, `${MACS} 8100 0007 8864 1100 0001 002a 0021`],
  ['LLC/SNAP', 1, `${MACS} 0030 ${SNAP}`],
  ['little-endian loopback', 0, '02000000'],
  ['big-endian loopback', 108, '00000002'],
  ['raw IP', 101, ''],
  ['IPv4', 228, ''],
  ['Linux cooked', 113, '0000 0001 0006 0200000000010000 0800'],
  ['Linux cooked with a VLAN', 113, '0000 0001 0006 0200000000010000 8100 0005 0800'],
  ['Linux cooked v2', 276, '0800 0000 00000002 0001 00 06 0200000000010000'],
  ['PPP', 9, 'ff03 0021'],
  ['PPP without address', 9, '0021'],
  ['PPP with a compressed protocol', 9, '21'],
  ['PPP in HDLC', 50, 'ff03 0021'],
  ['PPP with direction', 204, '01 ff03 0021'],
  ['bare PPPoE', 51, '1100 0001 002a 0021'],
  ['Cisco HDLC', 104, '0f00 0800'],
  ['802.11', 105, `0801 ${WIFI_ADDRESSES} ${SNAP}`],
  ['802.11 with four addresses, QoS and HT control', 105, `8883 ${WIFI_ADDRESSES} 020000000004 0000 00000000 ${SNAP}`],
  ['802.11 aggregate', 105, `8801 ${WIFI_ADDRESSES} 8000 ${MACS} 0030 ${SNAP}`],
  ['802.11 mesh', 105, `8803 ${WIFI_ADDRESSES} 020000000004 0001 001f01000000 ${SNAP}`],
  ['LLC for IP', 1, `${MACS} 0030 060603`],
  ['radiotap', 127, `0000 0800 00000000 8801 ${WIFI_ADDRESSES} 0000 ${SNAP}`],
  ['radiotap with padding', 127, `0000 1100 03000000 0000000000000000 20 8801 ${WIFI_ADDRESSES} 0000 0000 ${SNAP}`],
  ['PPI', 192, `0000 0800 69000000 0801 ${WIFI_ADDRESSES} ${SNAP}`],
  ['NFLOG', 239, '02 00 0001 0800 0100 0800 0100 0500 0a00 00000000 2c00 0900'],
  ['big-endian NFLOG', 239, '02 00 0001 0008 0001 0800 0100 002c 0009'],
];

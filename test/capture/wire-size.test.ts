import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { rewritten, scan } from '../trace/scanned.js';
import { bytes, cooked, ipv4, MACS, pcap, tcp, u16, udp } from './packets.js';

const IP = ipv4({}, udp(1, 2, 13));
const ADDRESSES = `0000 ${MACS} 020000000003 0000`;
const SNAP = 'aaaa03 000000 0800';
const WIFI = `0801 ${ADDRESSES} ${SNAP}`;
const PADDING_RADIOTAP = '0000 1100 03000000 0000000000000000 20';

const nflog = (little) => (ip) => {
  const attribute = (type, value) =>
    bytes(u16(4 + value.length, little), u16(type, little), value, Buffer.alloc(-value.length & 3));
  return bytes('02 00 0001', attribute(10, Buffer.from('log')), attribute(9, ip), attribute(11, Buffer.alloc(4)));
};
const after = (header) => (ip) => bytes(header, ip);

/** [name, link type, the frame around an IP packet, the bytes that were around it on the wire] */
const FRAMINGS = [
  ['BSD loopback', 0, after('02000000'), 0],
  ['OpenBSD loopback', 108, after('00000002'), 0],
  ['PPP with direction', 204, after('01 ff03 0021'), 4],
  ['cooked Ethernet', 113, (ip) => cooked(1, {}, ip), 14],
  ['cooked Ethernet with a VLAN', 113, (ip) => cooked(1, { type: '8100 0005 0800' }, ip), 18],
  ['cooked PPP', 113, (ip) => cooked(1, { hardware: 512 }, ip), 0],
  ['cooked v2 loopback', 276, (ip) => cooked(2, { hardware: 772 }, ip), 14],
  ['cooked v2 tun', 276, (ip) => cooked(2, { hardware: 65534 }, ip), 0],
  ['radiotap', 127, after(`0000 3800 ${'00'.repeat(52)} ${WIFI}`), 32],
  ['radiotap with padding', 127, after(`${PADDING_RADIOTAP} 8801 ${ADDRESSES} 0000 0000 ${SNAP}`), 34],
  ['radiotap that needs no padding', 127, after(`${PADDING_RADIOTAP} ${WIFI}`), 32],
  ['PPI', 192, after(`0000 0c00 69000000 00000000 ${WIFI}`), 32],
  ['radiotap under PPI', 192, after(`0000 0800 7f000000 0000 0800 00000000 ${WIFI}`), 32],
  ['NFLOG', 239, nflog(true), 0],
  ['big-endian NFLOG', 239, nflog(false), 0],
];

test.for(FRAMINGS)('%s counts what was on the wire', async ([, linkType, frame, around]) => {
  const data = frame(IP);
  const { packets } = await scan(pcap([{ data }, { data: data.subarray(0, -20), wire: data.length }], { linkType }));
  expect(packets.map((packet) => packet.bytes)).toEqual([41 + around, 41 + around]);
});

test.for(FRAMINGS)('%s is split, written and read back at the same sizes', async ([, linkType, frame, around]) => {
  const content = pcap([{ data: frame(IP) }, { data: frame(ipv4({ proto: 6 }, tcp(1, 2, 2000))) }], { linkType });
  const sizes = async (...input) => (await scan(...input)).packets.map((packet) => packet.bytes - around);
  expect(await sizes(content, { mtu: 1500 })).toEqual([41, 1500, 604]);
  expect(await sizes(readFileSync(await rewritten(content, 'out.pcap', { mtu: 1500 })))).toEqual([41, 1500, 604]);
});

test('a frame with no body has no padding, and a radiotap header alone is no packet', async () => {
  const frames = [`${PADDING_RADIOTAP} c801 ${ADDRESSES} 0000`, PADDING_RADIOTAP];
  const { trace, warnings } = await scan(
    pcap(
      frames.map((hex) => ({ data: bytes(hex) })),
      { linkType: 127 },
    ),
  );
  expect(trace).toMatchObject({ packets: 1, bytes: 26 });
  expect(warnings).toContain('1 record with a length of zero');
});

import { describe, expect, test } from 'vitest';
import { bytes, cooked, EPOCH, ethernet, ipv4, ipv6, MACS, pcap, pcapng, tcp, udp } from '../capture/packets.js';
import { piped, scan, scanFiles, scanInputs } from './scanned.js';

const ng = pcapng();
const range = (length) => Array.from({ length }, (_, i) => i);
const micros = ({ packets }) => packets.map(({ ns }) => Number(ns) / 1000);
const packet = ([device, us, data, wire]) => ng.packet({ device, ticks: EPOCH / 1000n + BigInt(us), data, wire });
const record = (us, data, wire) => ({ ns: EPOCH + BigInt(us) * 1000n, data, wire });
const LAN_AND_WAN = [{ name: 'lan' }, { name: 'wan' }];

/** Each sighting is [interface, microseconds, frame, original length]. */
const router = (sightings, devices = LAN_AND_WAN) =>
  Buffer.concat([ng.section(), ...devices.map(ng.device), ...sightings.map(packet)]);
/** Each sighting is [microseconds, cooked header, packet]. */
const any = (version, sightings) =>
  pcap(
    sightings.map(([us, header, body]) => record(us, cooked(version, header, body))),
    { linkType: version === 1 ? 113 : 276 },
  );

const arriving = (id, payload) => ethernet(ipv4({ id }, payload));
const leaving = (id, payload) => bytes('020000000008 020000000009 0800', ipv4({ id, ttl: 63 }, payload));

describe('two interfaces', () => {
  const FILE = router(
    range(100).flatMap((i) => [
      [0, 1000 * i, arriving(i, udp(1, 2, 458))],
      [1, 1000 * i + 20, leaving(i, udp(1, 2, 458))],
      ...(i % 2 ? [] : [[0, 1000 * i + 500, arriving(i, udp(2, 1, 258))]]),
    ]),
  );

  test('a forwarded packet counts once, with a warning', async () => {
    const { trace, warnings } = await scan(FILE);
    expect(trace).toMatchObject({ packets: 150, bytes: 65_000, copies: 100 });
    expect(trace.interfaces).toEqual([
      { index: 0, name: 'lan', packets: 150, bytes: 65_000 },
      { index: 1, name: 'wan', packets: 100, bytes: 50_000 },
    ]);
    expect(warnings).toMatch(/input: left out 100 records .* --interface with one of 0 \(lan\), 1 \(wan\)/);
  });

  test.for([
    ['wan', 100],
    ['1', 100],
    ['0', 150],
    ['all', 250],
  ])('interface %s has %i packets', async ([choice, packets]) => {
    const { trace, warnings } = await scan(FILE, { interface: choice });
    expect([trace.packets, trace.copies, trace.interfaces.length, warnings]).toEqual([packets, 0, 2, '']);
  });

  test('an interface that is not there is refused, with those that are', async () => {
    await expect(scan(FILE, { interface: 'eth0' })).rejects.toThrow(
      'input: there is no interface "eth0"; give --interface one of 0 (lan), 1 (wan), or "all"',
    );
  });
});

test.for([
  [
    '10 ms later is a copy',
    [
      [0, 0],
      [1, 10_000],
    ],
    [0],
  ],
  [
    'later still is not',
    [
      [0, 0],
      [1, 10_001],
    ],
    [0, 10_001],
  ],
  [
    'a repeat on one interface is not',
    [
      [0, 0],
      [0, 5],
    ],
    [0, 5],
  ],
  [
    'equal packets, each forwarded, are two',
    [
      [0, 0],
      [0, 5],
      [1, 10],
      [1, 15],
    ],
    [0, 5],
  ],
  [
    'one more going out than came in is its own',
    [
      [0, 0],
      [1, 10],
      [1, 15],
    ],
    [0, 15],
  ],
  [
    'the first in time is kept, not the first in the file',
    [
      [1, 30],
      [0, 0],
      [0, 20_000],
    ],
    [0, 20_000],
  ],
])('%s', async ([, sightings, times]) => {
  expect(micros(await scan(router(sightings.map((sighting) => [...sighting, arriving(0)]))))).toEqual(times);
});

const ARP = '0001 0800 06 04 0001 020000000001 0a000001 000000000000 0a000002';
const patched = (data, at) => data.with(at, data.at(at) ^ 0x55);
const SEGMENT = tcp(1, 2, 300);

test.for([
  ['the hop limit', ethernet(ipv6()), ethernet(ipv6({ ttl: 63 })), 1],
  ['a TCP checksum', ethernet(ipv6({ proto: 6 }, SEGMENT)), ethernet(ipv6({ proto: 6 }, patched(SEGMENT, 17))), 1],
  ['a UDP checksum', arriving(0), leaving(0, patched(udp(), 6)), 1],
  ['a VLAN tag and padding', arriving(0), bytes(MACS, '8100 0005 0800', ipv4(), 'ffff'), 1],
  ['a tag and padding around ARP', bytes(MACS, '0806', ARP), bytes(MACS, '8100 0005 0806', ARP, 'ff'.repeat(18)), 1],
  ['padding after another type', bytes(MACS, '88cc 010203'), bytes(MACS, '88cc 010203', Buffer.alloc(43)), 1],
  ['the target of ARP', bytes(MACS, '0806', ARP), patched(bytes(MACS, '0806', ARP), -1), 2],
  ['the id', arriving(0), arriving(1), 2],
  ['the last byte', arriving(0, udp(1, 2, 999)), patched(arriving(0, udp(1, 2, 999)), -1), 2],
])('sightings that differ in %s', async ([, first, second, packets]) => {
  expect(
    (
      await scan(
        router([
          [0, 0, first],
          [1, 9, second],
        ]),
      )
    ).trace.packets,
  ).toBe(packets);
});

test.for([38, 54, 97, 2000])('raw IP is matched with Ethernet cut at %i bytes', async (snap) => {
  const sightings = range(9).flatMap((i) => [
    [0, 20 * i, arriving(0, udp(1, 2, 200 + i)).subarray(0, snap), 242 + i],
    [1, 20 * i + 9, ipv4({ ttl: 63 }, udp(1, 2, 200 + i))],
  ]);
  const { trace } = await scan(router(sightings, [{ snap }, { linkType: 101 }]));
  expect(trace).toMatchObject({ packets: 9, bytes: 9 * 246, copies: 9 });
});

test.for([25, 300, 600])('interfaces written in blocks of %i records are merged and matched', async (size) => {
  const block = (device, first) =>
    range(size).map((i) => [device, 10_000 * (first + i) + 7 * device, arriving(first + i)]);
  const blocks = range(600 / size).flatMap((i) => [...block(1, i * size), ...block(0, i * size)]);
  expect(micros(await scan(router(blocks)))).toEqual(range(600).map((i) => 10_000 * i));
});

test('an interface that is described late is matched, from a file and from a pipe', async () => {
  const content = bytes(router([[0, 0, arriving(0)]], [{}]), ng.device(), packet([1, 9, leaving(0)]));
  for (const { trace } of [await scan(content), await scanInputs([piped([content])])]) expect(trace.copies).toBe(1);
});

test('all the segments of a copied super-packet are left out', async () => {
  const content = router([
    [0, 0, arriving(0, udp(1, 2, 4000))],
    [1, 9, leaving(0, udp(1, 2, 4000))],
  ]);
  expect(micros(await scan(content, { mtu: 1500, keepFrames: true }))).toEqual([0, 0, 0]);
});

test('a flood of equal packets is matched one for one', async () => {
  const pair = bytes(packet([0, 0, arriving(0)]), packet([1, 0, arriving(0)]));
  const { trace } = await scan(Buffer.concat([router([]), ...Array(30_000).fill(pair)]));
  expect(trace).toMatchObject({ packets: 30_000, copies: 30_000 });
});

describe('tcpdump -i any', () => {
  test('port, bridge and way out are one packet', async () => {
    const path = [
      [0, { index: 3 }, 64],
      [2, { index: 2 }, 64],
      [9, { index: 4, kind: 4 }, 63],
    ];
    const sightings = range(200).flatMap((id) =>
      path.map(([us, header, ttl]) => [1000 * id + us, header, ipv4({ id, ttl }, udp(1, 2, 958))]),
    );
    const { trace, warnings } = await scan(any(2, sightings));
    expect(trace).toMatchObject({
      packets: 200,
      bytes: 200_000,
      copies: 400,
      interfaces: [2, 3, 4].map((index) => ({ index, packets: 200 })),
    });
    expect(warnings).toContain('--interface with one of 2, 3, 4');
    expect((await scan(any(2, sightings), { interface: '4' })).trace).toMatchObject({
      packets: 200,
      start: { nanos: 9000 },
    });
  });

  const trunkIn = [0, { index: 2, type: '8100' }, bytes('000a 0800', ipv4())];
  const trunkOut = [9, { index: 2, kind: 4, type: '8100' }, bytes('0014 0800', ipv4({ ttl: 63 }))];

  test('in and out on one interface is a repeat', async () => {
    expect(micros(await scan(any(2, [trunkIn, trunkOut])))).toEqual([0, 9]);
  });

  test('in and out on one trunk, through two VLAN devices, is one packet', async () => {
    const vlans = [
      [1, { index: 5 }, ipv4()],
      [8, { index: 6, kind: 4 }, ipv4({ ttl: 63 })],
    ];
    expect(micros(await scan(any(2, [trunkIn, ...vlans, trunkOut])))).toEqual([0]);
  });

  test('version 1 goes by packet type and address, and not by what follows the address', async () => {
    const out = { kind: 4, from: '020000000009 0000' };
    const sightings = [
      [0, {}],
      [5, { from: '020000000001 beef' }],
      [10, out],
      [15, out],
    ];
    const scanned = await scan(
      any(
        1,
        sightings.map((sighting) => [...sighting, ipv4()]),
      ),
    );
    expect(micros(scanned)).toEqual([0, 5]);
    expect(scanned.warnings).toMatch(/--interface all .* LINUX_SLL2/);
  });
});

describe('several files', () => {
  const series = (frame, from) => range(5).map((i) => record(from + 100 * i, frame(i)));
  const [lan, wan] = [pcap(series(arriving, 0)), pcap(series(leaving, 9))];

  test('taken side by side hold copies, given apart, joined or piped', async () => {
    const joined = bytes(wan, lan);
    for (const scanned of [await scanFiles({ wan, lan }), await scan(joined), await scanInputs([piped([joined])])]) {
      expect(micros(scanned)).toEqual([0, 100, 200, 300, 400]);
      expect(scanned.warnings).toMatch(/^[^\n]*left out 5 records[^\n]*$/);
    }
  });

  test('that show equal frames hold copies only if their interfaces are named apart', async () => {
    const named = (name, us) => router([[0, us, arriving(0)]], [{ name }]);
    expect((await scanFiles({ a: lan, b: pcap(series(arriving, 9)) })).trace.copies).toBe(0);
    expect((await scanFiles({ a: named('lan', 0), b: named('lan', 9) })).trace.copies).toBe(0);
    expect((await scanFiles({ a: named('lan', 0), b: named('wan', 9) })).trace.copies).toBe(1);
  });

  test('that were rotated between a packet and its copy count it once', async () => {
    const files = {
      a: any(2, [[0, { index: 2 }, ipv4()]]),
      b: any(2, [
        [5, { index: 2 }, ipv4()],
        [9, { index: 3 }, ipv4()],
      ]),
    };
    expect(micros(await scanFiles(files))).toEqual([0, 5]);
  });
});

// Small inputs of each kind that real networks and their tools produce, with the answers that those networks would give.
import { expect, test } from 'vitest';
import { bytes, cooked, EPOCH, ethernet, ipv4, MACS, MS, pcap, pcapng, tcp, udp } from '../capture/packets.js';
import { TUNNELS } from '../flows/tunnelled.js';
import { count } from '../live/support.js';
import { fairlink, fairlinkJson, scratch } from '../support/cli.js';
import { burst, runOne } from '../support/scenarios.js';

const OUT = { src: '192.0.2.1', dst: '198.51.100.1' };
const BACK = { src: OUT.dst, dst: OUT.src };
/** The IP packet of an Ethernet frame of `size` bytes. */
const datagram = (size, header = {}, ports = [40000, 2000]) => ipv4({ ...OUT, ...header }, udp(...ports, size - 42));
const at = (ms, data) => ({ ns: EPOCH + BigInt(Math.round(ms * 1000)) * 1000n, data });
const result = (line, files) => fairlinkJson(line.split(' '), { cwd: scratch(files)() });
const lines = (...rows) => `${rows.join('\n')}\n`;

test('a capture of "any" counts each packet once', () => {
  const records = count(200).flatMap((id) =>
    [2, 3, 4].map((index) => {
      const ip = datagram(1000, { id, ttl: index === 4 ? 63 : 64 });
      return at(5 * id + index / 100, cooked(2, { index, kind: index === 4 ? 4 : 0 }, ip));
    }),
  );
  expect(result('inspect any.pcap', { 'any.pcap': pcap(records, { linkType: 276 }) })).toMatchObject({
    input: { packets: 200, bytes: 200_000 },
    warnings: [expect.stringContaining('--interface')],
  });
});

test('a capture of two interfaces counts each packet once', () => {
  const { section, device, packet } = pcapng();
  const on = (number, ms, ip) => packet({ device: number, ticks: at(ms).ns / 1000n, data: ethernet(ip) });
  const packets = count(100).flatMap((id) => [
    on(0, 3 * id, datagram(500, { id })),
    on(1, 3 * id + 0.05, datagram(500, { id, ttl: 63 })),
    ...(id < 50 ? [on(0, 3 * id + 1, datagram(300, { ...BACK, id }))] : []),
  ]);
  const file = bytes(section(), device({ name: 'lan' }), device({ name: 'wan' }), ...packets);
  expect(result('inspect router.pcapng', { 'router.pcapng': file })).toMatchObject({
    input: { packets: 150, bytes: 65_000 },
    interfaces: [{ packets: 150 }, { packets: 100 }],
    warnings: [expect.stringContaining('1 (wan)')],
  });
});

test('a radiotap header is no part of the packet', () => {
  const frame = bytes('0000 3800', Buffer.alloc(52), '0801', Buffer.alloc(22), 'aaaa03 000000 0800', datagram(74));
  const file = pcap(
    count(10).map((i) => at(10 * i, frame)),
    { linkType: 127 },
  );
  expect(result('inspect in.pcap', { 'in.pcap': file }).input).toMatchObject({ packets: 10, bytes: 920 });
});

const ROTATED = [0, 40, 80].map((first) => pcap(count(40).map((i) => at(first + i, ethernet(datagram(1000))))));

test('rotated files are one capture', () => {
  const files = { 'cap.pcap': ROTATED[0], 'cap.pcap1': ROTATED[1], 'cap.pcap2': ROTATED[2] };
  expect(result('run cap.pcap cap.pcap1 cap.pcap2 --rate 10mbit --scheduler fifo', files)).toMatchObject({
    input: { packets: 120 },
    runs: [{ delayNs: { max: 800_000 } }],
  });
});

test('files joined with cat are one capture', () => {
  expect(result('inspect all.pcap', { 'all.pcap': bytes(...ROTATED) }).input).toMatchObject({
    packets: 120,
    bytes: 120_000,
  });
});

const BOTH = {
  'both.pcap': pcap(
    count(300).flatMap((i) => [OUT, ...(i < 200 ? [BACK] : [])].map((ends) => at(i, ethernet(datagram(1000, ends))))),
  ),
};

test('each direction has its own link', () => {
  const { runs, warnings } = result(
    'run both.pcap --local 192.0.2.0/24 --up 10mbit --down 20mbit --scheduler wfq',
    BOTH,
  );
  expect(runs).toMatchObject([
    { direction: 'up', flows: [{ packets: 300 }], delayNs: { min: 800_000, max: 800_000 } },
    { direction: 'down', flows: [{ packets: 200 }], delayNs: { min: 400_000, max: 400_000 } },
  ]);
  expect(warnings).toEqual([]);
});

test('with one rate both directions share the link, and a warning says so', () => {
  const { runs, warnings } = result('run both.pcap --rate 10mbit', BOTH);
  expect(runs.map(({ label, busyNs }) => [label, busyNs])).toEqual(
    ['tbs', 'cus', 'wfq'].map((label) => [label, 400e6]),
  );
  expect(warnings).toEqual([expect.stringMatching(/--up .*--down/)]);
});

test('--inner finds the flows in tunnels, at their sizes on the wire', () => {
  const kinds = [
    'VXLAN',
    'Geneve',
    'GRE',
    'NVGRE',
    'ERSPAN II',
    'ERSPAN III',
    'IP in IP',
    'GTP-U',
    'GTP-U with extensions',
  ];
  const frames = count(90).map((i) =>
    ethernet(TUNNELS[kinds[i % 9]](datagram(1000, { src: `203.0.113.${1 + (i % 9)}` }))),
  );
  const { input, flows } = result('inspect tunnels.pcap --inner', {
    'tunnels.pcap': pcap(frames.map((frame, i) => at(i, frame))),
  });
  expect(input).toMatchObject({ packets: 90, bytes: bytes(...frames).length });
  expect(flows).toMatchObject(kinds.map(() => ({ name: expect.stringMatching(/^udp 203.0.113/), packets: 10 })));
});

test('a VN-Tag does not hide the flows', () => {
  const records = count(30).map((i) =>
    at(i, bytes(MACS, '8926 00000001 0800', datagram(500, {}, [40000, 2000 + (i % 3)]))),
  );
  expect(result('inspect in.pcap', { 'in.pcap': pcap(records) })).toMatchObject({
    input: { packets: 30, bytes: 15_180 },
    flows: count(3).map(() => ({ packets: 10 })),
  });
});

test('flow records are refused', () => {
  const path = scratch({
    'flows.csv': lines('time,src,dst,packets,bytes,duration', '0,192.0.2.1,198.51.100.1,1000,1500000,10'),
  });
  expect(fairlink(['inspect', path('flows.csv')])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('flows, not packets'),
  });
});

test("tshark's column fields are read", () => {
  const head = ['Time', 'Source', 'Destination', 'Protocol', 'Length'].map((name) => `_ws.col.${name}`).join('\t');
  const file = lines(head, ...count(20).map((i) => `${i / 1000}\t192.0.2.1\t198.51.100.1\tUDP\t214`));
  expect(result('inspect fields.tsv', { 'fields.tsv': file }).input).toMatchObject({ packets: 20, bytes: 4280 });
});

test('an export without IPv6 addresses draws a warning', () => {
  const file = lines(
    'frame.time_epoch\tip.src\tip.dst\tudp.srcport\tudp.dstport\tframe.len',
    '1700000000.000\t192.0.2.1\t198.51.100.1\t5004\t5006\t214',
    '1700000000.001\t\t\t443\t5000\t1262',
  );
  expect(result('inspect fields.tsv', { 'fields.tsv': file }).warnings).toEqual([expect.stringContaining('ipv6.src')]);
});

test.for(['once', 'steady'])('one super-packet in flow "%s" does not turn CoDel off', async (owner) => {
  const median = async (size) => {
    const flows = [{ name: 'once' }, { name: 'steady', constant: { rate: '1100kbit', bytes: 200, start: '1s' } }].map(
      (flow) => ({ ...flow, packets: flow.name === owner ? [burst(0, 1, size)] : [] }),
    );
    return (await runOne('wfq', flows, { link: { rate: '1mbit', codel: true }, duration: '21s' })).flows[1].delayNs.p50;
  };
  expect(await median(60_000)).toBe(await median(1500));
  expect((await median(60_000)) / 1e6).toBeCloseTo(24, 0);
});

test('under droptail everyone loses alike, and the buffer bounds every delay', async () => {
  const flows = [
    { name: 'bulk', copies: 4, poisson: { rate: '1mbit', bytes: 1500 } },
    { name: 'voice', poisson: { rate: '600kbit', bytes: 1500 } },
  ];
  const run = await runOne('droptail', flows, { link: { rate: '2mbit', buffer: '50p' }, duration: '10s' });
  for (const { dropped, packets } of run.flows) expect(dropped / packets).toBeCloseTo(0.56, 1);
  expect(run.delayNs.max / 1e6).toBeCloseTo(306, 0);
  expect(run.delayNs.max).toBeLessThanOrEqual(306e6);
});

test('rules take lists, either port, flags, sizes and "not"', () => {
  const segment = (sport, length, flags) => ipv4({ ...OUT, proto: 6 }, tcp(sport, 443, length, flags));
  const packets = [
    [3, datagram(90, {}, [40000, 53])],
    [4, datagram(300, BACK, [53, 4000])],
    [2, segment(22, 900)],
    [5, segment(5000, 0, 0x02)],
    [6, segment(5000, 0)],
    [7, datagram(100, {}, [40000, 9])],
    [8, segment(5000, 1400)],
  ].flatMap(([times, ip]) => Array(times).fill(ip));
  const flows = [
    { name: 'named', match: [{ port: 53 }, { port: 22 }] },
    { name: 'opening', match: { tcpFlags: 'syn' } },
    { name: 'small', match: { bytes: '0-128', not: { proto: 'udp' } } },
  ];
  const { runs } = result('run s.json', {
    'in.pcap': pcap(packets.map((ip, i) => ({ ns: EPOCH + BigInt(i) * MS, data: ethernet(ip) }))),
    's.json': { link: { rate: '1mbit' }, capture: 'in.pcap', flows },
  });
  expect(runs[0].flows.map(({ name, packets }) => `${name} ${packets}`)).toEqual([
    'named 9',
    'opening 5',
    'small 6',
    'other 15',
  ]);
});

test.for([72, 60, 80])(
  "Jain's index is lowest for TBS when a flow that joins at %d ms starves three",
  async (joinsAt) => {
    const flows = [
      { name: 'a', share: 0.25, packets: [burst(0, 48)] },
      { name: 'b', share: 0.125, packets: [burst(0, 24)] },
      { name: 'c', share: 0.25, packets: [burst(0, 16, 3000)] },
      { name: 'd', share: 0.375, packets: [burst(joinsAt, 20, 3000)] },
    ];
    const [tbs, ...fair] = await Promise.all(
      ['tbs', 'cus', 'wfq'].map(async (name) => (await runOne(name, flows)).jain.mean),
    );
    expect(tbs).toBeLessThan(Math.min(...fair) - 0.02);
  },
);

const task = (name, rest) => ({ name, periodic: { period: '4ms', bytes: 2000, ...rest } });

test.for([
  ['a deadline beyond the period', 'rm', [task('t0', { deadline: '12ms' })], burst(0, 1, 10_000), 10e6],
  ['a full load', 'edf', [task('t0'), task('t1', { phase: '2ms' })], burst(0.5, 1), 1e6],
])('slack is stolen under %s', async ([, policy, tasks, packet, delay]) => {
  const thief = { name: 'thief', server: { kind: 'slack-stealing' }, packets: [packet] };
  const run = await runOne(policy, [...tasks, thief], { link: { preemptive: true }, duration: '100ms' });
  expect([run.flows.at(-1).delayNs.max, run.deadlineMisses]).toEqual([delay, 0]);
});

test("tc's units are taken, with a warning where tc reads them otherwise", () => {
  expect(result('run in.pcap --rate 10mibps --delay 5msec', { 'in.pcap': pcap([at(0)]) })).toMatchObject({
    link: { rateBps: 10 * 2 ** 20, delayNs: 5e6 },
    warnings: [expect.stringMatching(/tc reads mibps as bytes/)],
  });
});

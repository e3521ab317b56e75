import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { fairlinkJson, ROOT, scratch } from '../support/cli.js';
import { MS } from '../support/scenarios.js';
import { ACK, captureOf, deliveredBy, payloadOf, RESET, react, SYN, seenAfter, UPLOAD } from './captures.js';

const FAST = { up: { rate: '1gbit' } };
const DATA = UPLOAD.filter(({ payload }) => payload > 0);
const UNDER_WAY = UPLOAD.filter(({ ms }) => ms > DATA[150].ms);
const ups = (packets) => packets.filter(({ isUp }) => isUp);
const expectAllOf = (packets, flow) => expect(deliveredBy(flow) / payloadOf(packets)).toBeCloseTo(1, 5);

/** The round trip shows in how long the first windows take: 10, 20, 40 and 80 segments. */
const roundTripMsIn = ({ written }) => {
  const data = written().filter(({ payload }) => payload > 0);
  return (data[70].ms - data[0].ms) / 3;
};

/** Joins data that left together, as a capture above a network card that splits it shows. */
function superPackets() {
  const joined = [];
  for (const packet of UPLOAD) {
    const last = joined.at(-1);
    if (packet.payload && last.payload && last.payload < 20_000) last.payload += packet.payload;
    else joined.push({ ...packet });
  }
  return joined;
}

describe('the same upload, however it was captured', () => {
  const shift = 2 ** 32 - UPLOAD[0].seq - 300_000;
  const wrapping = UPLOAD.map((each) =>
    each.isUp ? { ...each, seq: each.seq + shift } : { ...each, ack: each.ack + shift },
  );
  const repeated = [...UPLOAD, ...DATA.slice(100, 140).map((each) => ({ ...each, ms: each.ms + 5 }))];

  test.each([
    ['at the receiver', seenAfter(UPLOAD, 10)],
    ['between the hosts', seenAfter(UPLOAD, 4)],
    ['with no handshake', UPLOAD.slice(3)],
    ['at the receiver with no handshake', seenAfter(UPLOAD.slice(3), 10)],
    ['with retransmissions of its own', repeated],
    ['in one direction', ups(UPLOAD)],
    ['as super-packets', superPackets()],
    ['across the wrap of sequence numbers', wrapping],
    ['over IPv6', UPLOAD, { isIpv6: true }],
    ['with no timestamps', UPLOAD, { hasStamps: false }],
    ['at the receiver with no timestamps', seenAfter(UPLOAD, 10), { hasStamps: false }],
    ['cut short after its flags', UPLOAD, { snap: 34 }],
  ])('%s', async (_, packets, format = {}) => {
    const { flow, warnings } = await react(packets, format.isIpv6 ? { mtu: 1520 } : {}, format);
    expectAllOf(DATA, flow);
    // 700 packets take 840 ms, the handshake 20, and the first round trip is not filled.
    expect(flow.completionNs / MS).toBeGreaterThan(840);
    expect(flow.completionNs / MS).toBeLessThan(900);
    // HyStart ends near 30 segments, of which the path holds 17, and only with the right round trip.
    expect(flow.delayNs.p50 / MS).toBeGreaterThan(15);
    expect(flow.dropped).toBeLessThan(5);
    expect(flow.retransmitted).toBe(flow.dropped);
    expect(warnings.filter((each) => /react/.test(each))).toEqual([]);
  });

  test('behind the place of a loss, where data first comes as a retransmission', async () => {
    const late = UPLOAD.map((each) => (each === DATA[200] ? { ...each, ms: each.ms + 25 } : each));
    expectAllOf(DATA, (await react(late)).flow);
  });

  test('cut short before its flags, it keeps its times, with a warning', async () => {
    const { flow, warnings } = await react(UPLOAD, {}, { snap: 28 });
    expect(flow.dropped).toBeGreaterThan(300);
    expect(warnings.join()).toMatch(/no TCP.*snap length/);
  });
});

describe('on a link no slower than the recorded one', () => {
  test.each([
    ['from its start', UPLOAD],
    ['at the receiver', seenAfter(UPLOAD, 10)],
    ['under way', UNDER_WAY],
    ['under way at the receiver', seenAfter(UPLOAD, 10).filter(({ ms }) => ms > DATA[150].ms)],
    ['in one direction', ups(UPLOAD)],
  ])('a capture %s keeps its packets and times', async (_, packets) => {
    const [open, closed] = [await react(packets, { ...FAST, react: false }), await react(packets, FAST)];
    expect(closed.input).toMatchObject({ packets: open.input.packets, bytes: open.input.bytes });
    const [before, after] = [open, closed].map(({ written }) => ups(written()));
    expect(after.map(({ seq }) => seq)).toEqual(before.map(({ seq }) => seq));
    expect(Math.max(...after.map(({ ms }, index) => Math.abs(ms - before[index].ms)))).toBeLessThan(2);
  });

  test('requests, replies and transfers of an office keep theirs', async () => {
    const office = {
      capture: join(ROOT, 'pcaps/office.pcap'),
      link: { rate: '1gbit' },
      top: 'all',
      schedulers: 'fifo',
    };
    const [open, closed] = [await run(office), await run({ ...office, react: true })];
    expect(closed.runs[0].retransmitted).toBe(0);
    for (const [index, { packets }] of open.runs[0].flows.entries()) {
      expect(Math.abs(closed.runs[0].flows[index].packets - packets)).toBeLessThanOrEqual(1);
    }
  });

  test('an answer that took seconds brings no retransmission', async () => {
    const slow = UPLOAD.map((each) => (each.ms > DATA[29].ms + 5 ? { ...each, ms: each.ms + 3000 } : each));
    expect((await react(slow, FAST)).flow.retransmitted).toBe(0);
  });
});

describe('on a slower link', () => {
  test('no segment leaves before it was recorded', async () => {
    const paused = UPLOAD.map((each) => (each.ms > DATA[60].ms ? { ...each, ms: each.ms + 500 } : each));
    const recordedAt = new Map(ups(paused).map(({ seq, ms }) => [seq, ms]));
    const sent = (await react(paused)).written().filter(({ payload }) => payload > 0);
    expect(sent).toHaveLength(700);
    expect(sent.filter(({ seq, ms }) => ms < recordedAt.get(seq))).toEqual([]);
  });

  test('a connection that is under way backs off from its window', async () => {
    const { flow } = await react(UNDER_WAY);
    expectAllOf(UNDER_WAY, flow);
    expect(flow.completionNs).toBeLessThan(1.1 * ups(UNDER_WAY).length * 1.2 * MS);
  });

  test('a retransmission is a packet in the results, the rows and the capture', async () => {
    const { flow, rows, written } = await react(UPLOAD, { up: { rate: '10mbit', buffer: '8p' } });
    expect(flow.retransmitted).toBeGreaterThan(5);
    expect(flow.packets).toBe(ups(UPLOAD).length + flow.retransmitted);
    expect(rows().filter(({ direction }) => direction === 'up')).toHaveLength(flow.packets);
    const seqs = (packets) => packets.filter(({ payload }) => payload > 0).map(({ seq }) => seq);
    expect(seqs(written())).not.toEqual(seqs(DATA));
    expect(seqs(written()).sort()).toEqual(seqs(DATA).sort());
  });

  test('acknowledgements thin out, and share a single link', async () => {
    const { runs, flow } = await react(UPLOAD, { link: { rate: '10mbit', buffer: '50p' } });
    const acks = runs[0].flows.find((each) => each !== flow);
    expect(acks.packets / flow.packets).toBeGreaterThan(0.5);
    expect(acks.packets / flow.packets).toBeLessThan(0.75);
    expect(acks.delayNs.p50).toBeGreaterThan(5 * MS);
    expectAllOf(DATA, flow);
  });

  test('a slow way back holds the data up', async () => {
    const { flow } = await react(UPLOAD, { ...FAST, down: { rate: '100kbit' } });
    expect(flow.completionNs).toBeGreaterThan(1000 * MS);
  });

  test('a lost SYN is sent again after a second, and costs no window', async () => {
    const flows = [{ name: 'first', direction: 'up', packets: [{ at: '0ms', bytes: 100, count: 1000 }] }];
    const { flow } = await react(UPLOAD, { up: { rate: '1gbit', buffer: '1000p' }, flows });
    expect(flow).toMatchObject({ dropped: 1, retransmitted: 1 });
    // The handshake, and six round trips more for windows from 10 to 640.
    expect(flow.completionNs / MS).toBeCloseTo(1000 + 7 * 20.4, -1.3);
  });
});

describe('round trips', () => {
  test('rtt takes the place of what the capture shows', async () => {
    expect(roundTripMsIn(await react(UPLOAD, FAST))).toBeCloseTo(21, -0.5);
    expect(roundTripMsIn(await react(UPLOAD, { ...FAST, rtt: '100ms' }))).toBeCloseTo(100, -0.5);
    expect(roundTripMsIn(await react(seenAfter(UPLOAD, 10), { ...FAST, rtt: '100ms' }))).toBeCloseTo(100, -0.5);
  });

  test("the links' own delay adds to it", async () => {
    expect(roundTripMsIn(await react(UPLOAD, { up: { rate: '1gbit', delay: '30ms' } }))).toBeCloseTo(51, -0.5);
  });

  test('one that the capture does not show is guessed, with a warning that names --rtt', async () => {
    const blind = ups(UPLOAD).slice(2);
    expect((await react(blind)).warnings.join()).toMatch(/20 ms is taken; set it with --rtt/);
    expect((await react(blind, { rtt: '30ms' })).warnings.join()).not.toMatch(/--rtt/);
  });
});

describe('connections', () => {
  test('ports that are used again begin a new one', async () => {
    const again = UPLOAD.map((each) => ({ ...each, ms: each.ms + 2000, seq: each.seq - 5e5, ack: each.ack - 5e5 }));
    const { flow } = await react([...UPLOAD, ...again]);
    expectAllOf([...DATA, ...DATA], flow);
  });

  test('a reset and a keep-alive keep their times', async () => {
    const last = DATA.at(-1);
    const keepAlive = { ...last, ms: last.ms + 1, seq: last.seq + 1447, payload: 1, flags: ACK };
    const reset = { ...last, ms: last.ms + 2, payload: 0, flags: RESET | ACK };
    const { rows, flow } = await react([...UPLOAD, keepAlive, reset], { up: { rate: '10mbit' } });
    const timesOf = (size) =>
      rows().flatMap(({ bytes, direction, arrival_ns }) =>
        +bytes === size && direction === 'up' ? arrival_ns / MS + UPLOAD[0].ms : [],
      );
    expect(timesOf(53).at(-1)).toBeCloseTo(keepAlive.ms, 2);
    expect(timesOf(52).at(-1)).toBeCloseTo(reset.ms, 2);
    expectAllOf(DATA, flow);
  });

  test('over a thousand all get through', async () => {
    const short = UPLOAD.filter(({ isUp, seq, ack }) => (isUp ? seq < DATA[2].seq : ack <= DATA[2].seq));
    const many = Array.from({ length: 1100 }, (_, index) =>
      short.map((each) => ({ ...each, from: 10_000 + index, ms: each.ms + index })),
    );
    const { runs } = await react(many.flat());
    expect(runs[0].dropped).toBeGreaterThan(100);
    expect(runs[0].flows.filter((flow) => Math.abs(deliveredBy(flow) - 2 * 1448) < 1)).toHaveLength(1100);
  });

  test('a SYN that nobody answered is one packet', async () => {
    const tries = [0, 1000, 3000].map((ms) => ({ ...UPLOAD[0], ms, flags: SYN }));
    expect((await react(tries, { link: { rate: '1mbit' } })).input.packets).toBe(1);
  });
});

test("a class's ceiling holds reacting TCP, which loses little", async () => {
  const flows = [
    { name: 'site', rate: '2mbit', ceil: '4mbit', match: {}, flows: [{ name: 'upload', match: { port: 5201 } }] },
  ];
  const { flow } = await react(UPLOAD, { flows, schedulers: 'wfq' });
  expect(flow.name).toBe('upload');
  expect(flow.goodputBps / 4e6).toBeCloseTo(0.95, 1);
  expect(flow.dropped).toBeLessThan(60);
});

test('a sweep over rates has the goodput of each', () => {
  const grid = { inputs: ['in.pcap'], schedulers: ['wfq'], rates: ['2mbit', '8mbit'], set: { react: true } };
  const file = scratch({ 'in.pcap': captureOf(ups(UPLOAD)), 'grid.json': grid });
  const { cells } = fairlinkJson(['sweep', file('grid.json'), '--jobs', '1', '--out', file('out')]);
  // Of a full packet 96.5 % is data, and the first round trips leave the link idle.
  expect(cells.map(({ runs }) => runs[0].measures.goodputBps)).toEqual([
    expect.closeTo(1.92e6, -5),
    expect.closeTo(7.55e6, -5.3),
  ]);
});

describe('a replay that does not react', () => {
  const hintsOf = ({ warnings }) => warnings.filter((each) => each.includes('--react'));

  test('names --react when it drops TCP, or delays it', async () => {
    expect(hintsOf(await react(UPLOAD, { react: false }))).toEqual([expect.stringMatching(/% of its packets dropped/)]);
    expect(hintsOf(await react(UPLOAD, { react: false, up: { rate: '10mbit' } }))).toEqual([
      expect.stringMatching(/waits/),
    ]);
  });

  test('is silent where TCP is unharmed', async () => {
    expect(hintsOf(await react(UPLOAD, { ...FAST, react: false }))).toEqual([]);
  });

  test('is silent where only UDP suffers', async () => {
    const flows = [
      { name: 'calls', match: { proto: 'udp' }, ceil: '20kbit', rate: '20kbit' },
      { name: 'rest', match: {} },
    ];
    const result = await run({
      capture: join(ROOT, 'pcaps/mixed.pcap'),
      link: { rate: '1gbit' },
      schedulers: 'wfq',
      flows,
    });
    expect(result.runs[0].flows[0].delayNs.p99).toBeGreaterThan(1000 * MS);
    expect(hintsOf(result)).toEqual([]);
  });
});

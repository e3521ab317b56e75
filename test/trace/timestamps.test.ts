import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { PRECISE_SPAN_NS } from '../../src/engine/link/arrivals.js';
import { into, sortByTime } from '../../src/input/trace/sort.js';
import { Spool } from '../../src/input/trace/spool.js';
import { NODE } from '../../src/node/platform.js';
import { EPOCH, ethernet, ipv4, MS, pcap, SECOND, udp, YEAR } from '../capture/packets.js';
import { scan } from './scanned.js';

/** Packet i has 100 + i bytes, which shows where it ends up. */
async function scanStamps(stamps, options) {
  const scanned = await scan(
    pcap(
      stamps.map((ns, i) => ({ ns, wire: 100 + i })),
      { nano: true },
    ),
    options,
  );
  return {
    ...scanned,
    times: scanned.packets.map(({ ns }) => ns),
    order: scanned.packets.map(({ bytes }) => bytes - 100),
  };
}

const steady = (count, from = EPOCH, step = 10n * MS) =>
  Array.from({ length: count }, (_, i) => from + BigInt(i) * step);

describe('out of order', () => {
  test('within the window, packets are sorted, and equal stamps keep their order', async () => {
    const stamps = fc.array(fc.integer({ min: 0, max: 20 }), { minLength: 1, maxLength: 40 });
    const property = fc.asyncProperty(stamps, async (steps) => {
      const { trace, times, order } = await scanStamps(steps.map((step) => EPOCH + BigInt(step) * 50n * MS));
      const sorted = [...steps.keys()].sort((a, b) => steps[a] - steps[b]);
      expect(order).toEqual(sorted);
      expect(times).toEqual(sorted.map((i) => BigInt(steps[i] - steps[sorted[0]]) * 50n * MS));
      expect(trace.outOfOrder).toBe(0);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('beyond the window, a packet is counted and arrives at the time reached', async () => {
    const stamps = [0n, 5n, 1n, 5n, 6n].map((seconds) => EPOCH + seconds * SECOND);
    const { trace, times, warnings } = await scanStamps(stamps);
    expect(times).toEqual([0n, 5n, 5n, 5n, 6n].map((seconds) => seconds * SECOND));
    expect(trace.outOfOrder).toBe(1);
    expect(warnings).toContain('beyond the window of 1 s, in 1 packet (first: packet 3)');
    expect((await scanStamps(stamps, { reorderWindowNs: 4e9 })).order).toEqual([0, 2, 1, 3, 4]);
  });

  test('a clock that steps back keeps its spacing', async () => {
    const { times, warnings } = await scanStamps([...steady(300), ...steady(300), ...steady(20, EPOCH - YEAR + 7n)]);
    expect(times).toEqual([...steady(300, 0n), ...steady(300, 2990n * MS), ...steady(20, 5980n * MS)]);
    expect(warnings).toContain('step back');
  });

  test('a late stretch shifts none of the packets after it', async () => {
    const { times, order } = await scanStamps([
      ...steady(50),
      ...steady(30, EPOCH - 9n * SECOND),
      ...steady(50, EPOCH + 500n * MS),
    ]);
    expect(times.filter((_, i) => order[i] < 50 || order[i] >= 80)).toEqual(steady(100, 0n));
  });

  test('the sort is stable across runs, and through a temporary file', async () => {
    const spool = new Spool(NODE, true);
    const count = 300_000;
    for (let i = 0; i < count; i++) spool.add((i * 7919) % 13, (i * 104_729) % 11, i, 1, i * 2 ** 20);
    let [last, seen, wrong] = [-1, 0, 0];
    await sortByTime(
      spool,
      into({
        add(seconds, nanos, key, _bytes, frame) {
          const rank = (seconds * 11 + nanos) * count + key;
          if (rank <= last || frame !== key * 2 ** 20) wrong++;
          last = rank;
          seen++;
        },
      }),
    );
    spool.close();
    expect({ seen, wrong }).toEqual({ seen: count, wrong: 0 });
  });
});

describe('a wild stamp moves no other packet', () => {
  const wild = { 1970: 0n, 'a year early': EPOCH - YEAR, 'a year late': EPOCH + YEAR, 2106: (2n ** 32n - 1n) * SECOND };
  const cases = Object.keys(wild).flatMap((kind) => [0, 1, 20, 39, 40].map((place) => [kind, place]));

  test.for(cases)('%s, at %i', async ([kind, place]) => {
    const { trace, times, order, warnings } = await scanStamps(steady(40).toSpliced(place, 0, wild[kind]));
    expect(times.filter((_, i) => order[i] !== place)).toEqual(steady(40, 0n));
    expect(trace).toMatchObject({ packets: 41, outOfOrder: 1, spanNs: 390e6, start: { seconds: 1_700_000_000 } });
    expect(warnings).toContain('wild');
  });

  test.for([0, 1, 2, 3])('1970, at %i among three packets', async (place) => {
    const { trace } = await scanStamps(steady(3).toSpliced(place, 0, 0n));
    expect(trace).toMatchObject({ outOfOrder: 1, spanNs: 20e6, start: { seconds: 1_700_000_000 } });
  });
});

describe('gaps', () => {
  test('years pass exactly, and times stay near their origin', async () => {
    const stamps = [
      ...steady(20, EPOCH + 999_999_999n),
      ...steady(20, EPOCH + 9n * YEAR + 1n),
      ...steady(9, EPOCH + 11n * YEAR, 600n * SECOND),
    ];
    const { trace, times, warnings } = await scanStamps(stamps);
    expect(times).toEqual(stamps.map((ns) => ns - stamps[0]));
    expect(trace.activeNs).toBe(38 * 10e6 + 10e9);
    expect(warnings).toBe('');
    for (const { time, count } of trace.batches()) {
      expect(time.subarray(0, count).every((ns) => ns >= 0 && ns < PRECISE_SPAN_NS)).toBe(true);
    }
  });

  test('among few packets, a lone one after years is believed, with a warning', async () => {
    const { times, warnings } = await scanStamps([EPOCH, EPOCH + MS, EPOCH + 2n * YEAR + 1n]);
    expect(times).toEqual([0n, MS, 2n * YEAR + 1n]);
    expect(warnings).toContain('kept as a real gap');
  });
});

test('a duration keeps the packets before it, and only their flows', async () => {
  const records = [2n, 0n, 1n, 3n].map((ms) => ({ ns: EPOCH + ms * MS, data: ethernet(ipv4({}, udp(1, Number(ms)))) }));
  const { flows } = await scan(pcap(records), { durationNs: 2e6, flowBy: 'dport' });
  expect(Object.entries(flows)).toEqual([
    ['port 0', [1, 54]],
    ['port 1', [1, 54]],
  ]);
});

test('a fragment that overtakes its first fragment still joins its flow', async () => {
  const fragments = [370, 0x2000 + 185, 0x2000].map((fragment) => ({ data: ethernet(ipv4({ id: 5, fragment })) }));
  expect((await scan(pcap(fragments))).flows).toEqual({ 'udp 10.0.0.1:1000 > 10.0.0.2:2000': [3, 162] });
});

test('a few packets from before the clock was set are kept, with a warning', async () => {
  const { times, warnings } = await scanStamps([...steady(2, 0n), ...steady(100)]);
  expect(times[2]).toBe(EPOCH);
  expect(warnings).toMatch(/time leaps .*packet 3/);
});

test('a fragment does not join an old datagram whose id has come round again', async () => {
  const datagram = (ns, port) => [
    { ns, data: ethernet(ipv4({ id: 7, fragment: 185 })) },
    { ns, data: ethernet(ipv4({ id: 7, fragment: 0x2000 }, udp(1, port))) },
  ];
  const { flows } = await scan(pcap([...datagram(EPOCH, 1), ...datagram(EPOCH + 60n * SECOND, 2)]), {
    flowBy: 'dport',
  });
  expect(flows).toEqual({ 'port 1': [2, 108], 'port 2': [2, 108] });
});

import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PacketQueue } from '../../src/core.js';
import { run } from '../../src/index.js';
import { byName, finishesOf, numRuns, runWithRows } from '../classes/support.js';
import { fqCodelModel } from '../model/fq-codel.js';
import { ROOT } from '../support/cli.js';
import { burst, departures, MS, runOne } from '../support/scenarios.js';

const withParameters = (values, link) => ({ parameters: { fq_codel: values }, link });

test('it gives the schedule and the drops of the naive model', async () => {
  const bursts = fc.record({ flow: fc.nat(3), at: fc.nat(150), count: fc.integer({ min: 1, max: 30 }) });
  let drops = 0;
  const drawn = [fc.array(bursts, { minLength: 1, maxLength: 12, size: 'max' }), fc.constantFrom(300, 1514, 4000)];
  const property = fc.asyncProperty(...drawn, async (list, quantum) => {
    const packets = list
      .toSorted((a, b) => a.at - b.at || a.flow - b.flow)
      .flatMap(({ flow, at, count }) => Array.from({ length: count }, () => ({ flow, at: at * MS, bytes: 1000 })));
    fqCodelModel(packets, { quantum, target: 2 * MS, interval: 10 * MS });
    const ofFlows = [0, 1, 2, 3].map((flow) => packets.filter((packet) => packet.flow === flow));
    const flows = ofFlows.map((own, flow) => ({ name: `f${flow}`, packets: own.map(({ at }) => burst(at / MS, 1)) }));
    const result = await runOne('fq_codel', flows, withParameters({ quantum, target: '2ms', interval: '10ms' }));
    const finishes = finishesOf(result);
    expect(flows.map(({ name }) => finishes[name] ?? [])).toEqual(
      ofFlows.map((own) => own.map(({ finish }) => finish)),
    );
    drops += result.dropped;
  });
  await fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
  expect(drops).toBeGreaterThan(numRuns);
});

test('a sparse flow goes before the busy ones', async () => {
  const flows = ['a', 'b', 'c'].map((name) => ({ name, packets: [burst(0, 6)] }));
  const result = await runOne('fq_codel', [...flows, { name: 'sparse', packets: [burst(7.5, 1)] }]);
  expect(departures(result)).toMatch(/^aabbccaas/);
});

test('at its limit the fattest queue loses its older half, and --buffer limits each queue', async () => {
  const flows = [
    { name: 'fat', packets: [burst(0, 4, 1500)] },
    { name: 'many', packets: [burst(0, 7, 100)] },
  ];
  const lost = async (...settings) => {
    const finishes = finishesOf(await runOne('fq_codel', flows, withParameters(...settings)));
    return [finishes.fat, finishes.many].map((times) => times.map((ns) => (ns ? '.' : 'x')).join(''));
  };
  expect(await lost({ limit: 10 })).toEqual(['xx..', '.......']);
  expect(await lost({}, { sharedBuffer: '10p' })).toEqual(['xx..', '.......']);
  expect(await lost({ limit: 10 }, { sharedBuffer: '99p' })).toEqual(['xx..', '.......']);
  expect(await lost({}, { buffer: '3p' })).toEqual(['...x', '...xxxx']);
});

test('flows that must share a queue each stay in order', async () => {
  const flows = [{ name: 'f', copies: 6, poisson: { rate: '1.2mbit', bytes: 1000 } }];
  const result = await runOne('fq_codel', flows, { duration: '800ms', ...withParameters({ flows: 3, target: '1s' }) });
  for (const times of Object.values(finishesOf(result))) expect(times).toEqual(times.toSorted((a, b) => a - b));
});

test('flows collide under a plain hash, and not while one of eight queues is free', async () => {
  const flows = [{ name: 'f', copies: 8, packets: [burst(0, 4)] }];
  const waits = async (ways) => {
    const result = await runOne('fq_codel', flows, withParameters({ flows: 8, ways, quantum: 1000 }));
    return Math.max(...Object.values(byName(result.flows, 'delayNs')).map(({ min }) => min));
  };
  expect(await waits(8)).toBe(8 * MS);
  expect(await waits(1)).toBeGreaterThan(8 * MS);
});

test('how the results are split changes no departure', async () => {
  const fatesOf = async (rest) => {
    const scenario = {
      capture: join(ROOT, 'pcaps/office.pcap'),
      link: { rate: '2mbit' },
      schedulers: 'fq_codel',
      ...rest,
    };
    return (await runWithRows(scenario)).rows.map((row) => `${row.finish_ns} ${row.drop_cause}`).join();
  };
  const plain = await fatesOf({});
  expect(plain).toContain('codel');
  const rules = [{ name: 'class', flows: [{ name: 'udp', weight: 9, match: { proto: 'udp' } }] }];
  for (const rest of [{ top: 1 }, { top: 'all', flowBy: 'dst' }, { flowBy: ['src', 'dport'] }, { flows: rules }]) {
    expect(await fatesOf(rest)).toBe(plain);
  }
});

test('a PacketQueue hands over what it drops', () => {
  const [sent, dropped] = [[], []];
  const options = { linkRate: 8e6, flows: [{ rate: 8e6 }], onDrop: (packet) => dropped.push(packet) };
  const queue = new PacketQueue('fq_codel', options);
  for (let packet = 0; packet < 200; packet++) queue.enqueue(packet, 0, 1000, 0);
  for (let now = 0; queue.size > 0; now += MS) sent.push(queue.dequeue(now).packet);
  expect([dropped, sent.length]).toEqual([[105], 199]);
});

test('PIE lets a short burst pass, and holds a flood at its target', async () => {
  const link = { pie: true };
  expect((await runOne('fifo', [{ name: 'a', packets: [burst(0, 60), burst(50, 40)] }], { link })).dropped).toBe(0);
  const flows = [{ name: 'a', constant: { rate: '10mbit', bytes: 1000 } }];
  const { rows } = await runWithRows({ link: { rate: '8mbit', ...link }, duration: '8s', schedulers: 'fifo', flows });
  const late = rows.slice(5000);
  const waits = late.filter(({ dropped }) => dropped === '0').map((row) => row.start_ns - row.arrival_ns);
  expect(waits.length / late.length).toBeCloseTo(0.8, 1.7);
  expect(waits.reduce((sum, ns) => sum + ns) / waits.length / MS).toBeCloseTo(15, -0.5);
});

test('PIE beside fq_codel draws a warning', async () => {
  const flows = [{ name: 'a', packets: [burst(0, 1)] }];
  const { warnings } = await run({ link: { rate: '8mbit', pie: true }, schedulers: 'fq_codel', flows });
  expect(warnings).toEqual([expect.stringContaining('PIE is not applied under fq_codel')]);
});

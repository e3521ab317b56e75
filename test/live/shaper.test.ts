// The shaper on a clock that the tests move.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/input/capture/link-types.js';
import { syntheticFrame } from '../../src/input/capture/synthetic-frame.js';
import { OutputFile } from '../../src/node/files/output-file.js';
import { Absence } from '../../src/node/live/absence.js';
import { datagramOf } from '../../src/node/live/ends/datagram.js';
import { Packet } from '../../src/node/live/packet.js';
import { planLive, withLiveDefaults } from '../../src/node/live/plan.js';
import { Shaper } from '../../src/node/live/shaper.js';
import { statusLines } from '../../src/report/text/status.js';
import { Study } from '../../src/run/study.js';
import { documentOf } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';
import { scratch } from '../support/cli.js';
import { burst, MS, readCsv, runOne } from '../support/scenarios.js';
import { count } from './support.js';

/** A link on which 1000 bytes take 1 ms. Flow n comes from 192.0.2.(n + 1). */
function rig(scheduler, { link, flowRate, csv, ...rest } = {}) {
  const scenario = parseScenario(documentOf({ link: { rate: '8mbit', ...link }, schedulers: scheduler, ...rest }));
  const study = new Study(withLiveDefaults(scenario));
  const delivered = [];
  let now = 0;
  const deliver = ({ data }) => delivered.push({ flow: data[15] - 1, ms: now / MS });
  const shaper = new Shaper(planLive(study, flowRate).links[0], 0, study.catalog, deliver, () => now, csv);
  const jumpTo = (ms) => {
    now = ms * MS;
    shaper.advance(now);
  };
  const runTo = (ms) => {
    while (shaper.paced.nextDueAt < ms * MS) {
      now = Math.max(now + 1, shaper.paced.nextDueAt);
      shaper.advance(now);
    }
    jumpTo(ms);
  };
  const arrive = (flow, packets = 1, dueMs = undefined) => {
    const packet = new Packet(Buffer.from(syntheticFrame(flow, 1000, LinkType.Raw).data), LinkType.Raw).holding(28);
    packet.wireBytes = 1000;
    for (const _ of count(packets)) shaper.arrive(packet, dueMs === undefined ? now : dueMs * MS, now);
  };
  const setClock = (ms) => (now = ms * MS);
  return { shaper, delivered, jumpTo, runTo, arrive, setClock };
}

const near = (ms) => expect.closeTo(ms, 4);

test.for(['fifo', 'wfq', 'wf2q+', 'stfq', 'drr'])(
  '%s with no scenario measures what a replay does',
  async (scheduler) => {
    const { shaper, runTo, arrive } = rig(scheduler);
    arrive(0, 40);
    runTo(10.5);
    arrive(1, 20);
    runTo(100);
    const live = await shaper.finish();
    const replay = await runOne(scheduler, [
      { name: 'early', packets: [burst(0, 40)] },
      { name: 'late', packets: [burst(10.5, 20)] },
    ]);
    expect(live.flows).toMatchObject(
      replay.flows.map(({ packets, reservedBps, delayNs }) => ({
        packets,
        reservedBps,
        delayNs: { max: expect.closeTo(delayNs.max, -1) },
      })),
    );
    expect(live.unfairnessNs).toBeCloseTo(replay.unfairnessNs, 0);
    expect(live.guaranteeViolations).toBe(replay.guaranteeViolations);
    expect(live.series.lanes.map(({ flow }) => flow)).toEqual([0, 1]);
  },
);

test.for(['rm', 'edf'])('a server holds real packets to its budget under %s', (scheduler) => {
  const server = { kind: 'deferrable', period: '10ms', budget: 2000 };
  const { delivered, runTo, arrive } = rig(scheduler, { flows: [{ name: 'a', match: { proto: 'udp' }, server }] });
  arrive(0, 5);
  runTo(100);
  expect(delivered.map(({ ms }) => ms)).toEqual([1, 2, 11, 12, 21].map(near));
});

test('a late packet is measured as late, and makes no other late', async () => {
  const { shaper, delivered, jumpTo, runTo, arrive } = rig('wfq');
  arrive(0, 3);
  jumpTo(1.75);
  runTo(10);
  expect(delivered.map(({ ms }) => ms)).toEqual([1.75, 2, 3].map(near));
  expect((await shaper.finish()).flows[0].delayNs.min).toBe(1.75 * MS);
  expect(shaper.paced.outbox.latenessNs().max).toBe(0.75 * MS);
});

test('the delay line holds packets without slowing the link', () => {
  const { delivered, runTo, arrive } = rig('fifo', { link: { delay: '20ms' } });
  arrive(0, 3);
  runTo(100);
  expect(delivered.map(({ ms }) => ms)).toEqual([21, 22, 23].map(near));
});

test.for([0, 20])('with a delay of %d ms, a lost packet holds the link and is not delivered', async (delay) => {
  const link = { loss: '50%', delay: `${delay}ms` };
  const { shaper, delivered, runTo, arrive } = rig('fifo', { link });
  arrive(0, 20);
  runTo(100);
  const replay = await runOne('fifo', [{ name: 'a', packets: [burst(0, 20)] }], { link });
  const due = replay.timeline.packets.flatMap(({ dropped }, index) => (dropped ? [] : index + 1 + delay));
  expect(delivered.map(({ ms }) => ms)).toEqual(due.map(near));
  expect((await shaper.finish()).flows[0].drops.loss).toBe(20 - due.length);
});

test.for(['wfq', 'wf2q+', 'stfq'])(
  'after a stall the burst is short, and %s is as fair as before',
  async (scheduler) => {
    const { shaper, delivered, jumpTo, runTo, arrive } = rig(scheduler);
    arrive(0, 900);
    runTo(5.5);
    jumpTo(500.5);
    expect(delivered.filter(({ ms }) => ms === 500.5)).toHaveLength(11);
    arrive(1);
    runTo(1500);
    expect(delivered.find(({ flow }) => flow === 1).ms).toBeLessThan(504);
    expect(shaper.paced).toMatchObject({ stalls: 1, stalledNs: near(484.5 * MS) });
    expect((await shaper.finish()).guaranteeViolations).toBeNull();
  },
);

test('lateness on the delay line is in the delay', async () => {
  const { shaper, runTo, jumpTo, arrive } = rig('wfq', { link: { delay: '20ms' } });
  arrive(0);
  runTo(10);
  jumpTo(25);
  expect((await shaper.finish()).flows[0].delayNs.max).toBeCloseTo(5 * MS, -1);
});

// The stall comes before the first choice. CUS alone idles, for at most 1 ms between two packets.
test.for([
  ['wfq', 0],
  ['cus', 99],
])('a stall of the machine is not %s idling', async ([scheduler, mostMs]) => {
  const { shaper, runTo, jumpTo, arrive } = rig(scheduler, { flowRate: 4e6 });
  arrive(0, 100);
  jumpTo(300);
  runTo(1000);
  expect(shaper.paced.stalls).toBe(1);
  expect((await shaper.finish()).idleWhileBackloggedNs).toBeLessThanOrEqual(mostMs * MS);
});

test('packets that are played late are a stall, and are measured as late', async () => {
  const { shaper, runTo, arrive, setClock } = rig('wfq');
  // They are due every 2 ms, and the machine takes 5 ms over each.
  for (const index of count(100)) {
    setClock(5 * index);
    arrive(0, 1, 2 * index);
  }
  runTo(1000);
  expect(shaper.paced.stalls).toBe(1);
  const { flows, guaranteeViolations } = await shaper.finish();
  expect(flows[0].delayNs.max / MS).toBeGreaterThanOrEqual(297);
  expect(guaranteeViolations).toBeNull();
});

test('a stall after a late arrival is counted in full', () => {
  const { shaper, arrive, setClock, jumpTo } = rig('wfq');
  setClock(50);
  arrive(0, 900, 0);
  const before = shaper.paced.stalledNs;
  jumpTo(550);
  expect((shaper.paced.stalledNs - before) / MS).toBeCloseTo(500, -1);
});

test('packets that are read after an absence are dated to its start, and later ones are not', () => {
  const absence = new Absence();
  absence.round(0);
  expect(absence.arrival(50 * MS)).toBe(50 * MS);
  absence.round(500 * MS);
  expect(absence.arrival(501 * MS)).toBe(50 * MS);
  for (const ms of [502, 503]) absence.round(ms * MS);
  expect(absence.arrival(504 * MS)).toBe(504 * MS);
});

test('times are still right to 10 ns after a month', async () => {
  const { shaper, runTo, arrive } = rig('cus', { flowRate: 4e6 });
  const month = 30 * 86_400_000;
  arrive(0);
  runTo(month);
  arrive(0, 100);
  for (const ms of count(201)) runTo(month + ms + 0.5);
  expect(await shaper.finish()).toMatchObject({
    guaranteeViolations: 0,
    endNs: expect.closeTo((month + 199) * MS, -1),
  });
});

test('a flow in debt keeps its slot, and gives it up once the debt is paid', async () => {
  const path = scratch()('p.csv');
  const csv = new OutputFile(path);
  csv.write('scheduler,flow,seq,a,b,c,d,e,f,g,h,marked\n');
  const { shaper, runTo, arrive } = rig('tbs', { top: 1, flowRate: 8e5, flowBy: 'src', csv });
  arrive(0, 10);
  runTo(50);
  arrive(1);
  expect(shaper.slots).toMatchObject({ retired: 0, crowdedOut: 1 });
  runTo(101);
  arrive(2, 2);
  runTo(200);
  const { flows, starved } = await shaper.finish();
  expect(flows.map(({ name, packets }) => `${name} ${packets}`)).toEqual([
    '192.0.2.3 2',
    'other 1',
    'earlier flows 10',
  ]);
  expect(starved).toBeUndefined();
  csv.commit();
  const rows = readCsv(path).map(({ flow, seq }) => `${flow} ${seq}`);
  expect(rows).toEqual([...count(10).map((seq) => `192.0.2.1 ${seq}`), 'other 0', '192.0.2.3 0', '192.0.2.3 1']);
});

test('a flow stays in "other" until its last packet there has left, so that it keeps its order', async () => {
  const { shaper, runTo, arrive } = rig('fifo', { top: 1, flowBy: 'src', link: { buffer: 3 } });
  arrive(0);
  arrive(1, 5);
  // The slot has been free since 1 ms. Two packets were refused, one has left and two are still at the link.
  runTo(2.5);
  arrive(1);
  runTo(20);
  arrive(1, 2);
  runTo(30);
  expect((await shaper.finish()).flows.map(({ name, packets }) => `${name} ${packets}`)).toEqual([
    '192.0.2.2 2',
    'other 6',
    'earlier flows 1',
  ]);
});

test('among short-lived flows without end, the keys stay few and the heavy flows are the ones compared', async () => {
  const { shaper, runTo, arrive } = rig('fifo', { top: 64 });
  let largestKey = 0;
  const enter = shaper.slots.enter.bind(shaper.slots);
  shaper.slots.enter = (key, packet) => {
    largestKey = Math.max(largestKey, key);
    return enter(key, packet);
  };
  for (const flow of count(20_000)) {
    arrive(flow + 2);
    if (flow % 200 === 100) for (const heavy of [0, 1]) arrive(heavy, 50);
    runTo(2 * flow + 2);
  }
  runTo(50_000);
  const { flows, series, unfairest } = await shaper.finish();
  expect(largestKey).toBeLessThan(200);
  expect(flows.length).toBeLessThanOrEqual(66);
  expect(flows.reduce((sum, { packets }) => sum + packets, 0)).toBe(30_000);
  expect(series.lanes.reduce((sum, { sentBytes }) => sum + sentBytes.at(-1), 0)).toBe(30_000_000);
  const heavy = [1, 2].map((host) => flows.findIndex(({ name }) => name.includes(`.${host}:49152 `)));
  expect(heavy.map((flow) => flows[flow].packets)).toEqual([5000, 5000]);
  expect(series.lanes.map(({ flow }) => flow)).toEqual(expect.arrayContaining(heavy));
  expect(unfairest.ahead).toBe(heavy[0]);
});

test('malformed packets are counted and carried, whatever their bytes', () => {
  const { shaper, runTo, delivered } = rig('wfq', { top: 4, link: { rate: '1gbit' } });
  const starts = fc.constantFrom([0x45, 0, 0], [0x4f, 0, 0], [0x60, 0, 0, 0, 0, 9, 44], [0x60, 0, 0, 0, 0, 0, 0], []);
  const samples = fc.sample(fc.tuple(starts, fc.uint8Array({ minLength: 1, maxLength: 80, size: 'max' })), {
    numRuns: 2000,
    seed: 1,
  });
  samples.forEach(([start, rest], index) => {
    const packet = new Packet(Buffer.from([...start, ...rest]), LinkType.Raw).holding(start.length + rest.length);
    expect(datagramOf(packet)?.payload.length ?? 0).toBeLessThan(packet.length);
    shaper.arrive(packet, index * MS);
    runTo(index + 1);
  });
  expect(delivered).toHaveLength(2000);
  expect(shaper.classifier.malformed).toBeGreaterThan(100);
});

test('under wfq, a flow that the fluid has yet to serve keeps its slot', () => {
  const { shaper, runTo, arrive } = rig('wfq', { top: 2, flowBy: 'src' });
  arrive(0);
  arrive(1, 5);
  runTo(1.5);
  arrive(2);
  expect(shaper.slots).toMatchObject({ retired: 0, crowdedOut: 1 });
  runTo(5);
  arrive(3);
  expect(shaper.slots).toMatchObject({ retired: 1, crowdedOut: 1 });
});

test('a flow that is never served has starved until the end, on a link that never idled', async () => {
  const flows = [0, 1].map((flow) => ({ name: `f${flow}`, priority: flow, match: { src: `192.0.2.${flow + 1}` } }));
  const { shaper, runTo, arrive } = rig('priority', { flows });
  arrive(0, 100);
  arrive(1);
  runTo(50.5);
  expect(await shaper.finish()).toMatchObject({ longestStarvationNs: 50.5 * MS, idleWhileBackloggedNs: 0 });
});

test('a packet that is on the link at the end has not starved', async () => {
  const { shaper, runTo, arrive } = rig('fifo');
  arrive(0, 2);
  runTo(0.5);
  expect(await shaper.finish()).toMatchObject({ longestStarvationNs: 0, dropped: 2 });
});

test("the status view shows each flow's rate, queue, delay and drops", () => {
  const { shaper, runTo, arrive } = rig('fifo', { flowBy: 'src', link: { buffer: 15 } });
  arrive(0, 20);
  runTo(10.5);
  shaper.worth(0); // flushes the events
  const flows = shaper.activity.status(16, 10 * MS, (flow) => shaper.slots.names[flow]);
  const lines = statusLines({ label: 'fifo', elapsedNs: 1e9, linkRate: 8e6, flows }, 80, 24);
  expect(lines[2]).toMatch(/^192\.0\.2\.1 +█{10} +8 Mbit\/s +5 +5\.5 ms +5$/);
});

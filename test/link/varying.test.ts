import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sweep } from '../../dist/index.js';
import { capacityOf } from '../../src/engine/link/capacity.js';
import { Fifo } from '../../src/engine/schedulers/fifo.js';
import { run } from '../../src/index.js';
import { parseRateTrace } from '../../src/input/rate-trace.js';
import { fairlink, fairlinkJson, ROOT, scratch } from '../support/cli.js';
import { burst, MS, readCsv, runOne, vectors } from '../support/scenarios.js';

const numRuns = Number(process.env.PROPERTY_RUNS ?? 40);
const finishesOf = ({ timeline }, flow = 0) =>
  timeline.packets.filter((packet) => packet.flow === flow).map(({ finishNs }) => finishNs / MS);
const one = (...packets) => [{ name: 'a', packets }];
const onTrace = (text, scheduler, flows, link = {}) =>
  runOne(scheduler, flows, { link: { rate: undefined, trace: scratch({ t: text })('t'), ...link } });

test.for(vectors('varying'))('$name matches exact arithmetic', async ({ path, expected }) => {
  const { runs } = await run(path);
  expect(runs.map(({ scheduler }) => scheduler)).toEqual(Object.keys(expected));
  for (const result of runs) {
    expect(result.flows.map((_, flow) => finishesOf(result, flow))).toEqual(
      Object.values(expected[result.scheduler].finishNs).map((all) => all.map((ns) => expect.closeTo(ns / MS, 8))),
    );
  }
});

test('a packet carries on after an outage, and one that ends as it begins is not held', async () => {
  const steps = [
    { at: '2ms', rate: 0 },
    { at: '10ms', rate: '4mbit' },
    { at: '11ms', rate: '0mbit' },
    { at: '20ms', rate: '8mbit' },
  ];
  expect(finishesOf(await runOne('fifo', one(burst(0, 4)), { link: { steps } }))).toEqual([1, 2, 20.5, 21.5]);
});

test("in two columns a row's rate holds up to its own time, and the trace repeats", async () => {
  const result = await onTrace('0 99\n0.002 8\n0.004 0\n0.006 4\n', 'fifo', one(burst(0, 6)));
  expect(finishesOf(result)).toEqual([1, 2, 6, 7, 8, 12]);
  expect(result.flows[0].reservedBps).toBeCloseTo(4e6);
});

const drawnFlows = fc.array(
  fc.record({
    weight: fc.integer({ min: 1, max: 5 }),
    packets: fc.array(fc.record({ ms: fc.nat(40), bytes: fc.constantFrom(60, 752, 1000, 1504, 3100) }), {
      maxLength: 20,
      size: 'max',
    }),
  }),
  { minLength: 1, maxLength: 4 },
);
const flowsOf = (drawn) =>
  drawn.map(({ weight, packets }, flow) => ({
    name: `f${flow}`,
    weight,
    priority: weight,
    packets: packets.map(({ ms, bytes }) => ({ at: `${ms}ms`, bytes })),
  }));
const drawnChances = fc.array(fc.nat(12), { maxLength: 12 }).map((times) => [...times, 12].sort((a, b) => a - b));

/** Mahimahi's link, chance by chance, with the lowest weight first. */
function naiveFinishes(chances, drawn) {
  const coming = drawn
    .flatMap(({ weight, packets }, flow) => packets.map((packet) => ({ ...packet, weight, flow, left: packet.bytes })))
    .sort((a, b) => a.ms - b.ms);
  const finishes = drawn.map(() => []);
  let sending = null;
  for (let chance = 0; coming.length > 0 || sending; chance++) {
    const now = 12 * Math.floor(chance / chances.length) + chances[chance % chances.length];
    for (let room = 1504; room > 0; ) {
      const [best] = coming.filter(({ ms }) => ms < now).sort((a, b) => a.weight - b.weight);
      sending ??= best && coming.splice(coming.indexOf(best), 1)[0];
      if (!sending) break;
      [room, sending.left] = [room - sending.left, sending.left - room];
      if (sending.left > 0) break;
      finishes[sending.flow].push(now);
      sending = null;
    }
  }
  return finishes;
}

test('the link chooses at each chance, among the packets that came before it', async () => {
  const property = fc.asyncProperty(drawnChances, drawnFlows, async (chances, drawn) => {
    const result = await onTrace(chances.join('\n'), 'priority', flowsOf(drawn));
    expect(drawn.map((_, flow) => finishesOf(result, flow))).toEqual(naiveFinishes(chances, drawn));
    expect(result.idleWhileBackloggedNs).toBe(0);
  });
  await fc.assert(property, { seed: 1, numRuns });
});

test('every guarantee holds as it is restated for a trace', async () => {
  const rows = fc.array(fc.constantFrom(0, 1, 8, 30), { maxLength: 6 });
  const traces = fc.oneof(
    drawnChances.map((chances) => chances.join('\n')),
    rows.map((rates) => [...rates, 5].map((rate, row) => `${(row + 1) * 0.003} ${rate}`).join('\n')),
  );
  const schedulers = ['tbs', 'cus', 'cus-background', 'wfq', 'wf2q+', 'stfq', 'drr'];
  const property = fc.asyncProperty(traces, drawnFlows, async (text, drawn) => {
    const { runs } = await run({ link: { trace: scratch({ t: text })('t') }, schedulers, flows: flowsOf(drawn) });
    expect(runs.map(({ guaranteeViolations }) => guaranteeViolations)).toEqual(schedulers.map(() => 0));
  });
  await fc.assert(property, { seed: 1, numRuns });
});

test.for(['deadline', 'rate', 'fluid'])('on a trace, the %s check still catches a false promise', async (guarantee) => {
  const flows = [...one(burst(0, 100)), { name: 'b', packets: [burst(1, 1)] }];
  const disciplines = [{ name: 'liar', guarantee, create: (context) => new Fifo(context) }];
  const link = { trace: scratch({ t: '1\n1\n3\n' })('t') };
  const { runs } = await run({ link, schedulers: 'liar', flows }, { disciplines });
  expect(runs[0].guaranteeViolations).toBe(1);
});

test('the shortfall is the most that the link falls behind, also across the end of its trace', () => {
  const shortfall = (text, rate) => capacityOf({ profile: parseRateTrace(text, 't'), rate }).shortfallNs();
  expect(shortfall('1 0\n2 16\n4 0\n', 4e6)).toBeCloseTo(3e9, 0);
  expect(shortfall('1 0\n2 16\n4 0\n', 5e6)).toBe(Infinity);
  expect(shortfall('1\n1\n10\n', 1e6)).toBeCloseTo(9 * MS, 0);
});

test('the summary says what became of the deadlines, and the report draws the rate', () => {
  const path = scratch({
    's.json': { link: { rate: '8mbit', steps: [{ at: '5ms', rate: '1mbit' }] }, flows: one(burst(0, 9)) },
  });
  const { stdout } = fairlink(['run', 's.json', '--report', 'r.html'], { cwd: path() });
  expect(stdout.replace(/\s+/g, ' ')).toContain('The guarantee of tbs and cus does not apply: the link ends up slower');
  expect(readFileSync(path('r.html'), 'utf8')).toMatch(/"capacity":\{"x":\d+,"y":\[8000000,.*,1000000\]/);
});

test("each link has its own trace, an option's path is from the working folder, and the result has its hash", () => {
  const { links, provenance } = fairlinkJson([
    ...['run', 'scenarios/late-joiner.yaml', '--up', '1mbit', '--down-trace', 'scenarios/traces/cellular.trace'],
  ]);
  const lines = readFileSync(join(ROOT, 'scenarios/traces/cellular.trace'), 'utf8').trim().split('\n').length;
  expect(links.up).not.toHaveProperty('varying');
  expect(links.down).toMatchObject({ rateBps: expect.closeTo((lines * 1504 * 8) / 20), rateChosen: false });
  expect(provenance.files[1]).toEqual({
    path: 'scenarios/traces/cellular.trace',
    sha256: expect.stringMatching(/^\w{64}$/),
  });
});

test('a rate beside a trace is not taken for the speed of the link', () => {
  const { stdout, stderr } = fairlink(['run', 'scenarios/late-joiner.yaml', '--trace', scratch({ t: '2\n' })('t')]);
  expect(stderr).toContain('only what reservations divide; the link follows its trace, whose mean is 6.02 Mbit/s');
  expect(stdout.replace(/\s+/g, ' ')).toContain(
    '6.02 Mbit/s (on average, varying as in t, reservations divide 4 Mbit/s)',
  );
});

test("a sweep's traces are found from its own folder", async () => {
  const inputs = [join(ROOT, 'pcaps/ipv6.pcap')];
  const path = scratch({
    'grid.json': { inputs, schedulers: ['fifo'], vary: { 'link.trace': ['a', 'b'] } },
    a: '1\n',
    b: '2\n',
  });
  const { cells } = await sweep(path('grid.json'), { jobs: 1 });
  expect(cells.map(({ error, rateBps }) => error ?? rateBps)).toEqual([12_032_000, 6_016_000]);
});

test("the summary tells of a flow's own delay and loss", () => {
  const flows = [{ ...one(burst(0, 1))[0], delay: '100ms', loss: '1%' }];
  const { stdout } = fairlink(['run', scratch({ 's.json': { link: { rate: '1mbit' }, flows } })('s.json')]);
  expect(stdout.replace(/\s+/g, ' ')).toContain(
    'Flows have up to 100 ms of propagation on top of the delays shown and 1% loss',
  );
});

test('no output replaces a trace', async () => {
  const trace = scratch({ t: '1\n' })('t');
  await expect(run({ link: { trace }, flows: one(burst(0, 1)) }, { packets: trace })).rejects.toThrow(/input/);
});

test.for([
  ['1\n2\n5\n', ['\ufeff1\r\n2\r\n\r\n5', '# mine\n 1 \n2\n\n5\n\n', Buffer.from('\ufeff1\r\n2\r\n5\r\n', 'utf16le')]],
  [
    '0 1\n0.5 2.5\n1 1\n',
    [
      'time,mbit\r\n0,1\r\n0.5,2.5\r\n1,1',
      'time_ms,kbps\n0,1000\n500,2500\n1000,1000',
      '"Time (us)";"Rate (kB/s)"\n0;125\n500000;312.5\n1000000;125',
      'seconds rateMbps\n0 1\n0.5 2.5\n1 1',
      't bits/s\n0 1e6\n0.5 2.5e6\n1 1e6',
      '0;1\n0,5;2,5\n1;1',
      '0\t1\n0.5, 2.5\n1e0 1',
      '1700000000 1\n1700000000.5 2.5\n1700000001 1',
    ],
  ],
])('%j reads the same however it was saved', async ([clean, saved]) => {
  const finishes = async (text) => finishesOf(await onTrace(text, 'fifo', one(burst(0, 400))));
  for (const text of saved) expect(await finishes(text)).toEqual(await finishes(clean));
});

test.for([
  ['\n\n', 't:1: the trace is empty'],
  ['1\n5\n\n4\n', 't:4: the time goes back from 5 to 4'],
  ['0\n0\n', 't:2: the trace ends at time 0'],
  ['0 5\n1 0\n2 0\n', 't:3: the trace never sends'],
  ['1\n2 3\n', 't:2: this line has 2 columns'],
  ['1\n2.5\n', 't:2: "2.5" is not whole'],
  ['1 2\n2 -1\n', 't:2: "-1" is no number'],
])('the trace %j is refused', ([text, message]) => {
  expect(() => parseRateTrace(text, 't')).toThrow(message);
});

test.for([
  [{ steps: [{ at: '1s', rate: 0 }] }, /steps\[0\]\.rate: the link would never send again/],
  [{ steps: [1, 1].map((at) => ({ at: `${at}s`, rate: '1mbit' })) }, /steps\[1\]\.at: this is no later/],
  [{ rate: undefined, steps: [{ at: '1s', rate: '1mbit' }] }, /steps: the link has no rate to begin with/],
  [{ preemptive: true, steps: [{ at: '1s', rate: '1mbit' }] }, /preemptive: this needs a link of constant rate/],
  [{ loss: 0.9, lossBurst: 2 }, /lossBurst: bursts so short cannot lose 90%/],
])('the link %j is refused', async ([link, message]) => {
  await expect(runOne('fifo', one(burst(0, 1)), { link })).rejects.toThrow(message);
});

async function rowsOn(link, flows) {
  const packets = scratch()('p.csv');
  await runOne('wfq', flows, { link }, { packets });
  return readCsv(packets);
}

test('jitter spreads the delay both ways, and a flow keeps its order', async () => {
  const flows = [
    { name: 'sparse', packets: [{ ...burst(0, 300), every: '20ms' }] },
    { name: 'dense', packets: [burst(0, 300)] },
  ];
  const rows = await rowsOn({ delay: '10ms', jitter: '5ms' }, flows);
  const travels = rows.filter(({ flow }) => flow === 'sparse').map((row) => (row.delivered_ns - row.finish_ns) / MS);
  expect([Math.min(...travels), Math.max(...travels)]).toEqual([expect.closeTo(5, 0), expect.closeTo(15, 0)]);
  const dense = rows.filter(({ flow }) => flow === 'dense').map((row) => +row.delivered_ns);
  expect(dense).toEqual(dense.toSorted((a, b) => a - b));
});

test('burst loss has the mean loss and the mean length that were asked for', async () => {
  const fates = (await rowsOn({ loss: 0.1, lossBurst: 5 }, one(burst(0, 20_000))))
    .map(({ dropped }) => dropped)
    .join('');
  const bursts = fates.match(/1+/g);
  expect(bursts.join('').length / fates.length).toBeCloseTo(0.1, 1.6);
  expect(bursts.join('').length / bursts.length).toBeCloseTo(5, 0);
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import scfq from '../../plugins/scfq.js';
import { DISCIPLINES } from '../../src/engine/disciplines.js';
import { InputError, run } from '../../src/index.js';
import { textSummary } from '../../src/report/text/summary.js';
import { fairlink, ROOT, scratch } from '../support/cli.js';
import { burst, departures, MS, runOne } from '../support/scenarios.js';
import { byName, captureOf, FAIR, runWithRows, SCHEDULERS } from './support.js';

const flow = (name, packets, rest) => ({ name, packets, ...rest });
const BUSY = { backlogged: { bytes: 1000 } };

test.for(SCHEDULERS)('under %s a class stays within its ceil and burst', async (scheduler) => {
  const flows = [flow('a', [burst(0, 30), burst(300, 30, 400)]), flow('b', [burst(5, 20), burst(300, 20)])];
  const capped = { name: 'capped', rate: '1mbit', ceil: '2mbit', burst: 3000, flows };
  const { timeline } = await runOne(scheduler, [capped, flow('z', [burst(20, 60)])]);
  const sent = timeline.packets
    .filter(({ flow, finishNs }) => flow < 2 && finishNs)
    .sort((a, b) => a.startNs - b.startNs);
  const bytesBefore = sent.map((_, index) => sent.slice(0, index).reduce((sum, { bytes }) => sum + bytes, 0));
  const leads = sent.map(({ startNs }, index) => bytesBefore[index] - (startNs * 2e6) / 8e9);
  const excess = leads.map((lead, first) => Math.max(...leads.slice(first)) - lead);
  // Under htb, as in Linux, a leaf spends its own bucket and one packet without asking its class.
  const unasked = scheduler === 'htb' ? 2 * (1600 + 1000) : 0;
  expect(sent.length).toBeGreaterThan(95);
  expect(Math.max(...excess)).toBeLessThanOrEqual(3000.001 + unasked);
  if (scheduler !== 'cus') expect(Math.max(...excess)).toBeGreaterThan(1000);
});

test.for(FAIR)('under %s a busy flow reaches its ceil beside long turns of the others', async (scheduler) => {
  const flows = [
    { name: 'capped', weight: 20, ceil: '3mbit', ...BUSY },
    { name: 'heavy', weight: 10, ...BUSY },
    { name: 'light', ...BUSY },
  ];
  const rates = byName((await runOne(scheduler, flows, { duration: '2s' })).flows, 'backloggedBps');
  expect(rates.capped / 3e6).toBeCloseTo(1, 1.5);
  expect(rates.heavy / rates.light).toBeCloseTo(10, 0);
});

test("a held sibling's large packet counts in the guarantee of tbs", async () => {
  const flows = [flow('large', [burst(0, 1, 9000)], { ceil: '5mbit' }), flow('small', [burst(0.1, 1, 100)])];
  expect((await runOne('tbs', flows)).guaranteeViolations).toBe(0);
});

test('a broken guarantee is found among siblings', async () => {
  const unfair = {
    name: 'unfair',
    guarantee: 'packet-fair',
    create: DISCIPLINES.find(({ name }) => name === 'fifo').create,
  };
  const inner = { name: 'inner', scheduler: 'unfair', flows: [flow('a', [burst(0, 20)]), flow('b', [burst(0, 20)])] };
  const result = await runOne('stfq', [inner, flow('z', [burst(0, 20)])], {}, { disciplines: [unfair] });
  expect(result.siblings).toMatchObject([
    { guaranteeViolations: 0 },
    { parent: 'inner', ahead: 'a', behind: 'b', unfairnessNs: 80 * MS },
  ]);
  expect(result.guaranteeViolations).toBeGreaterThan(10);
});

test.for(FAIR)('under %s a newcomer neither starves nor is starved after a long busy time', async (scheduler) => {
  const sized = (name, bytes, rest) => ({
    name,
    flows: [1, 2].map((n) => ({ name: name + n, backlogged: { bytes } })),
    ...rest,
  });
  const late = { backlogged: { bytes: 1000, start: '10s', stop: '11s' } };
  const old = [sized('a', 'imix', { weight: 5 }), sized('b', 1500), sized('c', 1500, { ceil: '300kbit' })];
  const flows = [
    { name: 'top', flows: [...old, { name: 'late', ...late }] },
    sized('d', 1500),
    { name: 'later', ...late },
  ];
  const result = await runOne(scheduler, flows, { duration: '11.5s' });
  expect(result.longestStarvationNs).toBeLessThan(150 * MS);
  const rates = byName(result.flows, 'backloggedBps');
  expect(rates.later / (8e6 / 3)).toBeCloseTo(1, 1);
  expect(rates.late / ((8e6 / 3 - 3e5) / 7)).toBeCloseTo(1, 0.7);
});

test.for([
  ['rm', 'ffssss'],
  ['edf', 'ssssff'],
  ['scfq', 'fsfsss'],
])('%s serves the children of a class', async ([scheduler, order]) => {
  const slow = { name: 'slow', periodic: { period: '20ms', deadline: '5ms', bytes: 1000 }, packets: [burst(0, 3)] };
  const fast = { name: 'fast', weight: 2, periodic: { period: '10ms', bytes: 1000 }, packets: [burst(0, 1)] };
  const flows = [{ name: 'class', scheduler, flows: [slow, fast] }, flow('z', [burst(0, 3)])];
  const result = await runOne('wfq', flows, { duration: '1ms' }, { disciplines: [scfq] });
  expect(departures(result).replaceAll('z', '')).toBe(order);
  expect(departures(result)).toMatch(/^.z.z.z/);
});

test.for([
  ['codel', { codel: true }],
  ['pie', { pie: true }],
  ['buffer', { sharedBuffer: '30p' }],
])('inside a class, drops by %s fall on the flow that floods', async ([cause, link]) => {
  const steady = (name, rate) => ({ name, constant: { rate, bytes: 1000 } });
  const inner = { name: 'inner', flows: [steady('flood', '6mbit'), steady('calm', '1mbit')] };
  const capped = { ...steady('capped', '3mbit'), ceil: '2mbit' };
  for (const scheduler of ['wfq', 'drr', 'tbs']) {
    const { flows, classes } = await runOne(scheduler, [inner, capped, steady('z', '2mbit')], { link, duration: '2s' });
    const [flood, calm, held, z] = flows;
    expect([calm.dropped, z.dropped]).toEqual([0, 0]);
    for (const { drops, dropped } of [flood, held]) expect([drops[cause], dropped > 20]).toEqual([dropped, true]);
    expect(classes[0]).toMatchObject({ dropped: flood.dropped, packets: flood.packets + calm.packets });
  }
});

test.for(SCHEDULERS)('under %s a tree gives the same delays after ten years', async (scheduler) => {
  const bursts = (ms) => [1, 2, 3].map((dport) => ({ ms: ms + dport, dport, count: 9 }));
  const rule = (dport) => ({ name: `f${dport}`, match: { dport } });
  const flows = [{ name: 'class', ceil: '5mbit', flows: [{ ...rule(1), ceil: '3mbit' }, rule(2)] }, rule(3)];
  const delaysOf = async (gapMs) => {
    const capture = captureOf([...bursts(0), ...bursts(gapMs)]);
    const { rows, runs } = await runWithRows({ link: { rate: '7mbit' }, schedulers: scheduler, capture, flows });
    expect([rows.length, runs[0].guaranteeViolations ?? 0]).toEqual([54, 0]);
    return runs[0].flows.map(({ delayNs }) => Math.round(delayNs.mean));
  };
  expect(await delaysOf(10 * 365 * 86400e3)).toEqual(await delaysOf(10e3));
});

test('flowBy shares among hosts, and then among the flows of each', async () => {
  const capture = captureOf([
    ...[1, 2, 3].map((sport) => ({ ms: 0, count: 20, dst: '10.0.0.1', sport })),
    { ms: 0, count: 30, dst: '10.0.0.2' },
  ]);
  const { flows, classes } = await runOne('wfq', [{ name: 'lan', flowBy: ['dst', '5tuple'] }], { capture });
  expect(classes).toMatchObject([
    { name: 'lan', packets: 90 },
    {
      name: 'lan/10.0.0.2',
      parent: 'lan',
      packets: 30,
      reservedBps: 4e6,
      delayNs: { max: expect.closeTo(59.5 * MS, -6.1) },
    },
    { name: 'lan/10.0.0.1', parent: 'lan', packets: 60, reservedBps: 4e6 },
  ]);
  expect(byName(flows, 'reservedBps')['lan/10.0.0.1/udp 198.51.100.1:2 > 10.0.0.1:9']).toBeCloseTo(4e6 / 3);
});

test("a child's rule holds within its class's, and each link has its own rules and default", async () => {
  const [inside, outside] = ['10.0.0.1', '198.51.100.1'];
  const capture = captureOf(
    [1, 2, 3, 4].flatMap((dport) => [
      { ms: dport, dport, count: dport, src: inside, dst: outside },
      { ms: dport, dport, count: 10 * dport, dst: inside },
    ]),
  );
  const flows = [
    { name: 'low', direction: 'up', match: { dport: '1-2' }, flows: [{ name: 'odd', match: { dport: [1, 3] } }] },
    { name: 'rest up', direction: 'up', default: true },
    { name: 'rest down', direction: 'down', default: true },
    { name: 'one', match: { dport: [1, 4] } },
  ];
  const { runs } = await run({ link: { rate: '8mbit' }, local: inside, schedulers: 'wfq', capture, flows });
  expect(runs.map((each) => byName(each.flows, 'packets'))).toEqual([
    { odd: 1, 'low/other': 2, 'rest up': 3, one: 4 },
    { 'rest down': 50, one: 50 },
  ]);
});

test("a flow's delay and loss add to its class's and the link's, and the written capture stays in order", async () => {
  const inner = [flow('far', [burst(0, 2)], { delay: '20ms' }), flow('lossy', [burst(0, 400, 100)], { loss: 0.5 })];
  const flows = [{ name: 'class', delay: '5ms', flows: inner }, flow('near', [burst(0, 2)])];
  const write = scratch()('out.pcap');
  const { rows, runs } = await runWithRows(
    { link: { rate: '8mbit', delay: '1ms' }, schedulers: 'fifo', flows },
    { write },
  );
  const arrived = rows.filter(({ dropped }) => dropped === '0');
  const travels = arrived.map((row) => [row.flow, (row.delivered_ns - row.finish_ns) / MS]);
  expect(Object.fromEntries(travels)).toEqual({ far: 26, lossy: 6, near: 1 });
  expect(byName(runs[0].flows, 'dropped')).toEqual({ far: 0, lossy: expect.closeTo(200, -1.8), near: 0 });
  const file = readFileSync(write);
  const stamps = [];
  for (let at = 24; at < file.length; at += 16 + file.readUInt32LE(at + 8))
    stamps.push(1000 * file.readUInt32LE(at + 4));
  expect(stamps).toEqual(arrived.map((row) => +row.delivered_ns).sort((a, b) => a - b));
});

test('a class sends the packet that it has offered, and the urgent one next', async () => {
  const inner = [flow('bulk', [burst(0, 5)]), flow('urgent', [burst(1.5, 1)], { priority: 0 })];
  const result = await runOne('stfq', [
    { name: 'class', scheduler: 'priority', flows: inner },
    flow('z', [burst(0, 5)]),
  ]);
  expect(departures(result).replaceAll('z', '')).toBe('bbubbb');
});

const nested = (depth) => `{ name: c${depth}${depth > 0 ? `, flows: [${nested(depth - 1)}]` : ''} }`;

test.for([
  [
    '- name: c\n  rate: 2mbit\n  flows:\n    - { name: a, rate: 3mbit }',
    /:6:\d+.*150% of the 2 Mbit\/s of class "c"; lower that of "a"/,
  ],
  ['- name: c\n  flows:\n    - { name: a, share: 1 }\n    - { name: b }', /:5:\d+.*leaves no rate for flow "b"/],
  ['- { name: a, rate: 2mbit, ceil: 1mbit }', /:3:\d+.*"a" has a ceiling below its rate/],
  ['- { name: a, share: 0.5, ceil: 1mbit }', /:3:\d+.*"a" has a ceiling below its share/],
  [`- ${nested(13)}`, /:3:\d+.*classes nest more than 12 deep/],
  ['- &c { name: c, flows: [*c] }', /:3:\d+.*one holds itself/],
  ['- { name: c, copies: 100001, flows: [{ name: a }] }', /:[23]:\d+.*over 100,000 classes/],
  ['- { name: c, copies: 2000, flows: [{ name: a, copies: 2000 }] }', /:[23]:\d+.*over 1,000,000 flows/],
  ['- { name: a, flows: [{ name: a }] }', /:3:\d+.*two flows are named "a"/],
  ['- { name: c, flows: [] }', /:3:\d+.*this list is empty/],
  ['- { name: c, scheduler: wqf, flows: [{ name: a }] }', /:3:\d+.*"wqf".*wfq/],
  ['- { name: a, scheduler: drr }', /:3:\d+.*no children for drr/],
  ['- { name: c, backlogged: { bytes: 99 }, flows: [{ name: a }] }', /:3:\d+.*no packets of its own/],
  ['- { name: a, scheduler: fq_codel, parameters: { limt: 1 } }', /:3:\d+.*limt/],
])('a bad tree is refused with its place: %j', async ([flows, message]) => {
  const file = scratch({
    's.yaml': `link: { rate: 8mbit }\nflows:\n${flows}\n- { name: z, packets: [{ at: 0s, bytes: 99 }] }\n`,
  })('s.yaml');
  const error = await run(file).catch((caught) => caught);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test('children that overbook their class exit 2, except under htb', () => {
  const flows = [{ name: 'c', rate: '2mbit', flows: [flow('a', [burst(0, 1)], { rate: '3mbit' })] }];
  const file = scratch({ 's.json': { link: { rate: '8mbit' }, flows } })('s.json');
  expect(fairlink(['run', file]).status).toBe(2);
  expect(fairlink(['run', file, '--scheduler', 'htb'])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/all the same/),
  });
});

test.for([80, 100])('the tree is drawn within %i columns, and says where no bound applies', async (width) => {
  const text = textSummary(await run(join(ROOT, 'scenarios/two-customers.yaml')), width);
  expect(text.split('\n').filter(({ length }) => length > width)).toEqual([]);
  expect(text).toMatch(/^acme +\S+ MB +5 .*\n├ calls +30 kB +0\.5 .*\n└ backup /m);
  expect(text).toContain(
    'No guarantee applies to tbs inside classes.\nNo guarantee applies to cus and wfq in this tree.',
  );
});

test('under htb a leaf with no priority borrows first, as in Linux', async () => {
  const flows = [
    { name: 'plain', rate: '1mbit', ...BUSY },
    { name: 'second', rate: '1mbit', priority: 1, ...BUSY },
  ];
  const rates = byName((await runOne('htb', flows, { duration: '2s' })).flows, 'backloggedBps');
  expect(rates.plain / 7e6).toBeCloseTo(1, 1);
});

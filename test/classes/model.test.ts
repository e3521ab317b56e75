import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { treeModel, waterFilled } from '../model/tree.js';
import { scratch } from '../support/cli.js';
import { runOne, vectors } from '../support/scenarios.js';
import { FAIR, finishesOf, numRuns, SCHEDULERS, trees, written } from './support.js';

const weight = fc.integer({ min: 1, max: 5 });
const sometimes = (value, freq = 2) => fc.option(value, { nil: undefined, freq });
const packetsOf = (at, bytes) => fc.array(fc.record({ at, bytes }), { minLength: 1, maxLength: 10, size: 'max' });
const packets = fc.oneof(
  packetsOf(
    fc.nat(12).map((ms) => ms * 2e6),
    fc.constantFrom(500, 1000, 1500),
  ),
  packetsOf(fc.nat(30e6), fc.integer({ min: 40, max: 1500 })),
);
const ceilings = { ceil: sometimes(fc.constantFrom(1e6, 3e6, 3e6, 5e6)), burst: fc.constantFrom(1, 1000, 4000) };

const near = (finishes, toNumber = Number) =>
  Object.fromEntries(
    Object.entries(finishes).map(([name, times]) => [name, times.map((ns) => ns && expect.closeTo(toNumber(ns), 1))]),
  );

/** Each flow's bit/s from second 1 on, under each scheduler. */
async function steadyRates(scenario, seconds) {
  const rates = {};
  const packets = scratch()('packets.csv');
  await run(scenario, { packets, measures: [] });
  for (const line of readFileSync(packets, 'utf8').trim().split('\n').slice(1)) {
    const [scheduler, flow, , bytes, , , ns] = line.split(',');
    rates[scheduler] ??= {};
    if (ns > 1e9 && ns <= seconds * 1e9)
      rates[scheduler][flow] = (rates[scheduler][flow] ?? 0) + (bytes * 8) / (seconds - 1);
  }
  return rates;
}

function expectRates(rates, ideal, linkRate) {
  expect(Object.keys(rates)).toEqual(FAIR);
  for (const scheduler of FAIR) {
    for (const [flow, rate] of Object.entries(ideal)) {
      expect(Math.abs((rates[scheduler][flow] ?? 0) - rate) / linkRate, `${flow} under ${scheduler}`).toBeLessThan(
        0.01,
      );
    }
  }
}

test.for(vectors('classes'))('$name is shared within 1 % of the link', async ({ path, expected }) => {
  const ideal = Object.fromEntries(Object.entries(expected).map(([flow, kbits]) => [flow, kbits * 1000]));
  expectRates(await steadyRates(path, 4), ideal, 20e6);
});

test('random trees under steady load are filled like water', async () => {
  const offered = { offers: fc.constantFrom(1e5, 5e5, 1e6, 4e6), bytes: fc.constantFrom(700, 1500) };
  const property = fc.asyncProperty(trees(3, { weight, ceil: ceilings.ceil }, offered), async (members) => {
    const scenario = {
      link: { rate: '6mbit', buffer: '20p' },
      duration: '4s',
      schedulers: FAIR,
      flows: written(members),
    };
    expectRates(await steadyRates(scenario, 4), waterFilled(members, 6e6), 6e6);
  });
  await fc.assert(property, { seed: 1, numRuns: numRuns / 6, endOnFailure: true });
});

// How wfq treats a class that it sees one packet of is for the two tests above. Here it chooses among plain flows.
const MODELLED = ['fifo', 'priority', 'tbs', 'cus', 'cus-background', 'wf2q+', 'stfq', 'drr'];
const withWfqAtTheBottom = (members) =>
  members.map((member) => {
    if (!member.flows) return member;
    const isBottom = member.flows.every(({ flows, ceil }) => !flows && !ceil);
    return {
      ...member,
      flows: withWfqAtTheBottom(member.flows),
      ...(isBottom && member.weight > 2 && { scheduler: 'wfq' }),
    };
  });

test.for(MODELLED)('a tree under %s gives the schedule of the naive model', async (scheduler) => {
  const common = { weight, priority: fc.nat(2), ...ceilings };
  const drawn = trees(3, common, { packets }, { scheduler: sometimes(fc.constantFrom(...MODELLED)) });
  const property = fc.asyncProperty(drawn.map(withWfqAtTheBottom), async (members) => {
    const expected = near(treeModel(scheduler, 8e6, members), (ns) => ns.toNumber());
    expect(finishesOf(await runOne(scheduler, written(members)))).toEqual(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: numRuns / 2, endOnFailure: true });
});

const SHAPES = {
  'all flows in one class': (flows) => [{ name: 'all', flows }],
  'each flow in a class': (flows) =>
    flows.map(({ weight, ...flow }) => ({ name: `of ${flow.name}`, weight, flows: [flow] })),
  'all flows under a ceiling at the link rate': (flows) => [{ name: 'all', ceil: '8mbit', flows }],
  'each flow in a class that has its priority': (flows) =>
    flows.map(({ weight, ...flow }) => ({ name: `of ${flow.name}`, weight, priority: flow.priority, flows: [flow] })),
};

// A class shows only its next packet, and only when the link is free. These two stamp each packet as it arrives.
const differs = ([scheduler, shape]) => ['wfq', 'wf2q+'].includes(scheduler) && shape.endsWith('its priority');
const PAIRS = SCHEDULERS.flatMap((scheduler) => Object.keys(SHAPES).map((shape) => [scheduler, shape]));

test.for(PAIRS.filter((pair) => !differs(pair)))('under %s, %s gives the flat schedule', async ([scheduler, shape]) => {
  const property = fc.asyncProperty(trees(1, { weight, priority: fc.nat(2) }, { packets }), async (members) => {
    const flows = written(members);
    const flat = finishesOf(await runOne(scheduler, flows));
    expect(finishesOf(await runOne(scheduler, SHAPES[shape](flows)))).toEqual(near(flat));
  });
  await fc.assert(property, { seed: 1, numRuns: numRuns / 4, endOnFailure: true });
});

test.for(['tbs', 'cus', 'cus-background', ...FAIR])(
  '%s breaks no guarantee that is checked in a tree',
  async (scheduler) => {
    const drawn = trees(
      3,
      { weight, ...ceilings },
      { packets },
      { scheduler: sometimes(fc.constantFrom(...SCHEDULERS)) },
    );
    const links = fc.constantFrom(
      {},
      {},
      { buffer: '2p' },
      { sharedBuffer: '9p' },
      { codel: { target: '1ms', interval: '3ms' } },
    );
    let checked = 0;
    const property = fc.asyncProperty(drawn, links, async (members, link) => {
      const { guaranteeViolations, flows, timeline, dropped } = await runOne(scheduler, written(members), { link });
      expect(guaranteeViolations ?? 0).toBe(0);
      expect(timeline.slices.length + dropped).toBe(flows.reduce((sum, { packets }) => sum + packets, 0));
      if (guaranteeViolations === 0) checked++;
    });
    await fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
    expect(checked).toBeGreaterThan(numRuns / 20);
  },
);

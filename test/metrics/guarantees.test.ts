import { expect, test } from 'vitest';
import { DISCIPLINES } from '../../src/engine/disciplines.js';
import { RankedScheduler } from '../../src/index.js';
import { burst, runOne } from '../support/scenarios.js';

const named = (wanted) => DISCIPLINES.find(({ name }) => name === wanted);
const flows = [
  { name: 'early', packets: [burst(0, 40)] },
  { name: 'late', packets: [burst(20, 20)] },
];
const claiming = async (guarantee, create, traffic = flows) =>
  (await runOne('impostor', traffic, {}, { disciplines: [{ name: 'impostor', guarantee, create }] }))
    .guaranteeViolations;

test.for([
  ['deadline', 'fifo'],
  ['rate', 'fifo'],
  ['fluid', 'tbs'],
  ['fluid', 'cus'],
  ['never-idle', 'cus'],
  ['packet-fair', 'tbs'],
  ['round-fair', 'tbs'],
])('the check of the %s guarantee fires on %s', async ([guarantee, scheduler]) => {
  expect(await claiming(guarantee, named(scheduler).create)).toBeGreaterThan(0);
});

class LastFlowFirst extends RankedScheduler {
  rank(flow) {
    return -flow;
  }
}

// "a" is due at 2 ms by its clock and in the fluid alike, so with Lmax/C it may finish at 3 ms: behind two packets.
test.for(['deadline', 'fluid'])('the %s bound is met with equality, and broken by one more byte', async (guarantee) => {
  const behind = (...packets) => [
    { name: 'a', packets: [burst(0, 1)] },
    { name: 'b', packets },
  ];
  const create = (context) => new LastFlowFirst(context);
  expect(await claiming(guarantee, create, behind(burst(0, 2)))).toBe(0);
  expect(await claiming(guarantee, create, behind(burst(0, 2), burst(0, 1, 1)))).toBe(1);
});

test("the rate bound allows for one more of the flow's own packets, and not a byte beyond", async () => {
  const behind = (...packets) => [
    { name: 'a', packets: [burst(0, 1)] },
    { name: 'b', packets },
  ];
  const create = (context) => new LastFlowFirst(context);
  expect(await claiming('rate', create, behind(burst(0, 4)))).toBe(0);
  expect(await claiming('rate', create, behind(burst(0, 4), burst(0, 1, 1)))).toBe(1);
});

test.for(['deadline', 'fluid'])('the %s bound is as tight after the origin of time has moved', async (guarantee) => {
  const times = [0, 2_000_000];
  const twice = [
    { name: 'a', packets: times.map((at) => burst(at, 1)) },
    { name: 'b', packets: times.flatMap((at) => [burst(at, 2), burst(at, 1, 1)]) },
  ];
  expect(await claiming(guarantee, (context) => new LastFlowFirst(context), twice)).toBe(2);
});

test('an overbooked link has no guarantee to check', async () => {
  const greedy = flows.map((flow) => ({ ...flow, share: 0.8 }));
  expect((await runOne('tbs', greedy, { overbook: true })).guaranteeViolations).toBeNull();
});

test.for(DISCIPLINES.filter(({ guarantee }) => guarantee))(
  '$name keeps its guarantee on long random traffic',
  async ({ name }) => {
    const bursty = { rate: '2mbit', on: '20ms', off: '80ms', distribution: 'pareto', bytes: 'imix' };
    const traffic = [
      { name: 'bursty', copies: 10, onOff: bursty },
      { name: 'heavy', weight: 9, poisson: { rate: '3.5mbit', bytes: { min: 40, max: 9000 } } },
    ];
    expect((await runOne(name, traffic, { duration: '20s' })).guaranteeViolations).toBe(0);
  },
);

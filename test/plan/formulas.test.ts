import fc from 'fast-check';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { LeastRate } from '../../src/run/planner/least-rate.js';
import { listed, overAllSpans, planned } from './planning.js';

const traffic = (maxLength) =>
  fc
    .array(fc.tuple(fc.integer({ min: 0, max: 300 }), fc.integer({ min: 64, max: 1500 })), {
      minLength: 1,
      maxLength,
      size: 'max',
    })
    .map((packets) => packets.sort(([a], [b]) => a - b));
const delayMs = fc.integer({ min: 2, max: 80 });
const fifoRate = (packets, ms) => overAllSpans(packets, (bits, seconds) => bits / (seconds + ms / 1000));

function onePass(packets, ms) {
  const least = new LeastRate(ms * 1e6);
  for (const [at, bytes] of packets) least.add(at * 1e6, bytes);
  return least.bps;
}

test('one pass finds the maximum over all pairs of packets', () => {
  fc.assert(
    fc.property(traffic(80), delayMs, (packets, ms) => {
      expect(onePass(packets, ms) / fifoRate(packets, ms)).toBeCloseTo(1, 9);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('the pass stays exact when it forgets old packets', () => {
  const rising = Array.from({ length: 2200 }, (_, index) => [index, 64 + index]);
  expect(onePass(rising, 3) / fifoRate(rising, 3)).toBeCloseTo(1, 9);
});

test('the rate under fifo is within 1 % above the formula, overhead included', async () => {
  await fc.assert(
    fc.asyncProperty(traffic(30), traffic(30), delayMs, fc.constantFrom(0, 38), async (a, b, ms, overhead) => {
      const { plans } = await planned({
        link: { overhead },
        schedulers: 'fifo',
        flows: [
          { name: 'a', packets: listed(a) },
          { name: 'b', packets: listed(b) },
        ],
        expect: [{ maxDelay: { max: `${ms}ms` } }],
      });
      const all = [...a, ...b].sort(([x], [y]) => x - y).map(([at, bytes]) => [at, bytes + overhead]);
      const ratio = plans[0].rateBps / fifoRate(all, ms);
      expect(ratio).toBeGreaterThan(1 - 1e-6);
      expect(ratio).toBeLessThanOrEqual(1.01);
    }),
    { seed: 2, numRuns: 8 },
  );
});

test('a guaranteed reservation is the least by the bound, and holds against a flood', async () => {
  const [own] = fc.sample(
    traffic(60).filter(({ length }) => length > 30),
    { seed: 3, numRuns: 1 },
  );
  const scenario = (urgent, other) => ({
    link: { rate: '10mbit' },
    duration: '400ms',
    schedulers: ['tbs', 'cus', 'wfq', 'fifo'],
    flows: [
      { name: 'urgent', packets: listed(own), ...urgent },
      { name: 'rest', ...other },
    ],
    expect: [{ flow: 'urgent', maxDelay: { max: '20ms' } }],
  });
  const { plans } = await planned(scenario({}, { packets: listed([[0, 1500]]) }), { rate: '10mbit' });
  const guaranteed = plans.map(({ flows }) => flows[0].guaranteedBps);
  const [rate] = guaranteed;
  expect(guaranteed).toEqual([rate, rate, rate, undefined]);
  const boundAt = (r) => overAllSpans(own, (bits, seconds) => bits / r - seconds) + (1500 * 8) / 10e6;
  expect(boundAt(rate)).toBeLessThanOrEqual(0.02);
  expect(boundAt(rate - 1)).toBeGreaterThan(0.02);
  for (const { flows } of plans.slice(0, 3)) expect(flows[0].reservedBps).toBeGreaterThanOrEqual(rate);

  const flood = { periodic: { period: '200us', bytes: 1500 } };
  const holds = async (r) => (await run(scenario({ rate: `${r}bit` }, flood))).expectations.map(({ passed }) => passed);
  expect(await holds(rate)).toEqual([true, true, true, false]);
  expect(await holds(Math.round(rate / 2))).toEqual([false, false, false, false]);
});

test('it says where no guarantee applies', async () => {
  const voice = { periodic: { period: '20ms', bytes: 200 } };
  const { plans } = await planned(
    {
      duration: '100ms',
      schedulers: 'wfq',
      flows: [
        { name: 'class', flows: [{ name: 'inner', ...voice }] },
        { name: 'capped', ceil: '1mbit', ...voice },
        { name: 'plain', ...voice },
      ],
      expect: [{ maxDelay: { max: '10ms' } }],
    },
    { rate: '10mbit' },
  );
  expect(plans[0].flows).toMatchObject([
    { guaranteedBps: null, notGuaranteed: 'it is inside a class' },
    { guaranteedBps: null, notGuaranteed: 'it has a ceiling' },
    { guaranteedBps: Math.ceil(1600 / (0.01 - 1600 / 10e6)), notGuaranteed: undefined },
  ]);
});

test('work that is all time has no rate to plan', async () => {
  const flows = [{ name: 't', periodic: { period: '5ms', execution: '2ms' } }];
  await expect(planned({ duration: '10ms', flows }, { target: ['10ms'] })).rejects.toThrow(/all work here is time/);
});

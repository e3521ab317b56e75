import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DelayHistograms } from '../../src/engine/measures/delay-histograms.js';
import { burst, MS, runOne } from '../support/scenarios.js';

const lateJoiner = [
  { name: 'early', packets: [burst(0, 40)] },
  { name: 'late', packets: [burst(20, 20)] },
];

test('delay, jitter and throughput of a flow', async () => {
  const { flows } = await runOne('fifo', [{ name: 'a', packets: [burst(0, 3), burst(7, 1)] }]);
  expect(flows[0]).toMatchObject({
    delayNs: { min: 1 * MS, mean: 1.75 * MS, p50: 1 * MS, p99: 3 * MS, max: 3 * MS },
    jitterNs: 1333333.333,
    throughputBps: 4e6,
    backloggedBps: 8e6,
    reservedBps: 8e6,
  });
});

test("a run's delays, drops and misses are those of all its flows", async () => {
  const flows = ['a', 'b'].map((name) => ({ name, deadline: '1ms', packets: [burst(0, 3)] }));
  expect(await runOne('fifo', flows, { link: { buffer: 2 } })).toMatchObject({
    delayNs: { min: 1 * MS, mean: 2.5 * MS, p50: 2 * MS, p99: 4 * MS, max: 4 * MS },
    dropped: 2,
    deadlineMisses: 3,
  });
});

const delaysOf = async (packets) => (await runOne('fifo', [{ name: 'a', packets: [packets] }])).flows[0].delayNs;

test('percentiles are exact up to 128 packets', async () => {
  expect(await delaysOf(burst(0, 128))).toMatchObject({ p50: 64 * MS, p99: 127 * MS });
});

test('beyond that they are within 0.8 %, and the least and greatest delays stay exact', async () => {
  const { min, p50, p99, max } = await delaysOf(burst(0, 2200, 1001));
  expect([min, max]).toEqual([1_001_000, 2_202_200_000]);
  expect(Math.abs(p50 / (1100 * min) - 1)).toBeLessThan(0.008);
  expect(Math.abs(p99 / (2178 * min) - 1)).toBeLessThan(0.008);
});

test('no percentile lies outside the delays that occurred', async () => {
  expect(await delaysOf({ ...burst(0, 200), every: '2ms' })).toMatchObject({ p50: 1 * MS, p99: 1 * MS });
});

test('percentiles are within 1 % at any scale', () => {
  const delays = fc.array(fc.double({ min: 0, max: 17, noNaN: true }), { minLength: 1, maxLength: 900, size: 'max' });
  const property = fc.property(delays, (exponents) => {
    const values = exponents.map((exponent) => 10 ** exponent);
    const histograms = new DelayHistograms(3);
    for (const [index, value] of values.entries()) histograms.add(index % 2, value);
    for (const flow of [0, 1]) histograms.copy(flow, 2);
    values.sort((a, b) => a - b);
    for (const percent of [1, 50, 99]) {
      const [found] = histograms.quantiles(2, values.length, [percent / 100]);
      expect(Math.abs(found / values[Math.ceil((percent * values.length) / 100) - 1] - 1)).toBeLessThan(0.01);
    }
  });
  fc.assert(property, { seed: 3 });
});

test('the worst starvation and the most unfair interval are located', async () => {
  expect(await runOne('tbs', lateJoiner)).toMatchObject({
    starved: { flow: 0, fromNs: 20 * MS, toNs: 30 * MS },
    unfairest: { ahead: 1, behind: 0, fromNs: 20 * MS, toNs: 30 * MS },
  });
});

test("Jain's index counts only the flows backlogged throughout a window", async () => {
  const { jain } = await runOne('tbs', lateJoiner, { window: '10ms' });
  expect(jain).toEqual({ windowNs: 10 * MS, windows: 3, min: 0.5, mean: 0.833333 });
});

test("Jain's index goes by service over reservation", async () => {
  const index = async (scheduler, ...lists) => {
    const flows = [3, 1].map((weight, flow) => ({ name: `f${flow}`, weight, packets: [lists[flow]] }));
    return (await runOne(scheduler, flows, { window: '8ms' })).jain.mean;
  };
  // The last window differs a little, since one flow ends before the other.
  expect(await index('tbs', burst(0, 30), burst(0, 10))).toBeGreaterThan(0.98);
  // Taking turns gives x = 1/3 and 1, and (4/3)^2 / (2 * 10/9) = 0.8.
  const paced = { ...burst(0, 20), every: '1ms' };
  expect(await index('fifo', paced, paced)).toBeCloseTo(0.81, 2);
});

test("Jain's index sees a paced flow that holds the link and never has a queue", async () => {
  const paced = { name: 'paced', priority: 0, constant: { rate: '8mbit', bytes: 1000, stop: '200ms' } };
  const { jain } = await runOne('priority', [paced, { name: 'starved', packets: [burst(0, 1)] }], { window: '10ms' });
  expect(jain).toMatchObject({ windows: 20, mean: 0.5 });
});

test('above 16 flows, unfairness covers the 16 heaviest', async () => {
  const heavy = { name: 'heavy', copies: 16, packets: [burst(100, 3)] };
  const run = await runOne('tbs', [{ name: 'light', weight: 0.001, copies: 2, packets: [burst(0, 2)] }, heavy]);
  expect(run.unfairnessFlows).toBe(16);
  expect(run.unfairnessNs).toBe(16_002_000);
});

test('a packet misses its deadline only by finishing after it', async () => {
  const flows = [{ name: 'a', deadline: '2ms', packets: [burst(0, 3), { ...burst(9, 1), deadline: '0.9ms' }] }];
  expect((await runOne('fifo', flows)).deadlineMisses).toBe(2);
});

test("a packet's own deadline replaces its flow's, and binds no later packet", async () => {
  const flows = [{ name: 'a', deadline: '0.5ms', packets: [{ ...burst(0, 1), deadline: '2ms' }, burst(5, 1)] }];
  expect((await runOne('fifo', flows)).deadlineMisses).toBe(1);
});

test('the series follow service and its fluid ideal', async () => {
  const flows = [
    { name: 'steady', constant: { rate: '4mbit', bytes: 1000 } },
    { name: 'spike', packets: [burst(5000, 5, 100)] },
  ];
  const { series, timeline } = await runOne('wfq', flows, { duration: '10s' });
  const [steady, spike] = series.lanes;
  expect(timeline).toBeUndefined();
  expect(steady.sentBytes.length).toBeLessThanOrEqual(512);
  expect([steady.sentBytes.at(-1), spike.sentBytes.at(-1)]).toEqual([5e6, 500]);
  for (const [step, ideal] of steady.idealBytes.entries())
    expect(Math.abs(ideal - steady.sentBytes[step])).toBeLessThanOrEqual(1000);
});

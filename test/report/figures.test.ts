import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { inLane } from '../../src/report/charts/lanes.js';
import { Palette } from '../../src/report/charts/palette.js';
import { reportOf } from '../../src/report/report.js';
import { burst, MS } from '../support/scenarios.js';

const curvesOf = (result, id) => reportOf([result]).chapters[0].figures.find((each) => each.id === id).panels[0].curves;

/** The first flow's curve in one figure, under one scheduler at 8 Mbit/s. */
async function curveOf(id, scheduler, flows, duration = '10s') {
  const result = await run({ link: { rate: '8mbit' }, duration, schedulers: [scheduler], flows });
  return curvesOf(result, id)[0];
}

/** The values that a stepped curve takes between two times in ms. */
const between = ({ x, y }, from, to) => y.filter((_, index) => x[index] > from * MS && x[index - 1] < to * MS);
const bulk = { name: 'bulk', constant: { rate: '4mbit', bytes: 1000 } };

describe('throughput', () => {
  test.for([3, 25, 47, 130, 900])('a packet every %d ms is a level line', async (period) => {
    const slow = { name: 'slow', periodic: { period: `${period}ms`, bytes: 500 } };
    const rates = between(await curveOf('throughput', 'wfq', [slow, bulk]), 0, 9880);
    expect(rates.length).toBeGreaterThan(0);
    for (const rate of rates) expect(Math.abs(rate / (4e6 / period) - 1)).toBeLessThan(0.1);
  });

  test.for([2, 3, 5])('a slow flow that sends %d packets at a time leaves no gaps', async (count) => {
    const packets = Array.from({ length: count }, (_, each) => ({ ...burst(each, 50, 200), every: '200ms' }));
    const rates = between(await curveOf('throughput', 'wfq', [{ name: 'slow', packets }, bulk]), 100, 9700);
    for (const rate of rates) expect(Math.abs(rate / (8000 * count) - 1)).toBeLessThan(0.35);
    expect(rates.length).toBeGreaterThan(0);
  });

  test('a slow random flow leaves no gaps', async () => {
    const slow = { name: 'slow', poisson: { rate: '40kbit', bytes: 500 } };
    expect(between(await curveOf('throughput', 'wfq', [slow, bulk]), 1000, 9000)).not.toContain(0);
  });

  test.for([0.5, 1, 30, 100])('starvation shows, in a run of %d times the late joiner', async (scale) => {
    const flows = [
      { name: 'early', packets: [burst(0, 40 * scale)] },
      { name: 'late', packets: [burst(20 * scale, 20 * scale)] },
    ];
    const curve = await curveOf('throughput', 'tbs', flows);
    expect(between(curve, 20.5 * scale, 29.5 * scale)).toEqual([0]);
    for (const rate of between(curve, 32 * scale, 48 * scale)) expect(rate / 4e6).toBeCloseTo(1, 1);
  });

  test('regular bursts are not smoothed away', async () => {
    const bursts = { name: 'bursts', packets: Array.from({ length: 20 }, (_, each) => burst(500 * each, 150, 100)) };
    expect(between(await curveOf('throughput', 'wfq', [bursts]), 2150, 2450)).toEqual([0]);
  });

  test.for([
    ['a full link', 500, { backlogged: { bytes: 1500 } }],
    ['bursts that fill the link', 500, { packets: Array.from({ length: 30 }, (_, each) => burst(310 * each, 120)) }],
    ['a flow of smaller packets', 30_000, bulk],
  ])('a slow flow leaves no gaps beside %s', async ([, bytes, other]) => {
    const slow = { name: 'slow', periodic: { period: '700ms', bytes } };
    const rates = between(await curveOf('throughput', 'wfq', [slow, { ...other, name: 'other' }]), 100, 9700);
    for (const rate of rates) expect(Math.abs(rate / ((8 * bytes) / 0.7) - 1)).toBeLessThan(0.15);
    expect(rates.length).toBeGreaterThan(0);
  });

  test.for(['timeline', 'series'])('from a %s, curves hold every byte, fit the link and end in time', async (kind) => {
    const upTo = (max, min = 0) => fc.integer({ min, max });
    const train = fc.record({
      at: upTo(200).map((ms) => `${ms}ms`),
      count: upTo(25, 1),
      bytes: fc.constantFrom(60, 500, 1500, 9000),
      every: fc.constantFrom('0ms', '0ms', '1ms', '7ms', '40ms'),
      deadline: upTo(50, 1).map((ms) => `${ms}ms`),
    });
    const scenario = fc.record({
      link: fc.record({ rate: fc.constantFrom('8mbit', '3mbit'), preemptive: fc.boolean(), overhead: upTo(30) }),
      schedulers: fc.tuple(fc.constantFrom('edf', 'wfq', 'cus', 'fifo')),
      flows: fc
        .array(fc.array(train, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 10 })
        .map((flows) => flows.map((packets, index) => ({ name: `f${index}`, packets }))),
    });
    const property = fc.asyncProperty(scenario, async (input) => {
      const result = await run(input);
      const [{ series, timeline }] = result.runs;
      if (kind === 'series') result.runs[0].timeline = undefined;
      const curves = curvesOf(result, 'throughput');
      series.lanes.forEach((lane, index) => {
        const { x, y } = curves[index];
        const bytes = y.reduce((sum, rate, at) => sum + (rate * (x[at] - (x[at - 1] ?? 0))) / 8e9, 0);
        expect(bytes / lane.sentBytes.at(-1)).toBeCloseTo(1, 5);
        const holds = inLane({ run: result.runs[0], lane });
        const lastNs = timeline.slices.findLast(({ flow }) => holds(flow)).toNs;
        const knownNs = kind === 'series' ? Math.ceil(lastNs / series.stepNs) * series.stepNs : lastNs;
        expect(x[y.findLastIndex((rate) => rate > 0)]).toBeLessThanOrEqual(knownNs);
      });
      const sumAt = (ns) => curves.reduce((sum, { x, y }) => sum + y[x.findIndex((each) => each >= ns)], 0);
      expect(Math.max(...curves.flatMap(({ x }) => x.map(sumAt))) / result.link.rateBps).toBeLessThan(1 + 1e-6);
    });
    await fc.assert(property, { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 20) });
  });
});

test("a slow flow's clock is one line, broken only where the flow fell silent", async () => {
  const spell = (at) => ({ ...burst(at, 20), every: '100ms' });
  const { y } = await curveOf('clock-lead', 'tbs', [{ name: 'slow', packets: [spell(0), spell(7000)] }, bulk]);
  expect(y.filter((lead, step) => lead !== null && (y[step - 1] ?? null) === null).length).toBe(2);
});

test('a delay curve ends at the greatest delay, at the percentile that its packets can tell', async () => {
  const { x, y } = await curveOf('delay', 'fifo', [{ name: 'a', packets: [burst(0, 200)] }]);
  expect([x.at(-1), y.at(-1)]).toEqual([200, 200 * MS]);
});

test('a flow keeps its colour from one result to the next, and shares it with none beside it', () => {
  const palette = new Palette();
  const styles = (...names) => palette.keys(names).map(({ style }) => style);
  expect([styles('a', 'b'), styles('c', 'b', 'd'), styles('a', 'c')]).toEqual([
    [0, 1],
    [0, 1, 2],
    [0, 1],
  ]);
});

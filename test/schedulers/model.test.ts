import fc from 'fast-check';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { DISCIPLINES } from '../model/disciplines.js';
import { model } from '../model/link.js';

const numRuns = Number(process.env.PROPERTY_RUNS ?? 150);

function cases(times, sizes) {
  const packets = fc.array(fc.record({ at: times, bytes: sizes }), { maxLength: 16, size: 'max' });
  const flow = fc.record({ weight: fc.integer({ min: 1, max: 7 }), priority: fc.nat(2), packets });
  return fc.record(
    {
      rate: fc.constantFrom(3e6, 7e6, 8e6, 24e6),
      flows: fc.array(flow, { minLength: 1, maxLength: 6 }),
      overhead: fc.constantFrom(0, 0, 0, 24),
      buffer: fc.integer({ min: 1, max: 6 }),
    },
    { requiredKeys: ['rate', 'flows'] },
  );
}

// Round numbers make ties, and thirds and sevenths make floating point round them differently.
const tying = (startNs) =>
  cases(
    fc.nat(12).map((ms) => startNs + ms * 2e6),
    fc.constantFrom(500, 1000, 1500, 3000),
  );
const anyCase = fc.oneof(tying(0), tying(900e9), cases(fc.nat(30e6), fc.integer({ min: 40, max: 1500 })));

function scenarioOf(scheduler, { rate, overhead, buffer, flows }) {
  return {
    link: { rate: `${rate}bit`, overhead, buffer },
    schedulers: [scheduler],
    flows: flows.map((flow, index) => ({
      ...flow,
      name: `f${index}`,
      packets: flow.packets.map(({ at, bytes }) => ({ at: `${at}ns`, bytes })),
    })),
  };
}

const near = (fraction) => fraction && expect.closeTo(fraction.toNumber(), 1);

test.for(Object.keys(DISCIPLINES))('%s gives the schedule and the measures of the naive model', async (scheduler) => {
  const property = fc.asyncProperty(anyCase, async (input) => {
    const [result] = (await run(scenarioOf(scheduler, input))).runs;
    const expected = model(scheduler, input);
    for (const [flow, packets] of expected.byFlow.entries()) {
      const finishes = result.timeline.packets.filter((packet) => packet.flow === flow).map(({ finishNs }) => finishNs);
      expect(finishes).toEqual(packets.map(({ finish }) => near(finish)));
      const sent = finishes.filter(Boolean);
      expect(sent).toEqual(sent.toSorted((a, b) => a - b));
      expect(result.flows[flow]).toMatchObject({ packets: packets.length, dropped: packets.length - sent.length });
    }
    expect(result).toMatchObject({
      unfairnessNs: near(expected.unfairness),
      longestStarvationNs: near(expected.starvation),
      idleWhileBackloggedNs: near(expected.idle),
      guaranteeViolations: ['fifo', 'droptail', 'priority'].includes(scheduler) ? null : 0,
    });
  });
  await fc.assert(property, { seed: 1, numRuns });
});

test('wf2q+ keeps backlogged flows within a packet of their fluid service, where wfq runs ahead', async () => {
  const mostBytes = 1500;
  const sizes = fc.array(fc.integer({ min: 500, max: mostBytes }), { minLength: 60, maxLength: 60 });
  const flow = fc.record({ weight: fc.constantFrom(1, 1, 1, 2, 15), sizes });
  const furthest = { 'wf2q+': 0, wfq: 0 };
  for (const drawn of fc.sample(fc.array(flow, { minLength: 2, maxLength: 12, size: 'max' }), {
    seed: 1,
    numRuns: 30,
  })) {
    const flows = drawn.map(({ weight, sizes }) => ({ weight, packets: sizes.map((bytes) => ({ at: 0, bytes })) }));
    for (const scheduler of Object.keys(furthest)) {
      const [{ timeline, flows: results }] = (await run(scenarioOf(scheduler, { rate: 8e6, flows }))).runs;
      const allBackloggedNs = Math.min(...results.map(({ bytes, reservedBps }) => (bytes * 8e9) / reservedBps));
      const served = flows.map(() => 0);
      for (const { flow, packet, toNs } of timeline.slices.filter((slice) => slice.toNs <= allBackloggedNs)) {
        served[flow] += timeline.packets[packet].bytes;
        const gaps = results.map(({ reservedBps }, each) => Math.abs(served[each] - (reservedBps * toNs) / 8e9));
        furthest[scheduler] = Math.max(furthest[scheduler], ...gaps);
      }
    }
  }
  expect(furthest['wf2q+']).toBeLessThanOrEqual(mostBytes);
  expect(furthest.wfq).toBeGreaterThan(2 * mostBytes);
});

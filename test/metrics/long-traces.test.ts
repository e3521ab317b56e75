// The origin of time moves up between the two parts of each trace. No measure may show it.
import { expect, test } from 'vitest';
import { burst, MS, runOne } from '../support/scenarios.js';

/** In ms: over half an hour. */
const LATER = 2_000_000;

/** Under fifo, "b" waits 1 ms at the start and 3 ms later on. */
const twoParts = [
  { name: 'a', packets: [burst(0, 1), burst(LATER, 3)] },
  { name: 'b', packets: [burst(0, 1), burst(LATER, 1)] },
];

test("a flow's starvation and rates span both parts", async () => {
  expect((await runOne('fifo', twoParts)).flows[1]).toMatchObject({
    longestStarvationNs: 3 * MS,
    backloggedBps: Math.round(16_000 / 0.006),
    throughputBps: Math.round(16_000 / 2000.004),
  });
});

test('times are reported from time zero', async () => {
  const run = await runOne('fifo', twoParts);
  const wait = { fromNs: LATER * MS, toNs: (LATER + 3) * MS };
  expect(run).toMatchObject({ starved: wait, unfairest: wait, endNs: (LATER + 4) * MS });
  expect(run.timeline.packets.at(-1)).toMatchObject({ arrivalNs: wait.fromNs, startNs: wait.toNs });
});

test.for(['a', 'b'])('no lead carries over from a first part that %s ends', async (last) => {
  const early = (name) => burst(name === last ? 0.5 : 0, 1);
  const flows = [
    { name: 'a', packets: [early('a'), burst(LATER, 3)] },
    { name: 'b', packets: [early('b'), burst(LATER, 1)] },
  ];
  expect((await runOne('fifo', flows)).unfairnessNs).toBe(6 * MS);
});

test('the series skip each long silence, and place it on their own axis', async () => {
  const { series } = await runOne('fifo', [
    { name: 'a', packets: [burst(0, 1), burst(LATER, 2), burst(2 * LATER, 1)] },
  ]);
  expect(series.gaps).toEqual([
    { atNs: 1 * MS, skippedNs: (LATER - 1) * MS },
    { atNs: 3 * MS, skippedNs: (LATER - 2) * MS },
  ]);
});

test('the ideal service of a lone flow is what the link has carried, also after a silence', async () => {
  const { series } = await runOne('fifo', [{ name: 'a', packets: [burst(0, 1), burst(LATER, 2)] }]);
  const { idealBytes } = series.lanes[0];
  expect(idealBytes).toEqual(idealBytes.map((_, step) => Math.min(((step + 1) * series.stepNs) / 1000, 3000)));
});

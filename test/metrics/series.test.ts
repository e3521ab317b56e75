import { expect, test } from 'vitest';
import { burst, MS, runOne } from '../support/scenarios.js';

test('the series keep a peak that lasts an instant, however often their steps are joined', async () => {
  // The steps begin fine enough for the arrivals, and must then stretch over the 2 s that "bulk" takes to drain.
  const flows = [
    { name: 'bulk', packets: [burst(0, 200, 10_000)] },
    { name: 'spike', packets: [burst(0, 5, 100)] },
  ];
  const { peakBacklogBytes, peakLeadNs } = (await runOne('tbs', flows)).series.lanes[1];
  expect(peakBacklogBytes.slice(0, 2)).toEqual([500, 0]);
  // The fifth packet starts at 0.4 ms, and is due at 1 ms.
  expect(peakLeadNs.slice(0, 2)).toEqual([0.6 * MS, null]);
});

test('a backlog shows in the steps in which nothing happens', async () => {
  const { series } = await runOne('fifo', [{ name: 'a', packets: [burst(0, 1)] }]);
  expect(new Set(series.lanes[0].peakBacklogBytes)).toEqual(new Set([1000]));
});

test('an evicted packet leaves the backlog, and the fluid does not serve it', async () => {
  const flows = [
    { name: 'a', packets: [burst(0, 3)] },
    { name: 'b', packets: [burst(0, 1), burst(9, 1)] },
  ];
  const { series } = await runOne('fifo', flows, { link: { sharedBuffer: 3 } });
  const [a] = series.lanes;
  expect([a.peakBacklogBytes.at(-1), a.sentBytes.at(-1), a.idealBytes.at(-1)]).toEqual([0, 2000, 2000]);
  // Until 2 ms the two flows have half of the link each.
  expect(a.idealBytes[0]).toBe(series.stepNs / 2000);
});

test('of nine flows the seven heaviest have a lane each, and the others share one', async () => {
  const flows = [1, 9, 8, 7, 2, 6, 5, 4, 3].map((count) => ({ name: `f${count}`, packets: [burst(0, count)] }));
  const { lanes } = (await runOne('fifo', flows)).series;
  expect(lanes.map(({ flow }) => flow)).toEqual([1, 2, 3, 5, 6, 7, 8, undefined]);
  expect(lanes[7].sentBytes.at(-1)).toBe(3000);
});

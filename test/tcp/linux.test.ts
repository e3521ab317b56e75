import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { vector } from './captures.js';

const cases = ['two-uploads', 'video-and-backup'].flatMap((name) =>
  JSON.parse(readFileSync(vector(`${name}.json`), 'utf8')).map(({ options, measured }) => [
    name,
    options.slice(5).join(' '),
    options,
    measured,
  ]),
);

function expectNear(value, measured, below, above, margin = 0) {
  expect(value).toBeGreaterThanOrEqual(Math.min(...measured) * below - margin);
  expect(value).toBeLessThanOrEqual(Math.max(...measured) * above + margin);
}

test.each(cases)('%s with %s goes as it did under Linux', async (name, _, options, measured) => {
  const option = (key) => options[options.indexOf(key) + 1];
  const { runs, warnings } = await run(
    {
      ...{ capture: vector(`${name}.pcap`), local: '10.0.0.1', react: true, schedulers: option('--scheduler') },
      up: { rate: option('--up'), buffer: option('--buffer'), codel: options.includes('--codel') },
      down: { rate: '1gbit' },
    },
    { measures: [] },
  );
  const flow = (part) => runs[0].flows.find(({ name }) => name.includes(part));
  for (const port of [5201, 5202])
    expectNear(flow(`:${port}`).completionNs / 1e9, measured[`seconds${port}`], 0.85, 1.15);
  expectNear(flow('icmp').delayNs.p50 / 1e6, measured.pingP50Ms, 0.7, 1.3, 1);
  expectNear(runs[0].dropped, measured.dropped, 0.5, 2);
  expect(warnings).toEqual([]);
});

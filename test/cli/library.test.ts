import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openTraffic, report, run, sweep } from '../../dist/index.js';
import { ROOT, scratch } from '../support/cli.js';

const MIXED = join(ROOT, 'pcaps/mixed.pcap');
const LATE_JOINER = join(ROOT, 'scenarios/late-joiner.yaml');

test('traffic is read once, and then runs on any link', async () => {
  const path = scratch()('in.pcap');
  copyFileSync(MIXED, path);
  const traffic = await openTraffic(path);
  rmSync(path);
  for (const scenario of [{ link: { rate: '3mbit' } }, { link: { rate: '9mbit', buffer: 9 }, top: 2 }]) {
    expect((await run(scenario, { traffic })).runs).toEqual((await run({ ...scenario, capture: MIXED })).runs);
  }
  await expect(run({ flowBy: 'src' }, { traffic })).rejects.toThrow('was read with other');
  await expect(run({}, { traffic, write: `${path}.out` })).rejects.toThrow('{ writable: true }');
  traffic.close();
  await expect(run({}, { traffic })).rejects.toThrow('is closed');
});

test('a run has the measures asked for, the totals, and what its expectations read', async () => {
  const scenario = { capture: MIXED, schedulers: 'wfq', expect: [{ jain: { min: 0.5 } }] };
  const [[all], [some]] = [(await run(scenario)).runs, (await run(scenario, { measures: ['guarantee'] })).runs];
  const { unfairnessNs, unfairest, unfairnessFlows, idleWhileBackloggedNs, busyNs, endNs, series, timeline, ...rest } =
    all;
  expect(some).toEqual(rest);
  await expect(run(scenario, { measures: ['jane'] })).rejects.toThrow('unknown measure "jane"');
});

test('the library sweeps, and reports on what it gets', async () => {
  const path = scratch();
  const plugins = [join(ROOT, 'plugins/scfq.js')];
  const swept = await sweep({ inputs: LATE_JOINER, schedulers: ['tbs'], rates: ['4mbit', '8mbit'] }, { jobs: 1 });
  expect(swept.cells[0].runs[0].measures.unfairnessNs).toBe(40e6);
  await expect(sweep({ inputs: LATE_JOINER }, { plugins, job: 1 })).rejects.toThrow('did you mean "jobs"');
  const paths = { report: path('r.html'), markdown: path('r.md') };
  expect(await report([swept, await run(LATE_JOINER)], paths)).toEqual(Object.values(paths));
  expect(readFileSync(paths.markdown, 'utf8')).toMatch(/A sweep of 2 cells[\s\S]*"early" starved for 20 ms/);
});

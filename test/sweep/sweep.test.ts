import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { estimate } from '../../src/node/sweep/estimates.js';
import { BIN, fairlink, scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import { readCsv } from '../support/scenarios.js';

const scenario = (rate = '3mbit') => ({
  link: { rate: '8mbit' },
  duration: '200ms',
  flows: ['a', 'b'].map((name) => ({ name, poisson: { rate, bytes: 'imix' } })),
});
const GRID = {
  inputs: '*.json',
  schedulers: ['tbs', 'wfq'],
  rates: ['5mbit', '7mbit'],
  vary: { 'flows.a.weight': [1, 3] },
  seeds: 2,
};

function sweeper(grid = GRID, files = { 'one.json': scenario(), '=two.json': scenario('2mbit') }) {
  const path = scratch({ 'grid.yaml': grid, ...files });
  const sweep = (...args) => fairlink(['sweep', 'grid.yaml', ...args], { cwd: path() });
  return { path, sweep, read: (name) => readFileSync(path(name), 'utf8') };
}

test("intervals follow Student's t", () => {
  expect(estimate([1, 2, 3])).toMatchObject({ mean: 2, high: expect.closeTo(2 + 4.3027 / Math.sqrt(3), 4) });
  const eleven = estimate([...Array(11).keys()]);
  expect(eleven.high - eleven.mean).toBeCloseTo(2.228, 3);
  expect(estimate([0.1, 0.1, 0.1])).toEqual({ n: 3, mean: 0.1, low: 0.1, high: 0.1 });
  expect(estimate([4])).toEqual({ n: 1, mean: 4, low: null, high: null });
});

test('each row of the CSV is what a single run gives', async () => {
  const { path, sweep, read } = sweeper();
  expect(sweep().status).toBe(0);
  const rows = readCsv(path('grid.results/results.csv'));
  expect(rows).toHaveLength(2 * 2 * 2 * 2 * 2);
  expect(rows[0].input).toBe("'=two.json");
  const single = { ...scenario(), link: { rate: '7mbit' }, seed: 2, schedulers: 'wfq' };
  single.flows[0].weight = 3;
  const [{ unfairnessNs }] = (await run(single)).runs;
  expect(rows.at(-1)).toMatchObject({
    rate: '7mbit',
    'flows.a.weight': '3',
    seed: '2',
    unfairness_ns: `${unfairnessNs}`,
  });
  expect(JSON.parse(read('grid.results/results.json')).summary.at(-1).estimates.unfairnessNs.n).toBe(2);
  expect(read('grid.results/report.html')).toContain('<html');
});

test('saved cells are used again, unless they are damaged or their input has changed', () => {
  const { path, sweep, read } = sweeper();
  sweep();
  const first = read('grid.results/results.json');
  const cell = `grid.results/cells/${readdirSync(path('grid.results/cells'))[0]}`;
  writeFileSync(path(cell), read(cell).replace('"packets":', '"packets":1'));
  expect(sweep().stderr).toContain('15 cells had been done');
  expect(read('grid.results/results.json')).toBe(first);
  writeFileSync(path('one.json'), JSON.stringify(scenario('1mbit')));
  expect(sweep().stderr).toContain('8 cells had been done');
  expect(read('grid.results/results.json')).not.toBe(first);
});

test('a killed sweep resumes', async () => {
  const { path, sweep, read } = sweeper({ inputs: 'one.json', set: { duration: '3s' }, seeds: 24 });
  const child = spawn(process.execPath, [BIN, 'sweep', 'grid.yaml', '--jobs', '1'], { cwd: path() });
  const cells = path('grid.results/cells');
  while (!existsSync(cells) || readdirSync(cells).length < 3) await setTimeout(5);
  child.kill('SIGKILL');
  await once(child, 'exit');
  expect(existsSync(path('grid.results/results.csv'))).toBe(false);
  expect(sweep().stderr).toMatch(/\d+ cells had been done/);
  sweep('--out', 'whole');
  expect(read('grid.results/results.json')).toBe(read('whole/results.json'));
});

test('a failed cell is reported, and the others are kept', () => {
  const { path, sweep } = sweeper({ inputs: 'one.json', vary: { 'flows.a.share': [0.5, 1] } });
  expect(sweep()).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/flows\.a\.share 1, seed 1\): .*no rate for flow "b"/),
  });
  expect(
    readCsv(path('grid.results/results.csv')).map(({ scheduler, error }) => scheduler || error.slice(0, 8)),
  ).toEqual(['tbs', 'cus', 'wfq', 'one.json']);
});

test('a failed expectation exits 1, and options override the file', () => {
  const { path, sweep } = sweeper({ ...GRID, inputs: 'one.json', set: { expect: [{ maxDelay: { max: '20ms' } }] } });
  expect(sweep().status).toBe(1);
  expect(sweep('--rate', '1gbit', '--scheduler', 'drr', '--seed', '9').status).toBe(0);
  expect(readCsv(path('grid.results/results.csv'))).toMatchObject(
    Array(2).fill({ rate_bps: '1000000000', scheduler: 'drr', seed: '9' }),
  );
});

test.for([
  [{ inputs: 'none*.json' }, /grid\.yaml:1:2: inputs\[0\]: no file matches/],
  [{ ...GRID, seed: 2 }, /did you mean "seeds"/],
  [{ ...GRID, vary: { 'flows.c.weight': [1] } }, /has no "c" there/],
  [{ ...GRID, vary: { 'link.bufer': [1] } }, /grid\.yaml:1:\d+: vary.* did you mean "buffer"/],
  [{ ...GRID, schedulers: 'wqf' }, /did you mean "wfq"/],
  [{ ...GRID, vary: { 'link.load': [0.5] } }, /the axis "rate" sets link\.rate already/],
  [{ ...GRID, vary: { 'flows.a.weight': [1], 'flows.0.weight': [2] } }, /sets flows\[0\]\.weight already/],
  [{ ...GRID, set: { seed: 7 } }, /"seeds" .* sets seed already/],
  [{ ...GRID, seeds: 99_999 }, /the limit is 100,000/],
])('the sweep %j is refused before it starts', ([grid, message]) => {
  const { path, sweep } = sweeper(grid);
  expect(sweep()).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  expect(existsSync(path('grid.results'))).toBe(false);
});

test('shards run by GNU parallel merge into the unsharded result, and a missing or stale one is named', (context) => {
  needsTools(context, 'parallel');
  const { path, sweep, read } = sweeper();
  const env = { ...process.env, PARALLEL_HOME: path() };
  execFileSync(
    'parallel',
    ['-q', process.execPath, BIN, 'sweep', 'grid.yaml', '--shard', '{}/3', ':::', '1', '2', '3'],
    { cwd: path(), env, stdio: 'pipe' },
  );
  expect(sweep('--merge').status).toBe(0);
  sweep('--out', 'whole');
  for (const name of ['results.json', 'results.csv', 'report.html'])
    expect(read(`grid.results/${name}`)).toBe(read(`whole/${name}`));

  rmSync(path('grid.results/shard-2-of-3.json'));
  expect(sweep('--merge')).toMatchObject({ status: 2, stderr: expect.stringContaining('missing shard 2/3;') });
  writeFileSync(path('one.json'), JSON.stringify(scenario('1mbit')));
  sweep('--shard', '2/3');
  expect(sweep('--merge').stderr).toMatch(/missing shard 1\/3, 3\/3 .*an input changed/);
});

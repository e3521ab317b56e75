import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { report, run } from '../../src/index.js';
import { pairCells, summarizeCells } from '../../src/node/sweep/estimates.js';
import { reportOf } from '../../src/report/report.js';
import { differencesCsv } from '../../src/report/sweep-csv.js';
import { sweepFindings } from '../../src/report/sweep-findings.js';
import { textSweep } from '../../src/report/text/sweep.js';
import { fairlinkJson, scratch } from '../support/cli.js';
import { MS } from '../support/scenarios.js';
import { LATE_JOINER, sweepResult } from './support.js';

/** Seeds move both delays a lot, and "b" is 1, 2 and 3 ms ahead. */
function sweepOf(file = {}) {
  const point = { input: 'a.yaml' };
  const runOf = (label, ms) => ({ label, measures: { p99DelayNs: ms && ms * MS, unfairnessNs: MS }, failures: [] });
  const delays = [
    [500, 499],
    [640, 638],
    [900, null],
    [600, 597],
  ];
  const cells = delays.map(([a, b], index) => ({
    index,
    point,
    seed: index,
    runs: [runOf('a', a), runOf('b', b)],
    warnings: [],
  }));
  const { provenance, ...rest } = sweepResult();
  const axes = [{ name: 'input', values: ['a.yaml'] }];
  return {
    ...rest,
    axes,
    cells,
    summary: summarizeCells(cells),
    differences: pairCells(cells),
    provenance: { ...provenance, sweep: file },
  };
}

test('a difference is taken seed by seed, over the seeds that both have', () => {
  const sweep = sweepOf({ measure: 'p99Delay' });
  // The differences have a deviation of 1 ms, and t is 4.3027 at two degrees of freedom.
  const margin = (4.3027 * MS) / Math.sqrt(3);
  const p99DelayNs = {
    n: 3,
    mean: -2 * MS,
    low: expect.closeTo(-2 * MS - margin),
    high: expect.closeTo(margin - 2 * MS),
  };
  expect(sweep.differences).toMatchObject([{ label: 'b', baseline: 'a', estimates: { p99DelayNs } }]);
  expect(differencesCsv(sweep)).toContain('\na.yaml,b,a,p99_delay_ns,3,-2000000,-4484');
  expect(textSweep(sweep)).toMatch(/b - a +-2 ms ± 2\.48 ms +unclear/);
  expect(sweepFindings(sweep).join()).toContain('The seeds show no difference in p99 delay between b and a');
});

test('a sweep that was stored without differences gets them, in the measure that is asked for', async () => {
  const path = scratch({ 'old.json': { ...sweepOf(), differences: undefined } });
  await report([path('old.json')], { markdown: path('old.md'), measure: 'p99Delay' });
  expect(readFileSync(path('old.md'), 'utf8')).toContain('| b - a | \\-2 ms ± 2.48 ms | unclear |');
});

test('findings are about the flow and the measure that were chosen', () => {
  const [first] = sweepFindings(sweepOf({ flow: 'voice' }));
  expect(first).toMatch(/^The p99 delay of "voice" reaches 660 ms under a/);
  const found = sweepFindings(sweepOf({ flow: 'voice', measure: 'unfairness' })).join('\n');
  expect(found).toMatch(/^Unfairness reaches 1 ms.*\nOn every seed, unfairness is the same under b as under a/);
  expect(found).not.toMatch(/delay|voice/);
});

test('a sweep tells apart schedulers whose own intervals overlap', () => {
  const file = { inputs: `${process.cwd()}/scenarios/voice-beside-bulk.yaml`, schedulers: ['tbs', 'cus'], seeds: 5 };
  const path = scratch({ 'grid.json': { ...file, set: { duration: '3s' }, flow: 'download', measure: 'p99Delay' } });
  const sweep = fairlinkJson(['sweep', path('grid.json'), '--out', path('out'), '--jobs', '1']);
  const [tbs, cus] = sweep.summary.map(({ estimates }) => estimates.p99DelayNs);
  expect(cus.low).toBeLessThan(tbs.mean);
  expect(sweep.differences[0].estimates.p99DelayNs.mean).toBeCloseTo(cus.mean - tbs.mean);
  expect(sweepFindings(sweep).join()).toContain('p99 delay of "download" under cus is higher by');
  expect(readFileSync(path('out/differences.csv'), 'utf8')).toBe(differencesCsv(sweep));
});

const scenario = parse(readFileSync(LATE_JOINER, 'utf8'));
const [slow, fast] = await Promise.all(['4mbit', '8mbit'].map((rate) => run({ ...scenario, link: { rate } })));

test.for([
  [
    ['a/slow.json', 'a/fast.json'],
    ['slow', 'fast'],
  ],
  [
    ['a/r.json', 'b/r.json'],
    ['a/r', 'b/r'],
  ],
  [[], ['scenario (1)', 'scenario (2)']],
])('results of one title from %j are labelled apart, in one chart', ([paths, labels]) => {
  const { overlays, chapters } = reportOf([slow, fast], { paths });
  expect(chapters.map(({ title }) => title)).toEqual(labels.map((label) => expect.stringContaining(label)));
  expect(overlays).toHaveLength(1);
  const [{ keys, panels }] = overlays;
  const longest = Object.fromEntries(panels[0].curves.map(({ key, y }) => [keys[key].name, y.at(-1)]));
  expect([panels[0].title, longest[`${labels[0]}: tbs`], longest[`${labels[1]}: tbs`]]).toEqual([
    'early',
    120 * MS,
    40 * MS,
  ]);
});

test('sweeps are overlaid on all the values that either has', () => {
  const other = JSON.parse(
    JSON.stringify(sweepResult())
      .replace('"1000"]', '"5000"]')
      .replace(',1000]', ',5000]')
      .replaceAll('"burst":"1000"', '"burst":"5000"'),
  );
  const [{ keys, numbers, panels }] = reportOf([sweepResult(), other], { paths: ['old.json', 'new.json'] }).overlays;
  const places = (name) => panels[0].dots.flatMap(({ key, at }) => (keys[key].name === name ? numbers[at] : []));
  expect([places('old: grows'), places('new: grows')]).toEqual([
    [1, 10, 100, 1000],
    [1, 10, 100, 5000],
  ]);
});

test('figures for a paper have its width, no title, and their legend once', async () => {
  const path = scratch();
  await report([slow], { svg: path(), width: '3.5in' });
  const files = Object.fromEntries(readdirSync(path()).map((name) => [name, readFileSync(path(name), 'utf8')]));
  for (const svg of Object.values(files)) expect(svg).toMatch(/<svg(?=[^>]* width="252pt")[^>]* viewBox="0 0 336 /);
  expect(files['backlog.svg']).not.toMatch(/>(Backlog|late)</);
  expect(files['legend.svg']).toMatch(/>early<.*>late</);
  await expect(report([slow], { svg: path(), width: '3' })).rejects.toThrow('--width: "3" will not do');
  await expect(report([slow, fast], { svg: path(), measure: 'p99' })).rejects.toThrow('--measure: unknown measure');
});

test('an interval that reaches below a log scale ends in an arrow, and the axis names the flow', async () => {
  const svgOf = async (low) => {
    const sweep = sweepResult();
    const summary = sweep.summary.flatMap(({ estimates: { unfairnessNs }, ...point }) =>
      point.label === 'grows'
        ? { ...point, estimates: { p99DelayNs: { ...unfairnessNs, low: low(unfairnessNs) } } }
        : [],
    );
    const provenance = { ...sweep.provenance, sweep: { flow: 'voice' } };
    const folder = scratch()('svg');
    const [path] = await report([{ ...sweep, summary, provenance }], { svg: folder, width: 'column' });
    return readFileSync(path, 'utf8');
  };
  const arrows = (svg) => svg.match(/<marker[^>]*orient="auto-start-reverse"/g)?.length ?? 0;
  const [whole, cut] = [await svgOf(({ mean }) => mean), await svgOf(() => 0)];
  expect([arrows(whole), arrows(cut)]).toEqual([0, 1]);
  expect(cut).toMatch(/p99 delay of ("|&quot;)voice/);
});

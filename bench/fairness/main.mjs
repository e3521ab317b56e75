// The fairness benchmark: runs the sweeps beside this file, and rewrites the tables and figures of docs/fairness.md.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rewriteBlocks } from '../page.mjs';
import { FAIRLINK, markdownTable } from '../processes.mjs';

const PAGE = 'docs/fairness.md';
const folder = mkdtempSync(join(tmpdir(), 'fairlink-fairness-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

const fairlink = (...args) =>
  execFileSync(FAIRLINK[0], [FAIRLINK[1], ...args], { encoding: 'utf8', maxBuffer: 2 ** 28 });
/** Of ns in ms, and of bit/s in Mbit/s. */
const millions = (value) => Number((value / 1e6).toPrecision(3)).toLocaleString('en');

function sweep(name) {
  const out = join(folder, name);
  const result = JSON.parse(fairlink('sweep', `bench/fairness/${name}.yaml`, '--out', out, '--json'));
  return { ...result, out };
}

/** A row for each scheduler, and a column for each point that `keep` accepts. */
function table({ summary, axes }, measure, keep = () => true) {
  const varied = axes.filter(({ values }) => values.length > 1).map(({ name }) => name);
  const heading = ({ point }) => varied.map((name) => point[name].replace(/.*\/|\.pcap/g, '')).join(' ');
  const points = summary.filter(({ point }) => keep(point));
  const cell = ({
    estimates: {
      [measure]: { mean, high },
    },
  }) => `${millions(mean)}${high > mean ? ` ± ${millions(Number((high - mean).toPrecision(2)))}` : ''}`;
  const labels = [...new Set(points.map(({ label }) => label))];
  const rows = labels.map((label) => [`\`${label}\``, ...points.filter((each) => each.label === label).map(cell)]);
  return markdownTable([[varied.join(', '), ...new Set(points.map(heading))], ...rows]);
}

/** What each scheduler costs at one point. */
function costs({ summary }, keep) {
  const measures = ['longestStarvationNs', 'meanDelayNs', 'p99DelayNs', 'idleWhileBackloggedNs'];
  const rows = summary
    .filter(({ point }) => keep(point))
    .map(({ label, estimates }) => [`\`${label}\``, ...measures.map((measure) => millions(estimates[measure].mean))]);
  return markdownTable([['', 'longest starvation', 'mean delay', 'p99 delay', 'idle with a backlog'], ...rows]);
}

const sweeps = ['burst', 'load', 'flows', 'captures', 'sizes', 'starvation', 'round-trips', 'varying'].map(sweep);
const [burst, load, flows, captures, sizes, starvation, roundTrips, varying] = sweeps;
const runs = sweeps.flatMap(({ cells }) => cells.flatMap((cell) => cell.runs));
const checked = runs.map(({ measures }) => measures.guaranteeViolations).filter((count) => count !== null);
const blocks = {
  burst: table(burst, 'unfairnessNs', (point) => /^10+$/.test(point['packets in the first burst'])),
  load: table(load, 'unfairnessNs'),
  costs: costs(load, (point) => point.load === '0.7'),
  flows: table(flows, 'unfairnessNs'),
  captures: table(captures, 'unfairnessNs', (point) => point.load !== '0.5'),
  sizes: table(sizes, 'unfairnessNs'),
  starvation: table(starvation, 'longestStarvationNs'),
  roundTrips: table(roundTrips, 'goodputBps'),
  varying: table(varying, 'unfairnessNs'),
  varyingGoodput: table(varying, 'goodputBps'),
  guarantees: `In the ${checked.length} runs with a guarantee to check, ${checked.reduce((a, b) => a + b)} packets broke it.`,
};
rewriteBlocks(PAGE, blocks);
mkdirSync('docs/figures', { recursive: true });
fairlink('report', join(burst.out, 'results.json'), '--svg', burst.out);
copyFileSync(join(burst.out, 'unfairness.svg'), 'docs/figures/unfairness-by-burst.svg');

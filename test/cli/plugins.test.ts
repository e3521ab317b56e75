import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { needsTun, PEER } from '../live/support.js';
import { fairlink, fairlinkJson, ROOT, scratch } from '../support/cli.js';
import { burst, departures, MS } from '../support/scenarios.js';

/** Arrival order, but flow 0 is held back by `handicap`. It lies in a folder with no package.json or node_modules. */
const HANDICAP = `import { RankedScheduler } from 'fairlink/core';
import { FLOW } from './flow.js';
class Handicap extends RankedScheduler {
  constructor(context) {
    super(context);
    this.handicap = context.parameters.handicap;
  }
  rank(flow, head) {
    return this.packets.arrival(head) + (flow === FLOW ? this.handicap : 0);
  }
}
export default { name: 'held', parameters: { handicap: { unit: 'ns', default: 5e6 } }, create: (context) => new Handicap(context) };`;

const scenario = {
  link: { rate: '8mbit' },
  schedulers: ['held'],
  flows: [
    { name: 'a', packets: [burst(0, 3)] },
    { name: 'b', packets: [burst(0.5, 2)] },
  ],
};

function project(files = {}) {
  const path = scratch({ 'held.js': HANDICAP, 'flow.js': 'export const FLOW = 0;', 's.json': scenario, ...files });
  const command = (...args) => fairlink([...args, '--plugin', 'held.js'], { cwd: path() });
  return { path, command, json: (...args) => fairlinkJson([...args, '--plugin', 'held.js'], { cwd: path() }) };
}

test('a plug-in runs with its defaults, takes a parameter with a unit, and is in the provenance', () => {
  const { json } = project();
  const { runs, provenance } = json('run', 's.json');
  expect([departures(runs[0]), runs[0].parameters]).toEqual(['abbaa', { handicap: 5 * MS }]);
  expect(provenance.files.map(({ path }) => path)).toEqual(['s.json', 'held.js', 'flow.js']);
  expect(departures(json('run', 's.json', '--param', 'held.handicap=100us').runs[0])).toBe('aaabb');
});

test('an expectation can name it', () => {
  const expecting = { ...scenario, expect: [{ scheduler: 'HELD', flow: 'a', maxDelay: { max: '4ms' } }] };
  const { status, stdout } = project({ 's.json': expecting }).command('run', 's.json');
  expect([status, stdout]).toEqual([1, expect.stringContaining('under held, maxDelay of a is 5 ms')]);
});

test('a sweep varies its parameter, and runs again when a file that it imports has changed', () => {
  const grid = { inputs: 's.json', flow: 'a', vary: { 'parameters.held.handicap': ['0s', '1ms'] } };
  const { path, command, json } = project({ 'grid.yaml': grid });
  const delays = () => json('sweep', 'grid.yaml').cells.map(({ runs }) => runs[0].measures.maxDelayNs / MS);
  expect(delays()).toEqual([3, 5]);
  expect(command('sweep', 'grid.yaml').stderr).toContain('2 cells had been done');
  writeFileSync(path('flow.js'), 'export const FLOW = 1;');
  expect(delays()).toEqual([3, 3]);
});

test('it shapes live packets, even with no drop() for the default shared buffer', () => {
  const plain = `export default { name: 'plain', create: () => {
    const queue = [];
    return { enqueue: (packet) => queue.push(packet) > 0, dequeue: () => queue.shift() ?? -1 };
  } };`;
  const ends = ['--from', join(ROOT, 'pcaps/mixed.pcap'), '--to', 'none', '--rate', '1gbit', '--duration', '100ms'];
  const { runs, input } = project({ 'held.js': plain }).json('live', ...ends, '--scheduler', 'plain');
  expect(runs).toMatchObject([{ scheduler: 'plain', dropped: 0 }]);
  expect(input.packets).toBeGreaterThan(0);
});

test('it runs in the lab', (context) => {
  needsTun(context);
  const flows = [
    { name: 'a', match: { proto: 'udp' }, programs: [{ command: [...PEER, 'send', '10.0.0.2', 7000, 5, 100] }] },
  ];
  const { runs } = project({ 's.json': { ...scenario, flows } }).json('lab', 's.json', '--param', 'held.handicap=1ms');
  expect(runs).toMatchObject([{ scheduler: 'held', parameters: { handicap: MS }, flows: [{ packets: 5 }, {}] }]);
});

test.for([
  [HANDICAP, ['--param', 'held.handicp=1ms'], /--param held.handicp: .*did you mean "handicap"/],
  [HANDICAP, ['--param', 'held.handicap=5'], /--param held.handicap: "5" has no unit/],
  [HANDICAP, ['--packets', 'flow.js'], /would replace the input flow.js/],
  ['export const a = 1;', [], /held.js: the default export: export default \{ name, create \}/],
  ['export default {', [], /held.js: this plug-in does not load: /],
  [
    HANDICAP.replace('this.packets.arrival', 'this.arrival'),
    [],
    /held.js:9: held failed in rank\(\): .*not a function/,
  ],
  [HANDICAP.replace('this.handicap :', 'this.typo :'), [], /it returned NaN, and must return a finite number/],
])('a mistake exits 2 and is named: %#', ([source, options, message]) => {
  const { status, stderr } = project({ 'held.js': source }).command('run', 's.json', ...options);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr.trim().split('\n')).toHaveLength(1);
});

test('the example, SCFQ, goes by the tag in service and keeps its bound', () => {
  // Tags in ms: a has 2, 4, 6 and 8. b comes while the second is in service, and gets 6 and 8.
  const flows = [
    { name: 'a', packets: [burst(0, 4)] },
    { name: 'b', packets: [burst(1.5, 2)] },
  ];
  const path = scratch({ 's.json': { link: { rate: '8mbit' }, flows } });
  const scfq = ['--plugin', 'plugins/scfq.js', '--scheduler', 'scfq'];
  fairlinkJson(['run', path('s.json'), ...scfq, '--packets', path('p.csv')]);
  const tags = readFileSync(path('p.csv'), 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((row) => row.split(',')[7] / MS);
  expect(tags).toEqual([2, 4, 6, 8, 6, 8]);
  expect(fairlinkJson(['run', 'scenarios/bursty.yaml', ...scfq]).runs[0].guaranteeViolations).toBe(0);
});

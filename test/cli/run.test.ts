import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, linkSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { BIN, fairlink, fairlinkJson, ROOT, scratch } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { burst, MS, readCsv } from '../support/scenarios.js';

const LATE_JOINER = 'scenarios/late-joiner.yaml';
const MIXED = join(ROOT, 'pcaps/mixed.pcap');
const long = (duration) => ({
  link: { rate: '1gbit' },
  duration,
  flows: [{ name: 'f', copies: 20, poisson: { rate: '48mbit', bytes: 'imix' } }],
});

test('the late joiner starves under TBS alone, and the summary says so', () => {
  const { runs, input } = fairlinkJson(['run', LATE_JOINER]);
  expect(input).toEqual({ packets: 60, bytes: 60000 });
  expect(runs.map((each) => [each.scheduler, each.unfairnessNs / MS, each.idleWhileBackloggedNs / MS])).toEqual([
    ['tbs', 40, 0],
    ['cus', 4, 38],
    ['wfq', 8, 0],
  ]);
  const { stdout, stderr } = fairlink(['run', LATE_JOINER]);
  expect(stdout).toContain('Under tbs, "early" starved for 20 ms, from 40 ms to 60 ms');
  expect(stdout).toMatch(/^tbs +early +█{10}·{5}▄{10}█{5}$/m);
  expect(stderr).toBe('');
});

test('options override the scenario, and the result holds a scenario that reproduces it', async () => {
  const result = fairlinkJson([
    'run',
    'scenarios/bursty.yaml',
    '--rate',
    '9mbps',
    '--scheduler',
    'VC',
    '--duration',
    '2s',
    '--seed',
    '5',
  ]);
  expect(result).toMatchObject({
    link: { rateBps: 9e6 },
    runs: [{ scheduler: 'tbs' }],
    warnings: [expect.stringMatching(/^--rate: .* tc reads/)],
  });
  expect(JSON.parse(JSON.stringify((await run(result.provenance.scenario)).runs))).toEqual(result.runs);
});

test('a bare capture gets a rate that congests it, and its heaviest flows stand alone', () => {
  const all = fairlinkJson(['inspect', MIXED]);
  const { runs, link, input } = fairlinkJson(['run', MIXED, '--top', '2']);
  expect(link.rateChosen).toBe(true);
  expect(all.input).toMatchObject(input);
  expect(runs[0].flows.map(({ name }) => name)).toEqual([all.flows[0].name, all.flows[1].name, 'other']);
  expect(runs[2].delayNs.max).toBeGreaterThan(50 * MS);
  expect(fairlinkJson(['run', MIXED, '--top', 'all']).runs[0].flows).toMatchObject(all.flows);
});

test('standard input and gzip give the same result as the file', () => {
  const { runs } = fairlinkJson(['run', MIXED]);
  expect(fairlinkJson(['run', '-'], { input: gzipSync(readFileSync(MIXED)) }).runs).toEqual(runs);
});

test('measured reservations are in proportion to bytes', () => {
  const { runs, input } = fairlinkJson(['run', MIXED, '--rate', '5mbit', '--reserve', 'measured']);
  for (const { bytes, reservedBps } of runs[0].flows) expect(reservedBps / 5e6).toBeCloseTo(bytes / input.bytes, 9);
});

test('rules, generators and a capture mix in one run', async () => {
  const flows = [
    { name: 'voice', match: { proto: 'udp', dport: '5000-5010' } },
    { name: 'never', match: { dport: 5004 } },
    { name: 'probe', periodic: { period: '1s', bytes: 100 } },
  ];
  const { runs } = await run({ link: { rate: '8mbit' }, capture: MIXED, duration: '2s', flows });
  const alone = await run({ capture: MIXED, duration: '2s', flowBy: 'dport', top: 'all' });
  const voice = alone.runs[0].flows.find(({ name }) => name.includes('5004')).packets;
  expect(runs[0].flows.map(({ name, packets, reservedBps }) => [name, packets, reservedBps])).toEqual([
    ['voice', voice, 2e6],
    ['never', 0, 2e6],
    ['probe', 2, 2e6],
    ['other', alone.input.packets - voice, 2e6],
  ]);
});

test('the packets file replays to the same schedule, and keeps a formula as text', () => {
  const flows = [
    { name: '=cmd("a,b")', packets: [burst(0, 9)] },
    { name: 'b\u001b[2J', packets: [burst(2, 3)] },
  ];
  const path = scratch({ 's.json': { link: { rate: '8mbit', delay: '5ms' }, flows } });
  const { stdout } = fairlink(['run', path('s.json'), '--packets', path('p.csv')]);
  expect(stdout).not.toContain('\u001b');
  expect(readCsv(path('p.csv'))[0]).toMatchObject({
    flow: `'=cmd("a,b")`,
    finish_ns: '1000000',
    deadline_ns: '2000000',
    delivered_ns: '6000000',
  });
  const again = fairlinkJson(['run', path('p.csv'), '--rate', '8mbit']);
  expect(again.runs).toEqual(fairlinkJson(['run', path('s.json')]).runs);
});

const LONG_RUNS = {
  'one scheduler is measured on a second thread': [{ schedulers: ['wfq'] }, [1]],
  'two links that run together share that thread': [
    { schedulers: ['wfq'], up: { rate: '1gbit' }, down: { rate: '1gbit' }, duration: '1.4s', link: { buffer: 100 } },
    [2],
    [{ name: 'tcp', direction: 'up', tcp: { size: '1MB' } }],
  ],
  'several schedulers get a thread each': [{ schedulers: ['tbs', 'wfq', 'drr', 'fifo'] }, [1, 1, 1, 1]],
};

test.for(Object.keys(LONG_RUNS))('in a long run %s, with the results of a run on one', async (name, context) => {
  needs(context, availableParallelism() > 1, 'two cores');
  const [keys, resultsByThread, more = []] = LONG_RUNS[name];
  const scenario = { ...long('1.5s'), ...keys };
  scenario.flows = [
    ...scenario.flows,
    ...more,
    { name: 'refilled', backlogged: { bytes: 1000, stop: '100ms' } },
    { name: 'noted', packets: [{ at: '1s', bytes: 1500, deadline: '1ns' }] },
  ];
  const counter = `const counts = new Map();
    process.on('worker', (w) => w.on('message', (m) => (m.result ?? m).flows && counts.set(w, (counts.get(w) ?? 0) + 1)));
    process.on('exit', () => console.error([...counts.values()].join()));`;
  const path = scratch({
    's.json': scenario,
    'count.cjs': `if (require('node:worker_threads').isMainThread) { ${counter} }`,
  });
  const { stdout, stderr } = fairlink(['run', path('s.json'), '--json'], {
    env: { NODE_OPTIONS: `--require ${path('count.cjs')}` },
  });
  const threaded = JSON.parse(stdout);
  expect(stderr).toBe(`${resultsByThread.join()}\n`);
  expect(threaded.input.packets).toBeGreaterThan(500_000);
  // Only the built package has the threads' scripts, so the sources fall back to one.
  expect(threaded.runs).toEqual(JSON.parse(JSON.stringify((await run(scenario)).runs)));
});

test('a failed expectation exits 1, and says which', () => {
  expect(fairlink(['run', 'scenarios/voice-beside-bulk.yaml']).status).toBe(0);
  const { status, stdout, stderr } = fairlink([
    'run',
    'scenarios/voice-beside-bulk.yaml',
    '--overhead',
    '300',
    '--json',
  ]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/failed: under wfq, maxDelay of voice is .*; expected at most 14 ms/);
  expect(JSON.parse(stdout).expectations.some(({ passed }) => !passed)).toBe(true);
});

test('an output never replaces an input, even through a link', () => {
  const path = scratch({ 'in.pcap': readFileSync(MIXED) });
  linkSync(path('in.pcap'), path('alias'));
  for (const option of ['--packets', '--write', '--report']) {
    const { status, stderr } = fairlink(['run', path('in.pcap'), '--scheduler', 'wfq', option, path('alias')]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('would replace the input')]);
  }
  expect(readFileSync(path('in.pcap')).equals(readFileSync(MIXED))).toBe(true);
});

test('a file that cannot be finished leaves the old one, and no draft', () => {
  const path = scratch({ 'p.csv': 'old' });
  const limited = ['-c', 'trap "" XFSZ; ulimit -f 64; exec "$@"', 'sh', process.execPath, BIN];
  const { status, stderr } = spawnSync('sh', [...limited, 'run', MIXED, '--packets', path('p.csv')], {
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([3, expect.stringMatching(/^error: cannot write .*p\.csv: .*\n$/)]);
  expect(readdirSync(path())).toEqual(['p.csv']);
  expect(readFileSync(path('p.csv'), 'utf8')).toBe('old');
});

test('a full standard output exits 3, and a closed one ends quietly', (context) => {
  needs(context, existsSync('/dev/full'), '/dev/full');
  const shell = (tail) =>
    spawnSync('sh', ['-c', `"$@" ${tail}`, 'sh', process.execPath, BIN, 'run', MIXED, '--json'], { encoding: 'utf8' });
  expect(shell('> /dev/full')).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/error: .*the disk is full.*\n$/),
  });
  expect(shell('| head -c 1').stderr).not.toMatch(/error/i);
});

test('--capture tries the rules of a scenario on another capture, named from the working directory', () => {
  const path = scratch({ 'rows.csv': 'time,flow,bytes\n0,voice,200\n0,tcp,1500\n' });
  const scenario = join(ROOT, 'scenarios/capture-classes.yaml');
  const { runs } = fairlinkJson(['run', scenario, '--capture', 'rows.csv'], { cwd: path() });
  expect(runs[0].flows.map(({ bytes }) => bytes)).toEqual([200, 0, 1500, 0]);
  expect(fairlink(['run', MIXED, '--capture', MIXED])).toMatchObject({ status: 2, stdout: '' });
});

test('an output sent to stdout replaces nothing there, and the tables follow on stderr', (context) => {
  needs(context, existsSync('/dev/stdout'), '/dev/stdout');
  const log = scratch()('log');
  const command = [process.execPath, BIN, 'run', LATE_JOINER, '--scheduler', 'wfq', '--packets', '/dev/stdout'];
  spawnSync('sh', ['-c', '(echo kept; "$@") > "$0" 2>&1', log, ...command], { cwd: ROOT, encoding: 'utf8' });
  expect(readFileSync(log, 'utf8')).toMatch(/^kept\nscheduler,.*\n(wfq,.*\n){60}late-joiner/);
});

test('the captures of several schedulers replace neither a report nor a device', () => {
  const path = scratch();
  expect(fairlink(['run', LATE_JOINER, '--write', path('w.pcap'), '--report', path('w.wfq.pcap')]).status).toBe(2);
  expect(fairlink(['run', LATE_JOINER, '--write', '/dev/zero']).stderr).toContain('cannot take a capture for each');
});

test('a guard that cannot be judged does not pass in silence', async () => {
  const { expectations, warnings } = await run({
    capture: MIXED,
    schedulers: 'wfq',
    flows: [{ name: 'mistyped', match: { dport: 1 } }],
    expect: [
      { flow: 'mistyped', jitter: { max: '1ms' } },
      { scheduler: 'drr', maxDelay: { max: '1ns' } },
    ],
  });
  expect(expectations).toMatchObject([{ value: null, passed: false }]);
  expect(warnings.join('\n')).toMatch(/no packet matches flow "mistyped"[\s\S]*drr does not run/);
});

test('a load counts the silences of a capture, and names that look like numbers stay as written', async () => {
  const path = scratch({
    'rows.csv': 'time,flow,bytes\n0,007,500\n100,1.10,750\n',
    's.yaml': 'capture: rows.csv\nlink: { load: 0.5 }\nflows: [{ name: 007 }, { name: 1.10 }]',
  });
  const { link, runs } = await run(path('s.yaml'));
  expect(link.rateBps).toBe(200);
  expect(runs[0].flows.slice(0, 2)).toMatchObject([
    { name: '007', bytes: 500 },
    { name: '1.10', bytes: 750 },
  ]);
});

test('a long run works under a tight limit on addresses', (context) => {
  needs(context, process.platform === 'linux', 'Linux');
  const path = scratch({ 's.json': { ...long('2s'), schedulers: 'wfq' } })('s.json');
  const command = [process.execPath, BIN, 'run', path];
  expect(spawnSync('sh', ['-c', 'ulimit -v 1500000; "$@"', 'sh', ...command]).status).toBe(0);
});

test('Ctrl-C leaves no half-written file', async () => {
  const path = scratch({ 's.json': long('20s') });
  const child = spawn(process.execPath, [BIN, 'run', path('s.json'), '--packets', path('p.csv')]);
  while (readdirSync(path()).length < 2) await setTimeout(20);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([130, null]);
  expect(readdirSync(path())).toEqual(['s.json']);
});

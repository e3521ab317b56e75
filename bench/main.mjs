// Speed and memory, beside peers in the same run. Usage: npm run bench [-- core replay scale start tcp growth huge]
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { even, SKEWED, writeCapture } from './capture.mjs';
import { ns3Driver } from './ns3.mjs';
import { FAIRLINK, printTable, timeSideBySide } from './processes.mjs';

const SCHEDULERS = ['fifo', 'tbs', 'cus', 'cus-background', 'wfq', 'wf2q+', 'stfq', 'drr', 'priority'];
const PACKETS = 5e6;
const folder = mkdtempSync(join(tmpdir(), 'fairlink-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

const works = (program, ...args) => spawnSync(program, args, { stdio: 'ignore' }).status === 0;
const times = (a, b) => (b ? `${(a / b).toFixed(2)}x` : '-');
const cost = ({ seconds, megabytes }) => [`${seconds.toFixed(2)} s`, `${megabytes.toFixed(0)} MB`];
const tcpdump = (file) => ['tcpdump', '-r', file, '-w', '/dev/null'];
const replay = (file, rate, schedulers = 'wfq', ...more) => [
  ...[...FAIRLINK, 'run', file, '--top', 'all', '--json'],
  ...['--scheduler', schedulers, '--rate', `${Math.round(rate)}bit`, ...more],
];

function capture(packets, traffic) {
  const path = join(mkdtempSync(join(folder, 'capture-')), 'packets.pcap');
  writeCapture(path, packets, traffic);
  return path;
}

const replayEven = (packets, flows, load) => replay(capture(packets, even(flows)), even(flows).rate / load);

async function core() {
  const outfile = 'node_modules/.cache/fairlink-bench-core.mjs';
  const options = { bundle: true, format: 'esm', packages: 'external' };
  await build({ ...options, entryPoints: ['bench/core.ts'], outfile, tsconfig: 'tsconfig.json' });
  const rows = SCHEDULERS.map((name) => {
    // A process each, so that no scheduler runs in code that was compiled for another.
    const ns = [10, 1000, 100_000].map((flows) => Number(execFileSync(process.execPath, [outfile, name, flows])));
    return [name, ...ns.map(Math.round), times(ns[2], ns[1])];
  });
  printTable('ns a packet in the scheduler alone, by backlogged flows', [
    ['Scheduler', '10', '1,000', '100,000', '100,000 / 1,000'],
    ...rows,
  ]);
}

function replays() {
  const [file, rate] = [capture(PACKETS, SKEWED), 920e6];
  const [hasTcpdump, driver] = [works('tcpdump', '--version'), ns3Driver('bench/ns3-fqcodel.cc', folder)];
  if (!hasTcpdump) console.log('\ntcpdump is not installed, so there are no ratios to it');
  if (!driver) console.log('\nns-3 is left out: it needs g++ and libns3-dev');
  const jobs = [
    hasTcpdump && ['tcpdump -r FILE -w /dev/null', tcpdump(file)],
    ['fairlink inspect', [...FAIRLINK, 'inspect', file]],
    ['pcap-parser, counting packets', [process.execPath, 'bench/pcap-parser-count.mjs', file]],
    ['fairlink run, wfq', replay(file, rate)],
    ['fairlink run, tbs, cus and wfq', replay(file, rate, 'tbs,cus,wfq')],
    ['fairlink run, wfq in a tree of hosts and flows', replay(file, rate, 'wfq', '--flow-by', 'src,5tuple')],
    ['fairlink plan, wfq', [...FAIRLINK, 'plan', file, '--scheduler', 'wfq', '--json']],
    driver && ['ns-3 FqCoDel', [driver, file, rate]],
  ].filter(Boolean);
  const results = timeSideBySide(
    jobs.map(([, command]) => command),
    3,
  );
  const oneRun = results[jobs.findIndex(([name]) => name === 'fairlink run, wfq')];
  const rows = results.map((result, index) => [
    ...[jobs[index][0], ...cost(result)],
    ...[hasTcpdump && results[0].seconds, oneRun.seconds].map((seconds) => times(result.seconds, seconds)),
  ]);
  printTable('5 million packets in 1,000 unequal flows, at 920 Mbit/s', [
    ['Process', 'Time', 'Memory', "Of tcpdump's time", 'Of one run'],
    ...rows,
  ]);
}

function compareWithFirst(title, jobs, rounds) {
  const results = timeSideBySide(
    jobs.map(([, command]) => command),
    rounds,
  );
  const rows = results.map((result, index) => [
    jobs[index][0],
    ...cost(result),
    times(result.seconds, results[0].seconds),
  ]);
  printTable(title, [['Case', 'Time', 'Memory', 'Of the first'], ...rows]);
}

function scale() {
  const byFlows = [1000, 100_000].map((flows) => [`${flows} flows`, replayEven(PACKETS, flows, 2)]);
  compareWithFirst('WFQ replay of 5 million packets at load 2, where nearly every flow is backlogged', byFlows, 3);
  const byPackets = [2, 20].map((millions) => [`${millions} million packets`, replayEven(millions * 1e6, 1000, 0.8)]);
  compareWithFirst('WFQ replay in 1,000 flows at load 0.8, where the backlog is bounded', byPackets, 3);
}

function start() {
  const commands = [
    [process.execPath, '-e', '0'],
    [...FAIRLINK, 'run', 'scenarios/late-joiner.yaml'],
  ];
  const [bare, small] = timeSideBySide(commands, 21).map(({ seconds }) => Math.round(seconds * 1000));
  printTable('A small scenario', [
    ['node -e 0', 'fairlink run late-joiner.yaml', 'Difference'],
    [bare, small, small - bare].map((ms) => `${ms} ms`),
  ]);
}

function huge() {
  const file = capture(63e6, even(1000));
  compareWithFirst(
    'A 5 GB capture: 63 million packets',
    [
      ['tcpdump', tcpdump(file)],
      ['fairlink run, wfq, load 0.8', replay(file, even(1000).rate / 0.8)],
    ],
    1,
  );
}

const script = (path) => () => spawnSync(process.execPath, [path], { stdio: 'inherit' });

const USUAL = {
  core,
  replay: replays,
  scale,
  start,
  tcp: script('bench/tcp/speed.mjs'),
  growth: script('bench/growth.mjs'),
};
const PARTS = { ...USUAL, huge };
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const part of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL)) {
  if (!(part in PARTS)) throw new Error(`unknown part "${part}"; choose from ${Object.keys(PARTS).join(', ')}`);
  await PARTS[part]();
}

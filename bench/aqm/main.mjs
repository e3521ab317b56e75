// fq_codel and PIE beside ns-3's, on the same arrivals. Usage: npm run bench:aqm
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { run } from '../../dist/index.js';
import { ns3Driver } from '../ns3.mjs';
import { printTable } from '../processes.mjs';

const RATE = 10e6;
const SEED = '1';
const voice = { name: 'voice', periodic: { period: '20ms', bytes: 200, phase: '1ms' } };
const poisson = (name, rate, bytes, rest) => ({ name, poisson: { rate, bytes, ...rest } });
const LOADS = {
  steady: [poisson('heavy', '6mbit', 1500), poisson('medium', '4mbit', 1000), poisson('light', '1mbit', 500), voice],
  bursts: [
    { name: 'bursty', onOff: { rate: '20mbit', bytes: 1500, on: '500ms', off: '1500ms', distribution: 'fixed' } },
    poisson('even', '4mbit', 1000),
    voice,
  ],
  flood: [poisson('flood', '60mbit', 1000, { stop: '5s' }), poisson('even', '3mbit', 1000), voice],
};
const PIE = ['ns3::PieQueueDisc', 'MaxSize=1000000p', 'MaxBurstAllowance=150ms'];
const QUEUES = [
  { title: 'fq_codel', scheduler: 'fq_codel', peers: { 'ns-3': ['ns3::FqCoDelQueueDisc'] } },
  {
    title: 'PIE on one queue',
    scheduler: 'droptail',
    link: { pie: true },
    peers: { 'ns-3': [...PIE, 'UseCapDropAdjustment=false'], 'ns-3, capped': PIE },
  },
];

const folder = mkdtempSync(join(tmpdir(), 'fairlink-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const driver = ns3Driver('bench/aqm/ns3-queue.cc', folder);
if (!driver) {
  console.error('this benchmark needs g++ and libns3-dev');
  process.exit(3);
}

/** Each packet that got through, as its flow and its delay. */
function inNs3([type, ...attributes], arrivals) {
  const input = arrivals.map(({ ns, flow, bytes }) => `${ns} ${flow} ${bytes}\n`).join('');
  const output = execFileSync(driver, [type, `${RATE}`, SEED, ...attributes], { input, maxBuffer: 2 ** 28 });
  return `${output}`
    .trim()
    .split('\n')
    .map((line) => line.split(' ').map(Number));
}

async function compare({ scheduler, link, peers }, load, flows) {
  const packets = join(folder, 'packets.csv');
  const scenario = { link: { rate: `${RATE}bit`, ...link }, duration: '20s', schedulers: scheduler, flows };
  await run(scenario, { packets, measures: [] });
  const arrivals = parse(readFileSync(packets), { columns: true }).map((row) => ({
    ns: Math.round(row.arrival_ns),
    flow: flows.findIndex(({ name }) => name === row.flow),
    bytes: row.bytes,
    delay: row.dropped === '0' ? row.finish_ns - row.arrival_ns : undefined,
  }));
  const own = arrivals.filter(({ delay }) => delay).map(({ flow, delay }) => [flow, delay]);
  const outcomes = [own, ...Object.values(peers).map((peer) => inNs3(peer, arrivals))];
  return flows.map(({ name }, index) => {
    const offered = arrivals.filter(({ flow }) => flow === index).length;
    const delays = outcomes.map((sent) =>
      sent.flatMap(([flow, ns]) => (flow === index ? ns : [])).sort((a, b) => a - b),
    );
    return [
      ...[load, name, offered],
      ...delays.map(({ length }) => offered - length),
      ...delays.map((all) => Number((all[all.length >> 1] / 1e6).toPrecision(3))),
    ];
  });
}

for (const queue of QUEUES) {
  const who = ['fairlink', ...Object.keys(queue.peers)];
  const rows = [
    ['Load', 'Flow', 'Packets', ...who.map((name) => `Drops: ${name}`), ...who.map((name) => `Median ms: ${name}`)],
  ];
  for (const [load, flows] of Object.entries(LOADS)) rows.push(...(await compare(queue, load, flows)));
  printTable(queue.title, rows);
}

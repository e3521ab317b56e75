// Records each workload with real Linux at 100 Mbit/s, and measures what the same programs do on its slow links.
// Usage: node bench/tcp/record.mjs [WORKLOAD]...   It needs what `fairlink lab` needs, and python3, ping and tcpdump.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { release, tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { FAIRLINK } from '../processes.mjs';
import { captureOf, loadedRunOf, measuredOf, portOf, scenarioOf, WORKLOADS } from './workloads.mjs';

const REPEATS = 3;
const MOST_TRIES = 3;
const MOST_STALLED_NS = 30e6;
/** For tcpdump to start. */
const LEAD_SECONDS = 0.3;
const LARGEST_ACK = 100;
const folder = mkdtempSync(join(tmpdir(), 'fairlink-tcp-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const [scenarioFile, packetsFile, captureFile] = ['lab.json', 'packets.csv', 'sent.pcap'].map((name) =>
  join(folder, name),
);

function labOf(workload, link) {
  const { rttMs, transfers, isDownload, ecn, cc = 'cubic' } = workload;
  const scenario = scenarioOf(workload, link);
  const [ping, ...flows] = scenario.flows;
  for (const way of [scenario.up, scenario.down]) way.delay = `${rttMs / 2}ms`;
  ping.programs = [
    { command: ['sysctl', `net.ipv4.tcp_ecn=${ecn ? 1 : 0}`] },
    { start: `${LEAD_SECONDS}s`, command: ['ping', '-q', '-c', 60, '-i', 0.05, '10.0.0.2'] },
  ];
  for (const [index, { start, bytes, count, period }] of transfers.entries()) {
    const host = (role, sends) => [
      ...['python3', '-S', 'bench/tcp/host.py', role, portOf(index)],
      ...(sends ? [bytes, count, period, cc] : []),
    ];
    flows[index].programs = [
      { side: 'server', command: host('listen', isDownload) },
      { start: `${(LEAD_SECONDS + start).toFixed(3)}s`, command: host('connect', !isDownload) },
    ];
  }
  return scenario;
}

/** A run that the machine disturbed is made again. */
function lab(scenario) {
  writeFileSync(scenarioFile, JSON.stringify(scenario));
  for (let tries = 1; ; tries++) {
    const args = [FAIRLINK[1], 'lab', scenarioFile, '--json', '--packets', packetsFile];
    const result = JSON.parse(execFileSync(FAIRLINK[0], args, { maxBuffer: 2 ** 28, stdio: 'pipe' }));
    const stalledNs = Math.max(...result.runs.map(({ live }) => live.stalledNs));
    if (stalledNs <= MOST_STALLED_NS || tries === MOST_TRIES) return { result, stalledNs };
  }
}

function record(workload) {
  const scenario = labOf(workload, { scheduler: 'droptail', rate: '100mbit', buffer: '1000p' });
  // An IP header, and TCP's up to its timestamps.
  scenario.flows[0].programs.push({
    command: ['tcpdump', '-Z', 'root', '-i', 'client', '-s', 56, '-w', captureFile, 'ip'],
  });
  lab({ ...scenario, duration: '4.5s' });
  writeFileSync(captureOf(workload), gzipSync(readFileSync(captureFile), { level: 9 }));
}

function measure(workload, link) {
  const { result, stalledNs } = lab(labOf(workload, link));
  const { direction, dropped, marked = 0, flows } = loadedRunOf(workload, result);
  const rows = parse(readFileSync(packetsFile), { columns: true }).filter((row) => row.direction === direction);
  const seconds = workload.transfers.map((_, index) => {
    const own = rows.filter(({ flow }) => flow === `port${portOf(index)}`);
    const finishes = own.filter(({ bytes }) => bytes > LARGEST_ACK).map((row) => Number(row.finish_ns));
    return Math.round((Math.max(...finishes) - Math.min(...own.map((row) => Number(row.arrival_ns)))) / 1e6) / 1e3;
  });
  return {
    seconds,
    pingMs: Math.round(flows[0].delayNs.p50 / 1e3) / 1e3,
    dropped,
    marked,
    stalledMs: Math.round(stalledNs / 1e6),
  };
}

const wanted = process.argv.slice(2);
for (const workload of WORKLOADS.filter(({ name }) => wanted.length === 0 || wanted.includes(name))) {
  record(workload);
  const links = workload.links.map((link) => Array.from({ length: REPEATS }, () => measure(workload, link)));
  writeFileSync(measuredOf(workload), `${JSON.stringify({ kernel: release().split('-')[0], links })}\n`);
  console.log(workload.name, JSON.stringify(links));
}

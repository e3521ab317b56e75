// Times ten CUBIC senders on one link, beside ns-3. Usage: node bench/tcp/speed.mjs [SECONDS [ROUNDS]]
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ns3Driver } from '../ns3.mjs';
import { FAIRLINK, printTable, timeSideBySide } from '../processes.mjs';

const [FLOWS, RATE, RTT_MS, BUFFER] = [10, 100e6, 20, 167];
const [seconds = 60, rounds = 3] = process.argv.slice(2).map(Number);
const folder = mkdtempSync(join(tmpdir(), 'fairlink-tcp-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const scenario = join(folder, 'ten.json');

// Two links, so that acknowledgements are packets here too.
const link = { rate: `${RATE}bit`, buffer: `${BUFFER}p` };
const flows = [{ name: 'tcp', copies: FLOWS, direction: 'up', tcp: { rtt: `${RTT_MS}ms` } }];
writeFileSync(
  scenario,
  JSON.stringify({ up: link, down: link, duration: `${seconds}s`, schedulers: 'droptail', flows }),
);
const driver = ns3Driver('bench/tcp/ns3-cubic.cc', folder, 'applications', 'point-to-point');
if (!driver) {
  console.error('the comparison with ns-3 needs g++ and libns3-dev');
  process.exit(3);
}

const jobs = [
  ['fairlink', [...FAIRLINK, 'run', scenario]],
  ['ns-3', [driver, ...[FLOWS, RATE, RTT_MS, BUFFER, seconds].map(String)]],
];
const results = timeSideBySide(
  jobs.map(([, command]) => command),
  rounds,
);
printTable(`${FLOWS} CUBIC senders for ${seconds} s on ${RATE / 1e6} Mbit/s`, [
  ['Process', 'Time', "Of fairlink's time"],
  ...results.map((result, index) => [
    jobs[index][0],
    `${result.seconds.toFixed(2)} s`,
    (result.seconds / results[0].seconds).toFixed(1),
  ]),
]);

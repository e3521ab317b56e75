// The jobs of the live benchmark. main.mjs starts this inside namespaces of its own.
import { readFileSync, writeFileSync } from 'node:fs';
import { cpus, release } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { FAIRLINK, start, startLive } from './processes.mjs';
import { across, ETHERNET_BYTES, PORTS } from './shapers.mjs';
import { arrivalsDuring, PAYLOAD_BYTES, transfer, writeShortFlows } from './traffic.mjs';

const ROUNDS = 3;
const SECONDS = 5;
const FRAME_BYTES = 1500 + ETHERNET_BYTES;

const quantile = (values, part) => values.toSorted((a, b) => a - b)[Math.ceil(part * values.length) - 1];
const median = (rounds, read) => quantile(rounds.map(read), 0.5);
const percent = (part) => `${(100 * part).toFixed(2)} %`;
const micros = (ns) => `${Math.round(ns / 1e3)} us`;
const millis = (ns) => `${(ns / 1e6).toFixed(2)} ms`;

function row(what, ours, peer = '', target = '', met = true) {
  const verdict = target && `${met ? 'met' : 'MISSED'}: ${target}`;
  console.log(`${what.padEnd(50)}${ours.padStart(20)}${peer.padStart(12)}  ${verdict}`.trimEnd());
  if (!met) process.exitCode = 1;
}

/** The rounds of each shaper. They take turns, so that both meet the same noise. */
async function sideBySide(mbits, job, count = ROUNDS, peer = 'htb') {
  const rounds = { fairlink: [], [peer]: [] };
  for (let round = 0; round < count; round++) {
    for (const name of Object.keys(rounds)) rounds[name].push(await across(name, mbits, job));
  }
  return Object.values(rounds);
}

/** A job that gives the flows' rates, their part of the ideal goodput at `mbits`, and the shaper's part of a core. */
const transferTo = (ports, mbits) => async (shaper) => {
  const before = shaper.cpuSeconds?.();
  const rates = await transfer(ports, mbits, SECONDS);
  const ideal = (mbits * 1e6 * PAYLOAD_BYTES) / FRAME_BYTES;
  const part = rates.reduce((sum, rate) => sum + rate) / ideal;
  return { rates, part, cpu: (shaper.cpuSeconds?.() - before) / SECONDS };
};

const processor = (rounds) => `${Math.round(100 * median(rounds, ({ cpu }) => cpu))} %`;
const lateness = (rounds) => ['p50', 'p99'].map((field) => median(rounds, ({ run }) => run.live.latenessNs[field]));
const ratio = (rounds) => median(rounds, ({ rates }) => rates[0] / rates[1]);
const isThreeToOne = (rounds) => Math.abs(ratio(rounds) / 3 - 1) <= 0.02;

async function goodput() {
  for (const mbits of [10, 100, 1000]) {
    const both = await sideBySide(mbits, transferTo([PORTS[0]], mbits));
    const [ours, peer] = both.map((rounds) => median(rounds, ({ part }) => part));
    const [target, met] = mbits < 1000 ? ['within 1 %', Math.abs(ours - 1) <= 0.01] : ['at least 90 %', ours >= 0.9];
    row(`TCP goodput at ${mbits} Mbit/s, of the ideal`, percent(ours), percent(peer), target, met);
    const [p50, p99] = lateness(both[0]);
    row(
      '  lateness, p50 / p99',
      `${micros(p50)} / ${micros(p99)}`,
      '',
      ...(mbits === 100 ? ['p99 at most 250 us', p99 <= 250e3] : []),
    );
    row('  processor, of one core', processor(both[0]));
  }
}

async function sharing() {
  const both = await sideBySide(100, transferTo(PORTS, 100));
  const [ours, peer] = both.map((rounds) => ratio(rounds).toFixed(3));
  row('Two flows weighted 3:1 at 100 Mbit/s, ratio', ours, peer, 'within 2 %', isThreeToOne(both[0]));
}

/** The relay shapes nothing, so its goodput is the most that the machine can carry between TUN devices. */
async function fast() {
  row('', '', 'bare relay');
  for (const mbits of [2000, 5000]) {
    const both = await sideBySide(mbits, transferTo(PORTS, mbits), ROUNDS, 'relay');
    const [ours, peer] = both.map((rounds) => median(rounds, ({ part }) => part));
    const judged = (target, met) => (mbits === 5000 ? [target, met] : []);
    row(
      `Two flows at ${mbits} Mbit/s, of the ideal`,
      percent(ours),
      percent(peer),
      ...judged('at least 90 %', ours >= 0.9),
    );
    row('  ratio, weighted 3:1', ratio(both[0]).toFixed(3), '', ...judged('within 2 %', isThreeToOne(both[0])));
    row('  lateness, p50 / p99', lateness(both[0]).map(micros).join(' / '));
    row('  processor, of one core', ...both.map(processor));
  }
}

/** From its second 1 to its second 8, which takes in an outage. Each line of the trace is a chance to send 1504 bytes. */
async function cellular() {
  const trace = fileURLToPath(new URL('../../scenarios/traces/cellular.trace', import.meta.url));
  const [from, to] = [1, 8];
  const chances = readFileSync(trace, 'utf8')
    .split('\n')
    .filter((ms) => ms > 1000 * from && ms <= 1000 * to).length;
  const ideal = (8 * 1504 * chances * PAYLOAD_BYTES) / 1500 / (to - from);
  const { part } = await across('fairlink', { trace }, async () => {
    const [rate] = await transfer([PORTS[0]], ideal / 1e6, to + 1);
    return { part: rate / ideal };
  });
  row('TCP goodput on cellular.trace, of its capacity', percent(part), '', 'within 2 %', Math.abs(part - 1) <= 0.02);
}

/** Timing as a third party sees it: how far the gaps between packets are from one packet's time on the link. */
async function gaps() {
  // tcpdump insists on setting its groups, which a user namespace forbids.
  if (readFileSync('/proc/self/setgroups', 'utf8').startsWith('deny')) return row('Gaps on the wire', 'needs root');
  const job = async () => ({ times: await arrivalsDuring(() => transfer([PORTS[0]], 100, 3)) });
  const [ours, peer] = (await sideBySide(100, job, 1)).map(([{ times }]) => {
    const steady = times.filter((time) => time > 0.5e9 && time < 2.5e9);
    return quantile(
      steady.slice(1).map((time, index) => Math.abs(time - steady[index] - 80 * FRAME_BYTES)),
      0.99,
    );
  });
  row('Error in the gaps on the wire at 100 Mbit/s, p99', micros(ours), micros(peer));
}

async function lateJoiner() {
  const path = fileURLToPath(new URL('../../scenarios/lab/late-joiner.yaml', import.meta.url));
  const { runs } = await start([...FAIRLINK, 'lab', path, '--record', '/run/arrivals.pcapng', '--json']).json();
  for (const { label, flows } of runs) {
    const waited = flows[0].longestStarvationNs;
    const [target, met] = label === 'tbs' ? ['starves', waited > 500e6] : ['does not starve', waited < 50e6];
    row(`Late joiner under ${label}: longest wait of "early"`, millis(waited), '', target, met);
    const recorded = { ...parse(readFileSync(path, 'utf8')), schedulers: label, capture: `arrivals.${label}.pcapng` };
    writeFileSync('/run/replay.json', JSON.stringify(recorded));
    const [replayed] = (await start([...FAIRLINK, 'run', '/run/replay.json', '--json']).json()).runs;
    for (const flow of [0, 1]) {
      const [live, replay] = [flows, replayed.flows].map((each) => each[flow].delayNs.p50);
      const close = Math.abs(live - replay) <= Math.max(0.05 * replay, 200e3);
      row(
        `  median delay of "${flows[flow].name}", live / replay`,
        `${(live / 1e6).toFixed(2)} / ${millis(replay)}`,
        '',
        'within 5 % or 200 us',
        close,
      );
    }
  }
}

async function idle() {
  const { cpu } = await across('fairlink', 100, async (shaper) => {
    await setTimeout(1000);
    const before = shaper.cpuSeconds();
    await setTimeout(3000);
    return { cpu: (shaper.cpuSeconds() - before) / 3 };
  });
  row('Processor with no traffic, of one core', `${(100 * cpu).toFixed(1)} %`);
}

async function memory() {
  for (const flows of [200_000, 1_000_000]) {
    writeShortFlows('/run/flows.pcap', flows);
    const live = await startLive(['--from', '/run/flows.pcap', '--to', 'none', '--rate', '20mbit']);
    let peak = 0;
    for (; live.child.exitCode === null; await setTimeout(50)) {
      const [, kilobytes = 0] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${live.child.pid}/status`, 'utf8')) ?? [];
      peak = Math.max(peak, 1024 * Number(kilobytes));
    }
    row(`Peak memory for ${(await live.json()).input.packets} one-packet flows`, `${Math.round(peak / 1e6)} MB`);
  }
}

const JOBS = { goodput, sharing, gaps, cellular, 'late-joiner': lateJoiner, idle, memory, fast };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(JOBS);
if (!chosen.every((name) => name in JOBS)) {
  console.error(`choose jobs from ${Object.keys(JOBS).join(', ')}`);
  process.exit(2);
}
console.log(`${cpus().length} x ${cpus()[0].model}, Linux ${release()}, Node ${process.version}\n`);
row('', 'fairlink', 'HTB');
for (const name of chosen) await JOBS[name]();

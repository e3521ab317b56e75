// Does ten times an input cost ten times the time? Usage: node bench/growth.mjs [PART...]
// A part is chosen by the start of its name. Times are of the CPU, so waiting for a core does not count.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { even, writeCapture } from './capture.mjs';
import { FAIRLINK, printTable } from './processes.mjs';

const folder = mkdtempSync(join(tmpdir(), 'fairlink-growth-'));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const hex = (number) => number.toString(16);
/** The source of flow `index` in `writeCapture`. */
const host = (index) => `10.${index >> 16}.${(index >> 8) & 255}.${index & 255}`;

function file(name, content) {
  writeFileSync(join(folder, name), Array.isArray(content) ? `${content.flat(2).join('\n')}\n` : content);
  return name;
}

function capture(flows, packets = 10 * flows) {
  writeCapture(join(folder, 'flows.pcap'), packets, even(flows));
  return 'flows.pcap';
}

/** One capture dealt out to files of 1000 packets. `packetOf` gives the place in the whole of a file's packet. */
function files(count, packetOf) {
  const whole = readFileSync(join(folder, capture(100, 1000 * count)));
  const record = (packet) => whole.subarray(24 + 80 * packet, 24 + 80 * (packet + 1));
  const records = (part) => times(1000, (index) => record(packetOf(part, index)));
  return times(count, (part) => file(`part${part}.pcap`, Buffer.concat([whole.subarray(0, 24), ...records(part)])));
}

/** A new connection each ms: a handshake, and four segments that are each acknowledged. */
function connections(count) {
  const record = (client, micros, isUp, flags, sequence, acknowledged, payload = 0) => {
    const bytes = Buffer.alloc(70);
    bytes.write('0800450000000000400040060000', 28, 'hex');
    [1_700_000_000 + Math.floor(micros / 1e6), micros % 1e6, 54, 54 + payload].forEach((value, field) => {
      bytes.writeUInt32LE(value, 4 * field);
    });
    bytes.writeUInt16BE(40 + payload, 32);
    bytes.writeUInt32BE(0x0a000000 + client, isUp ? 42 : 46);
    bytes.writeUInt32BE(0xc6336401, isUp ? 46 : 42);
    bytes.writeUInt16BE(40000, isUp ? 50 : 52);
    bytes.writeUInt16BE(443, isUp ? 52 : 50);
    bytes.writeUInt32BE(sequence, 54);
    bytes.writeUInt32BE(acknowledged, 58);
    bytes.set([0x50, flags, 255, 255], 62);
    return { micros, bytes };
  };
  const records = times(count, (client) => [
    record(client, 1000 * client, true, 0x02, 0, 0),
    record(client, 1000 * client + 10_000, false, 0x12, 0, 1),
    ...times(4, (index) => [
      record(client, 1000 * client + 10_100 + index, true, 0x10, 1 + 1000 * index, 1, 1000),
      record(client, 1000 * client + 20_100 + index, false, 0x10, 1, 1001 + 1000 * index),
    ]),
  ]).flat(2);
  const header = Buffer.from('d4c3b2a10200040000000000000000003600000001000000', 'hex');
  const sorted = records.sort((a, b) => a.micros - b.micros).map(({ bytes }) => bytes);
  return file('tcp.pcap', Buffer.concat([header, ...sorted]));
}

/** A class for each host, with two flows in it. */
function classes(count) {
  const flows = (index) => `[{ name: dns${index}, match: { dport: 53 } }, { name: rest${index}, match: {} }]`;
  return file('classes.yaml', [
    'link: { rate: 900mbit }',
    'flows:',
    times(count, (index) => `  - { name: host${index}, match: { src: ${host(index)} }, flows: ${flows(index)} }`),
  ]);
}

/** A class for each host, and filters for what it sends and what it gets. With hash tables, only the first. */
function tcScript(count, isHashed) {
  const filter = 'tc filter add dev eth0 parent 1: protocol ip';
  const table = (index) => `${hex(1 + (index >> 8))}:`;
  const link = (index) => [
    `${filter} prio 1 handle ${table(index)} u32 divisor 256`,
    `${filter} prio 1 u32 match ip src ${host(index)}/24 hashkey mask 0xff at 12 link ${table(index)}`,
  ];
  const place = (index) => (isHashed ? `1 u32 ht ${table(index)}${hex(index & 255)}:` : `${1 + (index >> 10)} u32`);
  return file('router.tc', [
    'tc qdisc add dev eth0 root handle 1: htb default 2',
    'tc class add dev eth0 parent 1: classid 1:1 htb rate 900mbit',
    times(count, (index) => [
      `tc class add dev eth0 parent 1:1 classid 1:${hex(index + 2)} htb rate 16kbit ceil 100mbit quantum 1514`,
      ...(isHashed && index % 256 === 0 ? link(index) : []),
      `${filter} prio ${place(index)} match ip src ${host(index)} flowid 1:${hex(index + 2)}`,
      ...(isHashed ? [] : [`${filter} prio ${place(index)} match ip dst ${host(index)} flowid 1:${hex(index + 2)}`]),
    ]),
  ]);
}

const imported = (count) => file('router.yaml', fairlink(['tc', 'import', tcScript(count, false)]).output);
const mahimahi = (lines) => file('link.trace', times(lines, String));
const twoColumns = (lines) => file('link.trace', [times(lines, (line) => `${(line + 1) / 100} ${5 + (line % 11)}`)]);
const LIGHT = ['duration: 1s', 'flows: [{ name: call, periodic: { period: 20ms, bytes: 200 } }]'];
const traced = (trace) => file('traced.yaml', [`link: { trace: ${trace} }`, LIGHT]);

function steps(count) {
  const step = (index) => `    - { at: ${index + 1}ms, rate: ${5 + (index % 11)}mbit }`;
  return file('steps.yaml', ['link:', '  rate: 10mbit', '  steps:', times(count, step), LIGHT]);
}

/** The link is as much faster as there are more flows, so each has the same to do. */
function copies(count, traffic) {
  const flow = `{ name: f, copies: ${count}, ${traffic} }`;
  return file('copies.yaml', [`link: { rate: ${count}mbit, buffer: 20p }`, `flows: [${flow}]`]);
}

const run = (scheduler, ...args) => ['run', ...args, '--scheduler', scheduler];

/** For each kind of input: its usual size, and the command for a size. */
const PARTS = {
  'files-rotated': [50, (n) => run('wfq', ...files(n, (part, index) => 1000 * part + index), '--rate', '900mbit')],
  'files-merged': [50, (n) => run('wfq', ...files(n, (part, index) => part + n * index), '--rate', '900mbit')],
  'classes-wfq': [500, (n) => run('wfq', classes(n), '--capture', capture(n))],
  'classes-htb': [500, (n) => run('htb', classes(n), '--capture', capture(n))],
  'hosts-wfq': [1000, (n) => run('wfq', capture(n), '--rate', '900mbit', '--flow-by', 'src,5tuple')],
  'hosts-htb': [1000, (n) => run('htb', capture(n), '--rate', '900mbit', '--flow-by', 'src,5tuple')],
  'tc-import-plain': [1000, (n) => ['tc', 'import', tcScript(n, false)]],
  'tc-import-hashed': [1000, (n) => ['tc', 'import', tcScript(n, true)]],
  'tc-run': [500, (n) => run('htb', imported(n), '--capture', capture(n))],
  'tc-export': [500, (n) => ['tc', 'export', imported(n), '--dev', 'eth0']],
  connections: [1000, (n) => run('wfq', connections(n), '--react', '--rate', '30mbit', '--buffer', '100p')],
  'tcp-copies': [500, (n) => run('wfq', copies(n, 'tcp: { size: 50kB }'))],
  flows: [5000, (n) => run('wfq', copies(n, 'packets: [{ at: 0, bytes: 1000 }]'))],
  'trace-mahimahi': [100_000, (n) => ['run', traced(mahimahi(n))]],
  'trace-columns': [50_000, (n) => ['run', traced(twoColumns(n))]],
  steps: [2000, (n) => ['run', steps(n)]],
};

/** What a command prints, and the CPU seconds of all its threads, as the shell's `times` gives them. */
function fairlink(args) {
  const script = ['-c', '"$@" && times >&2', 'sh', ...FAIRLINK, ...args];
  const { status, stdout, stderr } = spawnSync('sh', script, { cwd: folder, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (status !== 0) throw new Error(`fairlink ${args.join(' ')} failed: ${stderr}`);
  const userAndSystem = [...stderr.matchAll(/(\d+)m([\d.]+)s/g)].slice(-2);
  return { output: stdout, seconds: userAndSystem.reduce((sum, [, min, s]) => sum + 60 * min + Number(s), 0) };
}

function rowOf([name, [usual, commandOf]]) {
  // The least input stands for start-up, since each command loads code of its own.
  const [startUp, small, large] = [2, usual, 10 * usual].map((n) => fairlink(commandOf(n)).seconds);
  const [once, tenfold] = [small - startUp, large - startUp];
  const ratio = once > 0 ? (tenfold / once).toFixed(1) : '-';
  return [name, usual.toLocaleString('en'), ...[startUp, once, tenfold].map((each) => each.toFixed(2)), ratio];
}

try {
  const wanted = process.argv.slice(2);
  const unknown = wanted.find((start) => !Object.keys(PARTS).some((name) => name.startsWith(start)));
  if (unknown) throw new Error(`there is no part "${unknown}"; choose from ${Object.keys(PARTS).join(', ')}`);
  const parts = Object.entries(PARTS).filter(([name]) => !wanted[0] || wanted.some((start) => name.startsWith(start)));
  printTable('CPU seconds for an input and for ten times as much, less start-up', [
    ['Input', 'n', 'start-up', 'at n', 'at 10 n', 'ratio'],
    ...parts.map(rowOf),
  ]);
} finally {
  rmSync(folder, { recursive: true });
}

import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/input/capture/link-types.js';
import { markCongestion } from '../../src/input/flows/congestion-mark.js';
import { EPOCH, ethernet, ipv4, ipv6, pcap, udp } from '../capture/packets.js';
import { runWithRows } from '../classes/support.js';
import { needsMarks } from '../live/ends-support.js';
import { namespace, needsNamespaces, needsTun, startLive } from '../live/support.js';
import { ROOT, scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';

function headerSum(ip) {
  let sum = 0;
  for (let at = 0; at < 20; at += 2) sum += ip.readUInt16BE(at);
  return sum % 0xffff;
}

function withEcn(ip, ecn) {
  ip[1] |= ip[0] >> 4 === 6 ? ecn << 4 : ecn;
  if (ip[0] >> 4 === 4) ip.writeUInt16BE((0xffff - headerSum(ip)) % 0xffff, 10);
  return ip;
}

test('a mark leaves every IPv4 checksum right', () => {
  const plain = ipv4({ dscp: 46 });
  const wrong = [];
  for (let id = 0; id < 65536; id++) {
    plain.writeUInt16BE(id, 4);
    const ip = withEcn(Buffer.from(plain), 1 + (id % 3));
    markCongestion(new DataView(ip.buffer, ip.byteOffset), ip.length, LinkType.Raw);
    if (headerSum(ip) !== 0 || ip[1] !== 0xbb) wrong.push(id);
  }
  expect(wrong).toEqual([]);
});

/** Three flows of 4 Mbit/s: ECT(0) over IPv4, ECT(1) over IPv6, and one that is not ECN-capable. */
function flood() {
  const packets = [
    withEcn(ipv4({}, udp(7, 1, 958)), 2),
    withEcn(ipv6({}, udp(7, 2, 938)), 1),
    withEcn(ipv4({}, udp(7, 3, 958)), 0),
  ];
  const records = Array.from({ length: 900 }, (_, n) => ({
    ns: EPOCH + BigInt(n) * 667_000n,
    data: ethernet(packets[n % 3]),
  }));
  const flows = [1, 2, 3].map((dport) => ({ name: `f${dport}`, match: { dport } }));
  return { capture: scratch({ 'in.pcap': pcap(records) })('in.pcap'), flows };
}

test.for([
  ['fq_codel', {}, true],
  ['fq_codel', { ecn: false }, false],
  ['wfq', { codel: true }, false],
  ['wfq', { codel: true, ecn: true }, true],
])('%s with %j marks the ECN-capable packets: %s', async ([schedulers, link, marks]) => {
  const { runs, rows } = await runWithRows({ ...flood(), schedulers, link: { rate: '8mbit', ...link } });
  const [first, second, plain] = runs[0].flows;
  expect([first, second, plain].map(({ marked }) => marked > 0)).toEqual([marks, marks, false]);
  expect(plain.dropped).toBeGreaterThan(0);
  expect(first.dropped > 0).toBe(!marks);
  expect(rows.filter(({ marked }) => marked === '1')).toHaveLength((first.marked ?? 0) + (second.marked ?? 0));
});

test('PIE marks while its probability is below a tenth, and drops beyond', async () => {
  const link = { rate: '10mbit', ecn: true, pie: { maxBurst: '0s', target: '5ms' } };
  const { rows } = await runWithRows({ ...flood(), schedulers: 'droptail', link });
  const signals = rows.filter(({ flow }) => flow !== 'f3').map((row) => (row.marked === '1' ? 'CE' : row.drop_cause));
  expect(signals.join('')).toMatch(/^(CE)+(pie)+$/);
});

test('tshark finds the marks in --write, and no bad checksum', async (context) => {
  needsTools(context, 'tshark');
  const write = scratch()('out.pcap');
  const { runs } = await runWithRows({ ...flood(), schedulers: 'fq_codel', link: { rate: '8mbit' } }, { write });
  const fields = ['udp.dstport', 'ip.dsfield.ecn', 'ipv6.tclass.ecn', 'ip.checksum.status'].flatMap((name) => [
    '-e',
    name,
  ]);
  const options = ['-r', write, '-o', 'ip.check_checksum:TRUE', '-T', 'fields', '-E', 'separator=,', ...fields];
  const counts = {};
  for (const line of spawnSync('tshark', options, { encoding: 'utf8' }).stdout.trim().split('\n'))
    counts[line] = (counts[line] ?? 0) + 1;
  const [first, second, plain] = runs[0].flows;
  expect(counts).toEqual({
    '1,2,,1': 300 - first.marked,
    '1,3,,1': first.marked,
    '2,,1,': 300 - second.marked,
    '2,,3,': second.marked,
    '3,0,,1': 300 - plain.dropped,
  });
});

const PEER = ['python3', join(ROOT, 'test/live/marking-peer.py')];
const EF_ECT0 = 0xba;
// The 40 packets take 0.7 s at this rate.
const SLOW = ['--rate', '16kbit', '--scheduler', 'fq_codel', '--param', 'fq_codel.interval=50ms'];

async function expectMarks(live, server, client, address, port) {
  await client.start([...PEER, 'send', address, `${port}`, ...Array(40).fill(`${EF_ECT0}`)]).result();
  const classes = await server.result();
  const [{ flows }] = (await live.stop()).runs;
  const marked = classes.filter((each) => each === (EF_ECT0 | 3)).length;
  expect(marked).toBeGreaterThan(0);
  expect(classes.filter((each) => each === EF_ECT0)).toHaveLength(40 - marked);
  expect(flows[0]).toMatchObject({ packets: 40, dropped: 0, marked });
}

async function serverIn(host, address) {
  const server = host.start([...PEER, 'answer', address, '7000', '40']);
  await server.said(/listening/);
  return server;
}

test.for(['127.0.0.1', '::1'])('a relay on %s sends its marks', async (address, context) => {
  needsMarks(context);
  needsNamespaces(context);
  const host = await namespace();
  const server = await serverIn(host, address);
  const live = await startLive(['--from', `udp:${address}:0`, '--to', `udp:${address}:7000`, ...SLOW], host.prefix);
  await expectMarks(live, server, host, address, live.port);
});

test('the kernel takes packets that were marked between two TUN devices', async (context) => {
  needsMarks(context);
  needsTun(context);
  const middle = await namespace();
  const hosts = [await namespace(middle), await namespace(middle)];
  const live = await startLive(['--from', 'tun:end0', '--to', 'tun:end1', ...SLOW], middle.prefix);
  for (const [index, host] of hosts.entries()) {
    const device = `end${index}`;
    middle.ip(`link set ${device} netns ${host.pid}`);
    host.ip(
      `link set ${device} addrgenmode none`,
      `address add 10.0.0.${index + 1}/24 dev ${device}`,
      `link set ${device} multicast off up`,
    );
  }
  await expectMarks(live, await serverIn(hosts[1], '10.0.0.2'), hosts[0], '10.0.0.2', 7000);
});

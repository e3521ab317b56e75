// Import and export beside the running kernel, inside namespaces of the test's own.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { namespace, needsNamespaces } from '../live/support.js';
import { ROOT, scratch } from '../support/cli.js';
import { needs, needsTools } from '../support/needs.js';
import { anyPacket, anyScenario, exported, idsIn, imported, predicted, sorterOf } from './support.js';

const peer = (job, spec) => ['python3', join(ROOT, 'test/tc/peer.py'), job, JSON.stringify(spec)];
const inside = ({ prefix: [program, ...args] }, command) => promisify(execFile)(program, [...args, ...command]);
const sh = async (host, script) => (await inside(host, ['sh', '-e', scratch({ script })('script')])).stdout;

/** Two hosts, each with an eth0 that sends nothing by itself. */
async function line(context) {
  needsNamespaces(context);
  needsTools(context, 'tc', 'python3');
  const near = await namespace();
  const far = await namespace(near);
  near.ip(
    `link add eth0 address 02:00:00:00:00:01 type veth peer name eth0 address 02:00:00:00:00:02 netns ${far.pid}`,
  );
  for (const [host, own, other] of [
    [near, 1, 2],
    [far, 2, 1],
  ]) {
    await sh(host, 'f=/proc/sys/net/ipv6/conf/eth0/disable_ipv6; [ ! -e $f ] || echo 1 > $f');
    host.ip(
      `addr add 10.77.0.${own}/24 dev eth0`,
      'link set eth0 up',
      `neigh add 10.77.0.${other} lladdr 02:00:00:00:00:0${other} dev eth0`,
    );
  }
  const tried = sh(
    near,
    'tc qdisc add dev eth0 root htb; tc qdisc del dev eth0 root; ip link add i type ifb; ip link del i',
  );
  needs(
    context,
    await tried.then(
      () => true,
      () => false,
    ),
    'htb and ifb in the kernel',
  );
  return { near, far };
}

/** How many of the packets the kernel puts in each leaf. */
async function kernelCounts(host, packets) {
  await inside(host, peer('probe', { device: 'eth0', packets }));
  const shown = await sh(host, 'tc -s class show dev eth0');
  const leaves = [...shown.matchAll(/^class htb (\S+) .* prio .*\n Sent \d+ bytes ([1-9]\d*) pkt/gm)];
  return Object.fromEntries(leaves.map(([, id, count]) => [id, +count]));
}

function counts(ids) {
  const found = {};
  for (const id of ids) found[id] = (found[id] ?? 0) + 1;
  return found;
}

const PACKETS = fc.sample(anyPacket, { seed: 1, numRuns: 300 });

test('an exported tree, run twice, delivers both ways within 2% of the prediction, and is undone', {
  retry: 1,
}, async (context) => {
  const { near, far } = await line(context);
  const flow = (port, keys) => ({ name: `port ${port}`, match: { proto: 'udp', dport: port }, ...keys });
  const flows = [
    { name: 'gold', rate: '2400kbit', flows: [flow(5010, { weight: 2 }), flow(5011)] },
    flow(5012, { rate: '600kbit', ceil: '700kbit' }),
    flow(5013, { rate: '500kbit' }),
  ];
  // Long queues keep the link busy while a sender waits for the processor.
  const scenario = { link: { buffer: '300p' }, schedulers: ['wfq'], flows };
  const offers = [5010, 5011, 5012, 5013].map((port) => [port, 6000, 1000]);
  const rates = { up: '4mbit', down: '6mbit' };
  const { script } = exported({ ...scenario, up: { rate: rates.up }, down: { rate: rates.down } });
  const before = await sh(near, 'tc qdisc show');
  await sh(near, script);
  await sh(near, script);

  const counters = [far, near].map((host) =>
    host.start(peer('count', { ports: offers.map(([port]) => port), begin: 1, end: 4 })),
  );
  await Promise.all(counters.map((counter) => counter.said(/ready/)));
  await Promise.all(
    [
      [near, 2],
      [far, 1],
    ].map(([host, to]) => inside(host, peer('flood', { to: `10.77.0.${to}`, offers, seconds: 4.2 }))),
  );
  for (const [way, rate] of Object.values(rates).entries()) {
    const delivered = await counters[way].result();
    const expected = await predicted({ ...scenario, link: { ...scenario.link, rate } }, offers, 1, 4);
    for (const [port] of offers)
      expect(Math.abs(delivered[port] / expected[port] - 1), `${port} at ${rate}`).toBeLessThan(0.02);
  }
  await sh(near, /To undo it:\n# +(.*)/.exec(script)[1]);
  expect(await sh(near, 'tc qdisc show')).toBe(before);
});

test('exported filters put packets where the rules do', async (context) => {
  const { near } = await line(context);
  const match = [
    { proto: 'udp', dport: '5000-5010', not: { host: '2001:db8::/33' } },
    { bytes: '0-128', dscp: 'ef' },
    { tcpFlags: 'syn+!ack', src: 'fd00::2' },
  ];
  const plain = {
    link: { rate: '1gbit' },
    schedulers: ['wfq'],
    flows: [
      { name: 'a', match },
      { name: 'b', match: { not: { proto: 'tcp', port: 22 } } },
    ],
  };
  for (const scenario of [plain, ...fc.sample(anyScenario, { seed: 5, numRuns: 1 })]) {
    const { script } = exported(scenario);
    await sh(near, script);
    const [ids, sort] = [idsIn(script), sorterOf(scenario)];
    expect(await kernelCounts(near, PACKETS)).toEqual(counts(PACKETS.map((packet) => ids[sort(packet)])));
  }
});

const HASHED = `
tc qdisc add dev eth0 root handle 1: htb default 1f
tc class add dev eth0 parent 1: classid 1:1 htb rate 1gbit
tc class add dev eth0 parent 1:1 classid 1:2 htb rate 200mbit
${['10', '11', '12', '13', '14', '1f'].map((id) => `tc class add dev eth0 parent 1:1 classid 1:${id} htb rate 100mbit`).join('\n')}
tc class add dev eth0 parent 1:2 classid 1:20 htb rate 100mbit
F="tc filter add dev eth0 parent 1:"
$F prio 5 handle 2: protocol ip u32 divisor 256
$F prio 5 protocol ip u32 ht 2:7b: match ip protocol 17 0xff flowid 1:14
$F prio 5 protocol ip u32 ht 2: sample ip src 10.0.1.5 match ip dst 10.0/16 flowid 1:13
$F prio 5 protocol ip u32 ht 800:: match ip src 10.0.0.0/16 hashkey mask 0x000000ff at 12 link 2:
$F prio 5 handle 3: protocol ip u32 divisor 1
$F prio 5 protocol ip u32 match ip protocol 6 0xff offset at 0 mask 0f00 shift 6 plus 0 eat link 3:
$F prio 5 protocol ip u32 ht 3: match tcp dst 22 0xffff flowid 1:12
$F prio 5 protocol ip u32 match ip dst 192.0.2.9 flowid 1:2
$F prio 5 protocol ip handle ::5 u32 match ip protocol 6 0xff match u8 0x05 0x0f at 0 match u16 0 0xff80 at 2 match u8 0x10 0xff at 33 flowid 1:11
$F protocol ipv6 u32 match ip6 dst 2001:db8::/48 flowid 1:10
$F protocol ipv6 u32 match ip6 priority 0xb8 0xfc flowid 1:11
$F prio 7 protocol ip u32 match ip tos 0x20 0xe0 flowid 1:10
$F prio 6 protocol ip u32 match ip tos 0x28 0xfc flowid 1:99
tc filter add dev eth0 parent 1:2 prio 5 protocol ip u32 match ip protocol 17 0xff flowid 1:20
`;

test('hash tables, links and inner filters sort packets as in the kernel, in every form', async (context) => {
  const { near } = await line(context);
  const trace = (await inside(near, ['sh', '-ex', scratch({ HASHED })('HASHED')])).stderr;
  const show = (flags) =>
    sh(
      near,
      ['qdisc show dev eth0', 'class show dev eth0', 'filter show dev eth0', 'filter show dev eth0 parent 1:2']
        .map((what) => `echo '$ tc ${what}'; tc ${flags} ${what}`)
        .join('\n'),
    );
  const forms = {
    commands: HASHED,
    trace,
    text: await show(''),
    statistics: await show('-s -d'),
    json: await show('-j -d'),
    counted: await show('-j -s'),
  };
  const expected = await kernelCounts(near, PACKETS);
  expect(Object.keys(expected)).toHaveLength(7);
  for (const [form, text] of Object.entries(forms))
    expect(counts(PACKETS.map(sorterOf(imported(text).data))), form).toEqual(expected);
});

import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { troublesOf } from '../../src/node/live/troubles.js';
import { scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import {
  FAIRLINK,
  namespace,
  needsTun,
  numbered,
  PEER,
  packetsRead,
  receiver,
  send,
  startLive,
  untilRead,
} from './support.js';

/** A shaper whose two devices are moved, after it has started, to a client and a server. */
async function shapedPair(...args) {
  const middle = await namespace();
  const [client, server] = [await namespace(middle), await namespace(middle)];
  const live = await startLive(['--from', 'tun:near', '--to', 'tun:far', ...args], middle.prefix);
  middle.ip(`link set near netns ${client.pid}`, `link set far netns ${server.pid}`);
  const bringUp = (host, device, number) =>
    host.ip(
      `link set ${device} addrgenmode none`,
      `address add 10.0.0.${number}/24 dev ${device}`,
      `address add fd00::${number}/64 dev ${device} nodad`,
      `link set ${device} multicast off up`,
    );
  bringUp(client, 'near', 1);
  return { live, middle, client, server, bringUpServer: () => bringUp(server, 'far', 2) };
}

const texts = async (peer) => (await peer.result()).map(({ text }) => text);

test('IPv4 and IPv6 cross in order and intact, fragments too, and only one direction is measured', async (context) => {
  needsTun(context);
  const { live, client, server, bringUpServer } = await shapedPair('--rate', '5mbit');
  bringUpServer();
  for (const [from, to, address, bytes] of [
    [client, server, '10.0.0.2', 100],
    [client, server, 'fd00::2', 2000],
    [server, client, '10.0.0.1', 100],
  ]) {
    const peer = await receiver(to, address, 7000, 50);
    await send(from, address, 7000, 50, bytes);
    expect(await texts(peer)).toEqual(numbered(50, bytes));
  }
  const [run] = (await live.stop()).runs;
  expect(run.flows).toMatchObject([
    { name: expect.stringMatching(/^udp 10.0.0.1:\d+ > 10.0.0.2:7000$/), packets: 50, bytes: 50 * 128, dropped: 0 },
    { name: expect.stringMatching(/^udp \[fd00::1\]/), packets: 100, dropped: 0 },
  ]);
  expect(run.live).toMatchObject({ kernelDrops: 0, malformed: 0, unsent: 0 });
});

test('delay is added in the direction that it is asked for', async (context) => {
  needsTun(context);
  needsTools(context, 'ping');
  const { client, bringUpServer } = await shapedPair('--rate', '5mbit', '--delay', '30ms', '--reverse-delay', '50ms');
  bringUpServer();
  const { stdout } = await client.start(['ping', '-c', '3', '-i', '0.2', '10.0.0.2']).ended;
  expect(stdout).toMatch(/3 received/);
  expect(Number(/= ([\d.]+)\//.exec(stdout)[1])).toBeGreaterThanOrEqual(80);
});

test('packets lost to a device that is down, or to the kernel, are reported', async (context) => {
  needsTun(context);
  const { live, client } = await shapedPair('--rate', '1gbit');
  client.ip('link set near txqueuelen 10');
  live.child.kill('SIGSTOP');
  await send(client, '10.0.0.2', 7000, 50);
  live.child.kill('SIGCONT');
  await untilRead(client, 'near', 10);
  const { input, runs, warnings } = await live.stop();
  expect(input.packets).toBe(10);
  expect(runs[0].live).toMatchObject({ kernelDrops: 40, unsent: 10 });
  expect(warnings.join()).toMatch(/kernel dropped 40 packets.*the device is down/);
});

test('a burst that takes several rounds to read counts as waiting in the kernel', async (context) => {
  needsTun(context);
  const unreadAfter = async (packets) => {
    const { live, client } = await shapedPair('--rate', '1gbit');
    live.child.kill('SIGSTOP');
    await send(client, '10.0.0.2', 7000, packets);
    live.child.kill('SIGCONT');
    await untilRead(client, 'near', packets);
    return (await live.stop()).runs[0];
  };
  const [few, many] = [await unreadAfter(5), await unreadAfter(100)];
  expect(few.live.unreadNs).toBe(0);
  expect(many.live.unreadNs).toBeGreaterThan(0);
  const warned = (part) => troublesOf([{ live: { ...few.live, unreadNs: part * few.live.durationNs } }], [{}]).join();
  expect(warned(0.5)).toContain('the link is faster than the machine');
  expect(warned(0.2)).not.toContain('faster than the machine');
});

test('it attaches to a device that exists, and ends with its results when that is deleted', async (context) => {
  needsTun(context);
  const host = await namespace();
  host.ip('tuntap add old mode tun');
  const live = await startLive(['--from', 'tun:old', '--to', 'none', '--rate', '1mbit'], host.prefix);
  host.ip('link delete old');
  const { status, stdout, stderr } = await live.ended;
  expect([status, stderr]).toEqual([3, expect.stringContaining('tun:old: the device was deleted')]);
  expect(JSON.parse(stdout).mode).toBe('live');
});

test('without the privilege it exits 3 and names the capability', async (context) => {
  needsTun(context);
  // A further user namespace has no rights over the network that it starts in.
  const command = ['unshare', '--user', ...FAIRLINK, 'live', '--from', 'tun:a', '--to', 'none', '--rate', '1mbit'];
  const { status, stderr } = await (await namespace()).start(command).ended;
  expect([status, stderr]).toEqual([3, expect.stringContaining('CAP_NET_ADMIN')]);
});

async function expectIntact(from, to, address, bytes) {
  const reader = to.start([...PEER, 'read', address, '7000']);
  await reader.said(/listening/);
  const sent = await from.start([...PEER, 'write', address, '7000', `${bytes}`]).result();
  expect(await reader.result()).toEqual(sent);
}

test.for([
  ['one link', ['--rate', '10gbit']],
  ['a slow way back', ['--rate', '1gbit', '--reverse-rate', '100mbit', '--delay', '1ms']],
  ['two links with loss', ['--up', '1gbit', '--down', '1gbit', '--loss', '0.5%', '--buffer', '100p']],
])('with offloads on %s, TCP and UDP arrive intact', async ([, args], context) => {
  needsTun(context);
  const { live, client, server, bringUpServer } = await shapedPair(...args);
  bringUpServer();
  await Promise.all([expectIntact(client, server, '10.0.0.2', 3e6), expectIntact(server, client, 'fd00::1', 3e6)]);
  const peer = await receiver(server, 'fd00::2', 7000, 10);
  await send(client, 'fd00::2', 7000, 20, 101);
  expect(numbered(20, 101)).toEqual(expect.arrayContaining(await texts(peer)));
  expect(await texts(peer)).toHaveLength(10);
  const { runs } = await live.stop();
  expect(runs[0].live).toMatchObject({ unsent: 0, malformed: 0 });
  const back = runs[0].live.back ?? runs[1].flows.find(({ bytes }) => bytes > 3e6);
  expect(back.packets).toBeGreaterThan(3e6 / 1500);
});

test('the kernel can split and complete what is written, to forward it', async (context) => {
  needsTun(context);
  needsTools(context, 'ethtool');
  const { live, middle, client, server, bringUpServer } = await shapedPair('--rate', '300mbit');
  bringUpServer();
  // A device without offloads makes the kernel finish each segment, and the next host check it.
  server.ip(
    `link add out type veth peer name in netns ${middle.pid}`,
    'address add 10.0.1.1/24 dev out',
    'link set out up',
  );
  const setUp = 'ethtool -K out tx off && echo 1 > /proc/sys/net/ipv4/ip_forward';
  expect(await server.start(['sh', '-c', setUp]).ended).toMatchObject({ status: 0 });
  middle.ip('address add 10.0.1.2/24 dev in', 'link set in up', 'route add default via 10.0.1.1');
  client.ip('route add default dev near');
  await expectIntact(client, middle, '10.0.1.2', 1e6);
  const { stdout } = await middle.start(['nstat', '-asz', 'TcpInCsumErrors']).ended;
  expect(stdout).toMatch(/TcpInCsumErrors +0 /);
  await live.stop();
});

test('super-packets cross as such, and are counted and recorded as the packets of the wire', async (context) => {
  needsTun(context);
  needsTools(context, 'tshark');
  const path = scratch();
  const files = ['--record', path('in.pcap'), '--write', path('out.pcap')];
  const { live, client, server, bringUpServer } = await shapedPair('--rate', '1gbit', '--buffer', '5000p', ...files);
  bringUpServer();
  for (const address of ['10.0.0.2', 'fd00::2']) await expectIntact(client, server, address, 1e6);
  const reads = await packetsRead(client, 'near');
  const { input } = await live.stop();
  expect(reads).toBeLessThan(input.packets / 2);
  for (const file of ['in.pcap', 'out.pcap']) {
    const fields = ['-T', 'fields', '-e', 'frame.len', '-e', 'tcp.checksum.status'];
    const rows = execFileSync('tshark', ['-r', path(file), '-o', 'tcp.check_checksum:TRUE', ...fields], {
      stdio: 'pipe',
    });
    const packets = `${rows}`
      .trim()
      .split('\n')
      .map((row) => row.split('\t').map(Number));
    expect(packets.filter(([bytes, status]) => bytes > 1500 || status !== 1)).toEqual([]);
    expect([packets.length, packets.reduce((sum, [bytes]) => sum + bytes, 0)]).toEqual([input.packets, input.bytes]);
  }
});

test.for([
  ['1gbit', 'tun:far', ['tx-tcp-segmentation', 'tx-tcp6-segmentation']],
  ['100mbit', 'tun:far', []],
  ['1gbit', 'none', []],
])('at %s to %s, a device that exists gets the offloads %j, and then its own back', async ([rate, to, on], context) => {
  needsTun(context);
  needsTools(context, 'ethtool', 'python3');
  const host = await namespace();
  host.ip('tuntap add old mode tun');
  const own = () => host.start(['python3', 'test/live/offloading-owner.py', 'old']).result();
  const offloads = async () =>
    (await host.start(['ethtool', '-k', 'old']).ended).stdout.match(/tx-tcp\S*-segmentation(?=: on)/g) ?? [];
  await own();
  const before = await offloads();
  expect(before).toContain('tx-tcp-ecn-segmentation');
  const live = await startLive(['--from', 'tun:old', '--to', to, '--rate', rate], host.prefix);
  expect(await offloads()).toEqual(on);
  await live.stop();
  expect(await offloads()).toEqual(before);
  expect(await own()).toBe(12);
});

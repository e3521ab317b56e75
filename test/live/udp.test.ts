import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { LinuxSockets } from '../../src/node/live/ends/linux-sockets.js';
import { Player } from '../../src/node/live/ends/player.js';
import { EPOCH, MS, pcap } from '../capture/packets.js';
import { fairlink, fairlinkJson, ROOT, scratch } from '../support/cli.js';
import { needs, needsTools } from '../support/needs.js';
import { readCsv } from '../support/scenarios.js';
import { without } from './ends-support.js';
import {
  count,
  FAIRLINK,
  namespace,
  needsNamespaces,
  numbered,
  receiver,
  send,
  start,
  startLive,
  udpSocket,
  until,
} from './support.js';

const relay = (to, ...args) => startLive(['--from', 'udp:127.0.0.1:0', '--to', to, ...args]);
const hasIp6 = Object.values(networkInterfaces()).some((list) => list.some(({ address }) => address === '::1'));

test.for([
  ['127.0.0.1', '127.0.0.1', [], 28],
  ['::1', '::1', [], 48],
  ['127.0.0.1', '::1', [], 28],
  ['127.0.0.1', '::1', ['koffi'], 28],
])('relays from %s to %s in order without %j, and returns each reply to its sender', async (row, context) => {
  const [from, to, unloadable, headerBytes] = row;
  needs(context, to !== '::1' || hasIp6, 'IPv6 on loopback');
  const server = await udpSocket(to, (text) => `re ${text}`);
  const live = await startLive(
    ['--from', `udp:${from}:0`, '--to', server.end, '--rate', '2mbit'],
    without(...unloadable),
  );
  const clients = [await udpSocket(from), await udpSocket(from)];
  const texts = clients.map((_, client) => numbered(40).map((text) => `${client}${text}`));
  for (const index of count(40)) for (const client of [0, 1]) clients[client].send(texts[client][index], live.port);
  await until(() =>
    expect(clients.map(({ received }) => received)).toEqual(texts.map((list) => list.map((text) => `re ${text}`))),
  );

  const { mode, input, runs } = await live.stop();
  expect([mode, input]).toEqual(['live', { packets: 80, bytes: 80 * (101 + headerBytes) }]);
  expect(runs[0]).toMatchObject({ scheduler: 'wfq', dropped: 0, unfairnessFlows: 2 });
  expect(runs[0].flows).toMatchObject(
    clients.map(({ port }) => ({ name: expect.stringContaining(`:${port} >`), packets: 40, reservedBps: 1e6 })),
  );
  // One link serves both. A stall of this machine counts as time on it.
  expect(Math.abs(runs[0].busyNs - input.bytes * 4000)).toBeLessThan(runs[0].live.stalledNs + 1);
});

test('--up and --down shape and measure requests and replies, each on its own link', async () => {
  const server = await udpSocket('127.0.0.1', (text) => text.repeat(5));
  const live = await relay(server.end, '--up', '1mbit', '--down', '2mbit');
  const client = await udpSocket();
  for (const text of numbered(20)) client.send(text, live.port);
  await until(() => expect(client.received).toHaveLength(20));
  const { runs } = await live.stop();
  expect(runs).toMatchObject([
    { direction: 'up', groups: [{ packets: 20, bytes: 20 * 128 }] },
    { direction: 'down', groups: [{ packets: 20, bytes: 20 * 528 }] },
  ]);
  expect(runs[1].delayNs.min).toBeGreaterThanOrEqual(528 * 4000);
});

test('a stall of an idle relay is in the delay of the packets that waited for it', async () => {
  const server = await udpSocket();
  const live = await relay(server.end, '--rate', '10mbit');
  const client = await udpSocket();
  client.send('first', live.port);
  await until(() => expect(server.received).toHaveLength(1));
  live.child.kill('SIGSTOP');
  await sleep(100);
  client.send('second', live.port);
  await sleep(300);
  live.child.kill('SIGCONT');
  await until(() => expect(server.received).toHaveLength(2));
  const [run] = (await live.stop()).runs;
  expect(run.delayNs.max).toBeGreaterThan(290e6);
  expect(run.guaranteeViolations).toBeNull();
});

test('what a capture had due at the end, and could not play, is counted', async () => {
  const path = scratch({ 'in.pcap': pcap(count(5).map((i) => ({ ns: EPOCH + BigInt(i) * MS }))) })('in.pcap');
  const player = await Player.open(path, {}, () => {});
  onTestFinished(() => player.close());
  let played = 0;
  player.receive = () => played++;
  player.read();
  expect(played + player.skipUntil(Infinity)).toBe(5);
  expect(player.skipUntil(Infinity)).toBe(0);
});

test('a rule that needs DSCP draws a warning where DSCP cannot be read', async () => {
  const path = scratch({
    's.json': { link: { rate: '1mbit' }, flows: [{ name: 'a', match: { not: { dscp: 'ef' } } }] },
  });
  const live = await startLive([path('s.json'), '--from', 'udp:127.0.0.1:0', '--to', 'none'], without('koffi'));
  expect((await live.stop()).warnings).toEqual([expect.stringContaining('cannot read DSCP')]);
});

test('a socket still hears replies after the kernel has reported a refusal', async (context) => {
  const sockets = await LinuxSockets.ifAvailable();
  needs(context, sockets, 'Linux and the optional package koffi');
  const vacated = await sockets.listen({ address: '127.0.0.1', port: 0 });
  const client = sockets.connect('127.0.0.1', vacated.local);
  onTestFinished(() => client.close());
  vacated.close();
  const refusal = new Promise((resolve) => (client.fail = resolve));
  client.send(Buffer.from('early'), 0);
  expect(await refusal).toMatchObject({ code: 'ECONNREFUSED' });

  const server = await sockets.listen(vacated.local);
  onTestFinished(() => server.close());
  const reply = new Promise((resolve) => (client.receive = (data) => resolve(data.toString())));
  server.send(Buffer.from('late'), 0, client.local);
  expect(await reply).toBe('late');
});

test.for([[[]], [['koffi']]])('more senders than it may open files all get replies, without %j', async ([names]) => {
  const server = await udpSocket('127.0.0.1', (text) => text);
  const limited = ['sh', '-c', 'ulimit -n 100 && exec "$@"', 'sh', ...without(...names)];
  const live = await startLive(['--from', 'udp:127.0.0.1:0', '--to', server.end, '--rate', '1gbit'], limited);
  for (const _ of count(8)) {
    const clients = await Promise.all(count(20).map(() => udpSocket()));
    for (const client of clients) client.send(`${client.port}`, live.port);
    await until(() => expect(clients.map(({ received }) => received)).toEqual(clients.map(({ port }) => [`${port}`])));
  }
  expect((await live.stop()).runs[0].live.unsent).toBe(0);
});

test('datagrams wait their turn when the network is slower than the link', async (context) => {
  needsNamespaces(context);
  needsTools(context, 'tc');
  const host = await namespace();
  const server = await receiver(host, '127.0.0.1', 7000, 150);
  const shaping = [
    'qdisc add dev lo root handle 1: htb',
    'class add dev lo parent 1: classid 1:1 htb rate 1mbit',
    'filter add dev lo parent 1: u32 match ip dport 7000 0xffff flowid 1:1',
  ];
  for (const command of shaping) {
    needs(context, (await host.start(['tc', ...command.split(' ')]).ended).status === 0, 'the htb qdisc');
  }
  const ends = ['--from', 'udp:127.0.0.1:0', '--to', 'udp:127.0.0.1:7000'];
  const live = await startLive([...ends, '--rate', '10gbit'], host.prefix);
  // Held up, the relay finds them all at once: more than a send buffer of the usual size takes.
  live.child.kill('SIGSTOP');
  await send(host, '127.0.0.1', live.port, 150, 1000);
  live.child.kill('SIGCONT');
  expect((await server.result()).map(({ text }) => text)).toEqual(numbered(150, 1000));
});

test('a recording of the arrivals replays to the same schedule', async () => {
  const [server, heavy, light] = [await udpSocket(), await udpSocket(), await udpSocket()];
  const flows = [
    { name: 'heavy', weight: 3, match: { sport: heavy.port } },
    { name: 'light', match: { sport: light.port } },
  ];
  const path = scratch({ 's.json': { link: { rate: '1mbit' }, schedulers: 'tbs', capture: 'in.pcapng', flows } });
  const live = await relay(
    server.end,
    path('s.json'),
    '--record',
    path('in.pcapng'),
    '--write',
    path('out.pcap'),
    '--packets',
    path('live.csv'),
  );
  for (const text of numbered(30, 500)) for (const client of [light, heavy]) client.send(text, live.port);
  await until(() => expect(server.received).toHaveLength(60));
  const [run] = (await live.stop()).runs;
  fairlinkJson(['run', path('s.json'), '--packets', path('replay.csv')]);

  const [real, replayed] = [readCsv(path('live.csv')), readCsv(path('replay.csv'))];
  const columns = (rows) =>
    rows.map(({ flow, seq, bytes, arrival_ns, deadline_ns }) => [flow, seq, bytes, arrival_ns, deadline_ns]);
  expect(columns(real)).toEqual(columns(replayed));
  // No packet leaves early, and only a stall of this machine can change when one starts.
  expect(Math.min(...real.map((row) => row.finish_ns - row.start_ns))).toBeGreaterThanOrEqual(528 * 8000);
  if (run.live.stalls === 0) expect(real.map((row) => row.start_ns)).toEqual(replayed.map((row) => row.start_ns));
  expect(fairlinkJson(['inspect', path('out.pcap')]).input).toMatchObject({ packets: 60, bytes: 60 * 528 });
});

test('Ctrl-C under a flood stops it, with every packet accounted for', async () => {
  const [server, client] = [await udpSocket(), await udpSocket()];
  const path = scratch();
  const live = await relay(server.end, '--rate', '100kbit', '--buffer', '50p', '--packets', path('p.csv'));
  let bursts = 0;
  const flood = setInterval(() => bursts++ < 2000 && count(100).map(() => client.send('x'.repeat(500), live.port)), 1);
  await until(() => expect(server.received.length).toBeGreaterThan(5));
  const { input, runs } = await live.stop().finally(() => clearInterval(flood));

  await until(() => expect(server.received.length + runs[0].dropped).toBe(input.packets));
  expect(runs[0].live.abandoned).toBeGreaterThan(0);
  expect(runs[0].live.abandoned).toBeLessThanOrEqual(51);
  expect(readCsv(path('p.csv'))).toHaveLength(input.packets);
});

test('packets that the kernel drops while it is held up are counted, and warned of', async (context) => {
  needs(context, process.platform === 'linux', 'Linux');
  const client = await udpSocket();
  const live = await relay('none', '--rate', '10gbit', '--duration', '3s');
  live.child.kill('SIGSTOP');
  for (const _ of count(1000)) client.send(Buffer.alloc(60_000), live.port);
  await new Promise((resolve) => setTimeout(resolve, 100));
  live.child.kill('SIGCONT');
  const { input, runs, warnings } = await live.result();
  expect(runs[0].live.kernelDrops).toBeGreaterThan(0);
  expect(input.packets + runs[0].live.kernelDrops).toBeLessThanOrEqual(1000);
  expect(warnings.join()).toMatch(/the kernel dropped/);
});

test('it ends after its duration with no traffic, and never runs a command', () => {
  const path = scratch();
  const flows = [
    {
      name: 'a',
      match: { dport: 1 },
      packets: [{ at: '0s', bytes: 100 }],
      programs: [{ command: ['touch', path('ran')] }],
    },
  ];
  const scenario = scratch({ 's.json': { link: { rate: '1mbit' }, flows } })('s.json');
  const result = fairlinkJson(['live', scenario, '--from', 'udp:localhost:0', '--to', 'none', '--duration', '50ms']);
  expect(result).toMatchObject({
    input: { packets: 0 },
    link: { buffer: { packets: 1000 } },
    warnings: [expect.stringMatching(/programs: this is not used/), expect.stringMatching(/generators/)],
  });
  fairlinkJson(['run', scenario]);
  expect(readdirSync(path())).toEqual([]);
});

test('a capture is played to the address named, one datagram a packet', async () => {
  const server = await udpSocket();
  const flows = [{ name: 'a', packets: [{ at: '0s', bytes: 128, count: 20, every: '2ms' }] }];
  const path = scratch({ 's.json': { link: { rate: '1gbit' }, schedulers: 'fifo', flows } });
  fairlinkJson(['run', path('s.json'), '--write', path('t.pcap')]);
  const { runs } = await (await startLive(['--from', path('t.pcap'), '--to', server.end, '--rate', '1mbit'])).result();
  await until(() => expect(server.received).toEqual(Array(20).fill('\0'.repeat(100))));
  expect(runs[0].live.durationNs).toBeGreaterThan(38e6);
});

test.for([
  [['--to', 'sctp:1'], /--to: .*udp:HOST:PORT/],
  [['--to', 'udp:127.0.0.1'], /needs a host and a port/],
  [['--to', 'raw:udp'], /must name an IP address/],
  [['--from', 'none'], /--from: packets cannot come from/],
  [['--from', 'missing.pcap'], /missing.pcap: no such file/],
  [['--from', 'pcaps/mixed.pcap', '--to', 'tun:a'], /addresses inside them/],
  [['--from', 'tun:a', '--to', 'tun:a'], /a TUN device each/],
  [['--scheduler', 'cus'], /declare the flows in a scenario, or .* --flow-rate/],
  [['--scheduler', 'fifo,wfq'], /one scheduler at a time/],
  [['--flow-rate', '2mbit'], /more than the link/],
  [['--reverse-rate', '5'], /--reverse-rate: .*no unit/],
  [['--from', 'pcaps/mixed.pcap', '--record', 'pcaps/mixed.pcap'], /would replace/],
])('%j exits 2', ([args, message]) => {
  const { status, stderr } = fairlink([
    'live',
    '--from',
    'udp:127.0.0.1:0',
    '--to',
    'none',
    '--rate',
    '1mbit',
    '--duration',
    '1ms',
    ...args,
  ]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});

test('packets in a long propagation delay are delivered at the end', async () => {
  const [client, server] = [await udpSocket(), await udpSocket()];
  const link = ['--rate', '1mbit', '--delay', '3500ms', '--duration', '1s'];
  const live = await startLive(['--from', 'udp:127.0.0.1:0', '--to', server.end, ...link]);
  client.send('late', live.port);
  await live.result();
  await until(() => expect(server.received).toEqual(['late']));
});

test('Ctrl-C ends the wait for a piped capture', async () => {
  const live = start([...FAIRLINK, 'live', '--from', '-', '--to', 'none', '--rate', '1mbit']);
  await live.said(/read to its end/);
  live.child.kill('SIGINT');
  expect((await live.ended).status).toBe(130);
});

test('a port in use exits 3', async () => {
  const { end } = await udpSocket();
  const { status, stderr } = fairlink(['live', '--from', end, '--to', 'none', '--rate', '1mbit']);
  expect([status, stderr]).toEqual([3, expect.stringMatching(/the port is in use/)]);
});

test('without the native packages udp: works, and the other ends say what to install', async (context) => {
  needs(context, process.platform === 'linux', 'Linux');
  const path = scratch({ 'package.json': { type: 'module' } });
  cpSync(join(ROOT, 'dist'), path('dist'), { recursive: true });
  mkdirSync(path('node_modules'));
  for (const name of Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).dependencies)) {
    symlinkSync(join(ROOT, 'node_modules', name), path(`node_modules/${name}`));
  }
  const from = (end) =>
    start([
      process.execPath,
      path('dist/fairlink.js'),
      'live',
      '--from',
      end,
      '--to',
      'none',
      '--rate',
      '1mbit',
      '--duration',
      '1ms',
    ]).ended;
  expect(await from('udp:127.0.0.1:0')).toMatchObject({ status: 0 });
  expect(await from('tun:a')).toMatchObject({ status: 3, stderr: expect.stringContaining('npm install koffi') });
  expect(await from('raw:udp')).toMatchObject({ status: 3, stderr: expect.stringContaining('npm install koffi') });
});

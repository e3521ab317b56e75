import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratch } from '../support/cli.js';
import { without } from './ends-support.js';
import {
  FAIRLINK,
  namespace,
  needsNamespaces,
  needsPackage,
  needsTun,
  numbered,
  receiver,
  send,
  start,
  startLive,
  until,
  untilRead,
} from './support.js';

/** A namespace. A command after its `rawPrefix` can load only one of the two packages that give raw sockets. */
async function rawHost(context, provider) {
  needsNamespaces(context);
  needsPackage(context, provider);
  const host = await namespace();
  return { ...host, rawPrefix: [...host.prefix, ...without(provider === 'koffi' ? 'raw-socket' : 'koffi')] };
}

/** The receive queues of a namespace's raw sockets that are not empty. */
const unreadQueues = ({ pid }) =>
  ['raw', 'raw6'].flatMap(
    (table) => readFileSync(`/proc/${pid}/net/${table}`, 'utf8').match(/ \w{8}:(?!0{8})\w{8} /g) ?? [],
  );

const byEitherPackage = (rows) => ['raw-socket', 'koffi'].flatMap((provider) => rows.map((row) => [provider, ...row]));

test.for([
  ['raw-socket', '::'],
  ['koffi', '::1'],
])('by %s, raw:udp measures what comes to this host, over IPv4 and IPv6', async ([provider, destination], context) => {
  const host = await rawHost(context, provider);
  const live = await startLive(
    ['--from', 'raw:udp', '--to', 'none', '--rate', '1gbit', '--flow-by', 'dst'],
    host.rawPrefix,
  );
  await send(host, '127.0.0.1', 7000, 30);
  await send(host, '::1', 7000, 20);
  await until(() => expect(unreadQueues(host)).toEqual([]));
  const [run] = (await live.stop()).runs;
  expect(run.flows).toMatchObject([
    { name: '127.0.0.1', packets: 30, bytes: 30 * 128 },
    { name: destination, packets: 20, bytes: 20 * 148 },
  ]);
  expect(run.live.kernelDrops).toBe(0);
});

test.for(byEitherPackage([['raw:127.0.0.3'], ['udp:127.0.0.3:7000']]))(
  'by %s, copies sent to %s are not copied again',
  async ([provider, to], context) => {
    const host = await rawHost(context, provider);
    const peer = await receiver(host, '127.0.0.3', 7000, 20);
    const live = await startLive(['--from', 'raw:udp', '--to', to, '--rate', '1mbit'], host.rawPrefix);
    await send(host, '127.0.0.2', 7000, 20);
    expect((await peer.result()).map(({ text }) => text)).toEqual(numbered(20));
    expect((await live.stop()).input.packets).toBe(20);
  },
);

/** Records real datagrams to `address`, which leave a namespace by a TUN device and go nowhere. */
async function recordDatagrams(address, bytes) {
  const path = scratch()('recorded.pcap');
  const host = await namespace();
  const live = await startLive(['--from', 'tun:rec', '--to', 'none', '--rate', '1gbit', '--record', path], host.prefix);
  host.ip(
    'link set rec addrgenmode none',
    'address add 10.9.0.1/24 dev rec',
    'address add fd09::1/64 dev rec nodad',
    'link set rec multicast off up',
  );
  await send(host, address, 7000, 20, bytes);
  await untilRead(host, 'rec', 20 * Math.ceil(bytes / 1400));
  await live.stop();
  return path;
}

// The kernel hands a datagram to the receiver only if its checksums are right.
test.for([
  ['raw-socket', '10.9.0.2', '127.0.0.1', 101],
  ['raw-socket', '10.9.0.2', '::1', 3000],
  ['raw-socket', 'fd09::2', '127.0.0.1', 101],
  ['koffi', '10.9.0.2', '127.0.0.1', 3000],
  ['koffi', 'fd09::2', '::1', 3000],
])(
  'by %s, a capture for %s is played to %s alone, in datagrams of %i bytes',
  async ([provider, captured, named, bytes], context) => {
    needsTun(context);
    const host = await rawHost(context, provider);
    const capture = await recordDatagrams(captured, bytes);
    // Whatever went to an address in the capture, be it a reply, would leave by this device.
    const watcher = await startLive(['--from', 'tun:out', '--to', 'none', '--rate', '1gbit'], host.prefix);
    host.ip(
      'link set out addrgenmode none',
      'link set out multicast off up',
      'route add 10.9.0.0/24 dev out',
      'route add fd09::/64 dev out',
    );
    const peer = await receiver(host, named, 7000, 20);
    const live = await startLive(['--from', capture, '--to', `raw:${named}`, '--rate', '10mbit'], host.rawPrefix);

    expect(await peer.result()).toEqual(numbered(20, bytes).map((text) => ({ text, from: named })));
    expect((await live.result()).runs[0].live.unsent).toBe(0);
    expect((await watcher.stop()).input.packets).toBe(0);
  },
);

test.for(
  byEitherPackage([
    ['raw:udp', 'none'],
    ['pcaps/mixed.pcap', 'raw:127.0.0.1'],
  ]),
)('by %s without the privilege, %s to %s exits 3 and names the capability', async ([provider, from, to], context) => {
  const host = await rawHost(context, provider);
  const command = [
    ...host.rawPrefix,
    'unshare',
    '--user',
    ...FAIRLINK,
    'live',
    '--from',
    from,
    '--to',
    to,
    '--rate',
    '1mbit',
  ];
  const { status, stderr } = await start(command).ended;
  expect([status, stderr]).toEqual([3, expect.stringContaining('CAP_NET_RAW')]);
});

test('a relay that would feed itself through a raw end is refused', async (context) => {
  const host = await rawHost(context, 'koffi');
  const ends = ['--from', 'udp:127.0.0.1:9000', '--to', 'raw:127.0.0.1'];
  const live = start([...host.prefix, ...FAIRLINK, 'live', ...ends, '--rate', '1mbit', '--duration', '1ms']);
  expect(await live.ended).toMatchObject({ status: 2, stderr: expect.stringContaining('where --from listens') });
});

test('if neither package loads, it says why and what to install', async (context) => {
  needsNamespaces(context);
  needsPackage(context, 'koffi');
  const command = [...FAIRLINK, 'live', '--from', 'raw:udp', '--to', 'none', '--rate', '1mbit', '--duration', '1ms'];
  const { status, stderr } = await (await namespace()).start([...without('raw-socket', 'koffi'), ...command]).ended;
  expect([status, stderr]).toEqual([3, expect.stringMatching(/koffi, which does not load .*"npm install koffi /)]);
});

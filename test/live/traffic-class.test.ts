import { expect, onTestFinished, test, vi } from 'vitest';
import { scratch } from '../support/cli.js';
import { CLASSES, markedServer, needsMarks, sendMarked, without } from './ends-support.js';
import { namespace, needsNamespaces, startLive } from './support.js';

const REPLIES = [0x47, 0xff, 0xfe, 0xd5, 0];

async function markingHost(context) {
  needsMarks(context);
  needsNamespaces(context);
  return namespace();
}

test.for([
  ['127.0.0.1', '127.0.0.1'],
  ['::1', '::1'],
  ['127.0.0.1', '::1'],
  ['::1', '127.0.0.1'],
  ['fe80::1%lo', 'fe80::1%lo'],
])('a relay from %s to %s sorts by DSCP, and keeps DSCP and ECN both ways', async ([from, to], context) => {
  const { prefix, ip } = await markingHost(context);
  ip('address add fe80::1/64 dev lo nodad');
  const server = await markedServer(to, 0, prefix);
  const link = ['--rate', '1mbit', '--flow-by', 'dscp'];
  const live = await startLive(['--from', `udp:${from}:0`, '--to', server.end, ...link], prefix);

  expect(await sendMarked('ask', from, live.port, prefix)).toEqual(REPLIES);
  expect(await server.result()).toEqual(CLASSES);
  const [{ flows, live: ends }] = (await live.stop()).runs;
  expect(Object.fromEntries(flows.map(({ name, packets }) => [name, packets]))).toEqual({
    'dscp 46': 1,
    'dscp 0': 2,
    'dscp 10': 1,
    'dscp 63': 1,
  });
  expect(ends.from).toContain(from);
});

test('a recording holds DSCP and ECN, and playing it to udp: sends them', async (context) => {
  needsMarks(context);
  const capture = scratch()('marked.pcap');
  const [first, second] = [await markedServer('127.0.0.1'), await markedServer('127.0.0.1')];
  const live = await startLive([
    '--from',
    'udp:127.0.0.1:0',
    '--to',
    first.end,
    '--rate',
    '1mbit',
    '--record',
    capture,
  ]);
  await sendMarked('ask', '127.0.0.1', live.port);
  await live.stop();

  await startLive(['--from', capture, '--to', second.end, '--rate', '1mbit', '--scheduler', 'fifo']);
  expect(await second.result()).toEqual(CLASSES);
});

// The server's replies come to this host too, and must not be sent to it again.
test.for([
  ['127.0.0.1', 'udp:[::1]:7001', '::1', []],
  ['::1', 'raw:127.0.0.3', '127.0.0.3', []],
  ['::1', 'raw:127.0.0.3', '127.0.0.3', ['raw-socket']],
  ['127.0.0.1', 'raw:::1', '::1', ['raw-socket']],
])('raw: passes on the DSCP and ECN of packets for %s to %s (%s) without %j', async (row, context) => {
  const [watched, to, address, unloadable] = row;
  const { prefix } = await markingHost(context);
  const port = to.startsWith('udp:') ? 7001 : 7000;
  const server = await markedServer(address, port, prefix);
  const link = ['--rate', '1mbit', '--scheduler', 'fifo'];
  await startLive(['--from', 'raw:udp', '--to', to, ...link], [...prefix, ...without(...unloadable)]);
  await sendMarked('send', watched, 7000, prefix);
  expect(await server.result()).toEqual(CLASSES);
});

test.for([true, false])('udp: ends say whether they read the traffic class: %s', async (loads, context) => {
  if (loads) needsMarks(context);
  else vi.doMock('koffi', () => Promise.reject(new Error('not installed')));
  onTestFinished(() => vi.doUnmock('koffi'));
  vi.resetModules();
  const { UdpListener } = await import('../../src/node/live/ends/udp.js');
  const listener = await UdpListener.open({ kind: 'udp', host: '127.0.0.1', port: 0 });
  listener.close();
  expect(listener.readsTrafficClass).toBe(loads);
});

// Real captures, taken on a router between namespaces that have no way out.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { namespace, needsNamespaces, receiver, send } from '../live/support.js';
import { scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import { scan } from './scanned.js';

const PACKETS = 40;
const CAPTURES = {
  wan: ['wan', '-c', `${PACKETS}`],
  v1: ['any', '-y', 'LINUX_SLL', '-c', `${2 * PACKETS}`],
  v2: ['any', '-y', 'LINUX_SLL2', '-c', `${2 * PACKETS}`],
};

test('a capture of "any" on a router gives the packets and delays of its outgoing interface', async (context) => {
  needsNamespaces(context);
  needsTools(context, 'dumpcap');
  const router = await namespace();
  const [client, server] = [await namespace(router), await namespace(router)];
  for (const [device, host, net] of [
    ['lan', client, '10.77.1'],
    ['wan', server, '10.77.2'],
  ]) {
    router.ip(
      `link add ${device} type veth peer name eth0 netns ${host.pid}`,
      `addr add ${net}.1/24 dev ${device}`,
      `link set ${device} up`,
    );
    host.ip(`addr add ${net}.2/24 dev eth0`, 'link set eth0 up', `route add default via ${net}.1`);
  }
  expect((await router.start(['sh', '-c', 'echo 1 > /proc/sys/net/ipv4/ip_forward']).ended).status).toBe(0);
  const path = scratch();
  // dumpcap -P writes what tcpdump does, and unlike tcpdump it runs as the root of a user namespace.
  const dumps = Object.entries(CAPTURES).map(([name, [device, ...flags]]) =>
    router.start(['dumpcap', '-qP', '-i', device, ...flags, '-s', '128', '-f', 'udp', '-w', path(name)]),
  );
  for (const dump of dumps) await dump.said(/File: /);
  await receiver(server, '10.77.2.2', 9000, PACKETS);
  await send(client, '10.77.2.2', 9000, PACKETS, 500);
  for (const dump of dumps) await dump.ended;

  const read = (name) => scan(readFileSync(path(name)));
  const shape = ({ packets }) => packets.map(({ flow, bytes }) => [flow, bytes]);
  const wan = await read('wan');
  expect(wan.trace).toMatchObject({ packets: PACKETS, bytes: PACKETS * 542, copies: 0 });
  for (const any of [await read('v1'), await read('v2')]) {
    expect(shape(any)).toEqual(shape(wan));
    expect(any.trace.copies).toBe(PACKETS);
  }

  // Two interfaces stamp a packet moments apart, which is little beside the 434 ms that each takes on this link.
  const delays = async (name) =>
    (await run({ capture: path(name), link: { rate: '10kbit' }, schedulers: 'fifo' })).runs[0].delayNs;
  const { mean, max } = await delays('wan');
  for (const name of ['v1', 'v2']) {
    expect(await delays(name)).toMatchObject({ mean: expect.closeTo(mean, -8), max: expect.closeTo(max, -8) });
  }
});

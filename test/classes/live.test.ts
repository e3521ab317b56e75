// Trees in the shaper, on a clock that the tests move.
import { expect, test } from 'vitest';
import { LinkType } from '../../src/input/capture/link-types.js';
import { Packet } from '../../src/node/live/packet.js';
import { planLive, withLiveDefaults } from '../../src/node/live/plan.js';
import { Shaper } from '../../src/node/live/shaper.js';
import { Study } from '../../src/run/study.js';
import { documentOf } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';
import { ipv4, udp } from '../capture/packets.js';
import { MS, runOne } from '../support/scenarios.js';
import { byName, captureOf } from './support.js';

/** Shapes the bursts of `captureOf`, on a link where each packet takes 1 ms. */
async function shape(scheduler, bursts, { link, ...rest }) {
  const scenario = parseScenario(documentOf({ link: { rate: '8mbit', ...link }, schedulers: scheduler, ...rest }));
  const study = new Study(withLiveDefaults(scenario));
  const delivered = [];
  let now = 0;
  const deliver = ({ view }) => delivered.push([view.getUint16(22), Math.round(now / MS)]);
  const shaper = new Shaper(planLive(study).links[0], 0, study.catalog, deliver, () => now);
  const runTo = (ns) => {
    while (now < ns) {
      now = Math.min(ns, Math.max(now + 1, shaper.paced.nextDueAt));
      shaper.advance(now);
    }
  };
  for (const { ms, count = 1, sport = 1, dport = 9, ...ends } of bursts) {
    runTo(ms * MS);
    const packet = new Packet(ipv4({ src: '198.51.100.1', ...ends }, udp(sport, dport, 0)), LinkType.Raw).holding(28);
    packet.wireBytes = 1000;
    for (let sent = 0; sent < count; sent++) shaper.arrive(packet, now);
  }
  runTo(now + 5000 * MS);
  return { ...(await shaper.finish()), delivered };
}

const LAN = { name: 'lan', flowBy: ['dst', '5tuple'] };
const host = (number) => `10.0.${number >> 8}.${number & 255}`;

test.for([
  ['wfq', [LAN]],
  ['stfq', [{ name: 'gold', match: { dport: 1 }, ceil: '2mbit' }, LAN]],
  ['fq_codel', [LAN]],
])('under %s a live tree has the members and the measures of its replay', async ([scheduler, flows]) => {
  const bursts = [
    ...[1, 2, 3].map((sport) => ({ ms: 0, count: 12 - sport, dst: host(1), sport })),
    ...[1, 2].map((sport) => ({ ms: 0, count: 9 - sport, dst: host(2), sport })),
    { ms: 0, count: 5, dst: host(2), dport: 1 },
  ];
  const live = await shape(scheduler, bursts, { flows });
  const replay = await runOne(scheduler, flows, { capture: captureOf(bursts) });
  const essence = (run) =>
    Object.fromEntries(
      [...run.flows, ...run.classes].map(({ name, parent, packets, reservedBps, delayNs }) => [
        name,
        [parent, packets, Math.round(reservedBps), Math.round(delayNs.max / MS)],
      ]),
    );
  expect(essence(live)).toEqual(essence(replay));
  const ofHosts = ({ siblings }) => siblings.find(({ ahead }) => ahead?.startsWith('lan/'));
  const { unfairnessNs, ahead, behind, children } = ofHosts(replay);
  expect(ofHosts(live)).toMatchObject({ unfairnessNs: expect.closeTo(unfairnessNs, -1), ahead, behind, children });
});

test.for([
  ['hosts that come in turn', (n) => ({ ms: 2 * n, dst: host(n) }), 'lan/earlier flows'],
  ['hosts that come at once', (n) => ({ ms: 0, dst: host(n) }), 'lan/other/other'],
  ['flows that come in turn', (n) => ({ ms: 2 * n, dst: host(1), sport: n }), 'lan/earlier flows'],
  ['flows that come at once', (n) => ({ ms: 0, dst: host(1), sport: n }), 'lan/10.0.0.1/other'],
])('400 %s outnumber the slots, and the sums stay right', async ([, burstOf, sharedName]) => {
  const bursts = Array.from({ length: 400 }, (_, n) => burstOf(n));
  const { flows, classes, delivered } = await shape('wfq', bursts, { flows: [LAN] });
  const members = [...flows, ...classes];
  expect(delivered).toHaveLength(400);
  expect(new Set(members.map(({ name }) => name)).size).toBe(members.length);
  expect(flows.filter(({ packets }) => packets > 1).map(({ name }) => name)).toEqual([sharedName]);
  expect(members.filter(({ name, parent }) => parent && !name.startsWith(`${parent}/`))).toEqual([]);
  const sumOf = (name) => members.reduce((sum, { parent, packets }) => sum + (parent === name ? packets : 0), 0);
  expect(byName(classes, 'packets')).toEqual({
    ...Object.fromEntries(classes.map(({ name }) => [name, sumOf(name)])),
    lan: 400,
  });
});

test("a host that takes another's slot has a rate of its own", async () => {
  const bursts = Array.from({ length: 300 }, (_, n) => ({ ms: 2 * n, dst: host(n) }));
  const { classes } = await shape('wfq', bursts, { flows: [LAN] });
  expect(new Set(classes.map(({ backloggedBps }) => Math.round(backloggedBps / 1e3)))).toEqual(new Set([8000]));
});

test('real packets keep to a ceiling, and have the delay and the loss of their flows', async () => {
  const flows = [
    { name: 'far', match: { dport: 1 }, delay: '30ms' },
    { name: 'capped', match: { dport: 2 }, ceil: '1mbit', burst: 1 },
    { name: 'lost', match: { dport: 3 }, loss: 1 },
  ];
  const result = await shape(
    'fifo',
    [1, 2, 2, 2, 3].map((dport) => ({ ms: 0, dport })),
    { flows },
  );
  expect(result.delivered.join(' ')).toBe('2,2 2,10 2,18 1,31');
  expect(byName(result.flows, 'dropped')).toMatchObject({ far: 0, capped: 0, lost: 1 });
});

test("fq_codel's own limit holds beside the buffers that live adds", async () => {
  const { dropped } = await shape('fq_codel', [{ ms: 0, count: 11 }], { parameters: { fq_codel: { limit: 10 } } });
  expect(dropped).toBe(5);
});

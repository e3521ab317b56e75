// Super-packets at a shaper, on a clock that the tests move. Replay's own splitting says what the wire would carry.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { internetChecksum } from '../../src/input/capture/checksum.js';
import { LinkType } from '../../src/input/capture/link-types.js';
import { layoutOf, segmentFrame, segmentSizes } from '../../src/input/trace/segmentation.js';
import { addressBytes, writeHeader } from '../../src/node/live/ends/ip.js';
import { offloadsOf } from '../../src/node/live/ends/tun-offloads.js';
import { Packet, PacketStore } from '../../src/node/live/packet.js';
import { planLive, withLiveDefaults } from '../../src/node/live/plan.js';
import { Shaper } from '../../src/node/live/shaper.js';
import { Excerpt, segment } from '../../src/node/live/super-packet.js';
import { Study } from '../../src/run/study.js';
import { documentOf } from '../../src/scenario/document.js';
import { parseScenario } from '../../src/scenario/scenario.js';
import { MS } from '../support/scenarios.js';
import { count } from './support.js';

const MTU = 1000;
const [ACK, FIN_AND_PUSH] = [0x10, 0x09];
const PAYLOAD = Buffer.from(count(65_535).map((at) => at % 251));
const studyOf = (scenario) => new Study(withLiveDefaults(parseScenario(documentOf(scenario))));

/** As a TUN device gives it: ECN-capable, and with the sum of the pseudo-header for a checksum. Even ports use IPv6. */
function superPacket(store, { port, bytes, flags = ACK, sequence = 2 ** 32 - 3000 }) {
  const packet = store.lend(65_535);
  const [source, destination] = (port % 2 ? ['10.0.0.1', '10.0.0.2'] : ['fd00::1', 'fd00::2']).map(addressBytes);
  const tcp = writeHeader(packet, { source, destination, protocol: 6, trafficClass: 2 }, 32 + bytes);
  packet.data.fill(0, tcp, tcp + 32).set(PAYLOAD.subarray(0, bytes), tcp + 32);
  packet.view.setUint16(tcp + 2, port);
  packet.view.setUint32(tcp + 4, sequence);
  packet.view.setUint16(tcp + 12, 0x8000 | flags);
  packet.view.setUint16(tcp + 16, 0xffff - internetChecksum(packet.view, tcp - 2 * source.length, tcp, 6 + 32 + bytes));
  packet.holders++;
  return segment(packet.holding(tcp + 32 + bytes), tcp, MTU - tcp - 32);
}

function onTheWire({ data, length, linkType }) {
  const whole = { data: data.subarray(0, length), wireBytes: length, linkType };
  const layout = layoutOf(whole);
  const sizes = segmentSizes(layout, MTU);
  return sizes.map((size, index) =>
    new Packet(Buffer.from(segmentFrame(whole, layout, sizes, index).data), LinkType.Raw).holding(size),
  );
}

/** A link on which a full segment takes 1 ms. */
function rig({ link, ...rest }, deliver) {
  const study = studyOf({ link: { rate: '8mbit', ...link }, schedulers: 'wfq', top: 3, ...rest });
  let now = 0;
  const shaper = new Shaper(planLive(study).links[0], 0, study.catalog, deliver, () => now);
  const store = new PacketStore();
  const arrive = (spec, split = (packet) => [packet]) => {
    const packet = superPacket(store, spec);
    for (const part of split(packet)) shaper.arrive(part, now);
    packet.release();
  };
  const pass = (ms, stepMs = 5) => {
    for (const until = now + ms * MS; now < until; shaper.advance(now)) now = Math.min(until, now + stepMs * MS);
  };
  return { shaper, store, arrive, pass };
}

const declared = (match) => [
  { name: 'chosen', weight: 3, match },
  { name: 'other', weight: 1 },
];

test.for([
  ['no limits', { groupBy: 'dport' }],
  ['a full buffer', { link: { buffer: '9500B' } }],
  ['a shared buffer', { link: { sharedBuffer: '12p' } }],
  ['loss, delay and jitter', { link: { loss: '20%', delay: '7ms', jitter: '3ms', overhead: 14 } }],
  ['marks', { link: { codel: { interval: '10ms' }, ecn: true, delay: '2ms' } }],
  ['fq_codel', { schedulers: 'fq_codel', link: { buffer: '20p' } }],
  ['a rule on size', { flows: declared({ bytes: '0-999' }) }],
  ['a rule on flags', { flows: declared({ tcpFlags: 'psh' }) }],
  ['too few queues', { top: 1 }],
])('with %s, a super-packet fares as its segments would', async ([, scenario]) => {
  const single = new Excerpt();
  const carry = async (arrivals, split) => {
    const delivered = [[], [], []];
    const keep = ({ data, view, length }) =>
      delivered[view.getUint16(data[0] === 0x45 ? 22 : 42) - 1].push(data.toString('base64', 0, length));
    const { shaper, store, arrive, pass } = rig(scenario, (packet) => {
      for (const index of count(packet.segments)) keep(packet.segmentBytes ? single.copyOf(packet, index) : packet);
    });
    for (const { pauseMs, ...spec } of arrivals) {
      arrive(spec, split);
      pass(pauseMs);
    }
    pass(400);
    expect(store.lentBytes).toBe(0);
    const { unmatched, slots, paced } = shaper;
    const lateness = paced.outbox.latenessNs();
    return { delivered, unmatched, crowdedOut: slots.crowdedOut, lateness, run: await shaper.finish() };
  };
  const arrival = fc.record({
    port: fc.integer({ min: 1, max: 3 }),
    bytes: fc.oneof(fc.integer({ min: 1, max: 40_000 }), fc.constant(20 * (MTU - 52))),
    flags: fc.constantFrom(ACK, ACK | FIN_AND_PUSH),
    pauseMs: fc.nat(30),
  });
  const faresAlike = async (arrivals) => {
    expect(await carry(arrivals)).toEqual(await carry(arrivals, onTheWire));
  };
  await fc.assert(fc.asyncProperty(fc.array(arrival, { minLength: 3, maxLength: 8 }), faresAlike), {
    seed: 1,
    numRuns: 6,
    endOnFailure: true,
  });
});

test('segments that are due together leave as one, from the buffer that they were read into', () => {
  const written = [];
  const sources = new Set();
  const { arrive, pass, store } = rig({ flows: declared({ dport: 1 }) }, ({ view, segments, source }) => {
    written.push([view.getUint16(22), segments]);
    sources.add(source);
  });
  for (const port of [1, 3]) arrive({ port, bytes: 24 * (MTU - 52) });
  pass(16, 8);
  expect(written).toEqual([
    [1, 6],
    [3, 2],
    [1, 6],
    [3, 2],
  ]);
  pass(100);
  const buffers = [store.lend(65_535).data, store.lend(65_535).data];
  expect([...sources].map((source) => buffers.includes(source))).toEqual([true, true]);
});

test('memory is bounded when the link takes only one segment of each super-packet', () => {
  let delivered = 0;
  const { arrive, pass, store, shaper } = rig({ link: { buffer: '1200p' } }, ({ segments }) => (delivered += segments));
  for (const _ of count(30)) arrive({ port: 1, bytes: 40 * (MTU - 52) });
  for (const _ of count(1200)) {
    pass(1);
    arrive({ port: 1, bytes: 20 * (MTU - 52) });
  }
  expect(shaper.paced.link.packets.size).toBeGreaterThanOrEqual(1200);
  expect(store.lentBytes).toBeLessThan(45e6);
  const waiting = shaper.paced.link.packets.size;
  pass(1300);
  expect([delivered, store.lentBytes]).toEqual([1200 + waiting, 0]);
});

test.for([
  [{ link: { rate: '250mbit' } }, false, false],
  [{ link: { rate: '1gbit' } }, true, true],
  [{ link: { rate: '1gbit' }, reverse: { rate: '10mbit' } }, true, false],
  [{ up: { rate: '10mbit' }, down: { rate: '1gbit' } }, false, true],
])('%j takes super-packets on the way there: %s, and back: %s', ([scenario, there, back]) => {
  expect(offloadsOf(planLive(studyOf({ ...scenario, schedulers: 'wfq' })))).toEqual({
    from: { reads: there, writes: back },
    to: { reads: back, writes: there },
  });
});

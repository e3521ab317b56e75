import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/input/capture/link-types.js';
import { addressBytes, writeHeader } from '../../src/node/live/ends/ip.js';
import { Goodput } from '../../src/node/live/goodput.js';
import { Packet } from '../../src/node/live/packet.js';

function segment(sequence, bytes, { port = 1, flags = 0x10, isReply = false } = {}) {
  const packet = new Packet(Buffer.alloc(60 + bytes), LinkType.Raw);
  const order = (pair) => (isReply ? pair.toReversed() : pair);
  const [source, destination] = order(['fd00::1', 'fd00::2']).map(addressBytes);
  const tcp = writeHeader(packet, { source, destination, protocol: 6 }, 20 + bytes);
  for (const [index, number] of order([port, 80]).entries()) packet.view.setUint16(tcp + 2 * index, number);
  packet.view.setUint32(tcp + 4, sequence);
  packet.view.setUint16(tcp + 12, 0x5000 | flags);
  return packet.holding(tcp + 20 + bytes);
}

function carry(goodput, packet, fromSecond = 0, toSecond = 1, flow = 'a') {
  goodput.offered(packet, fromSecond * 1e9, flow);
  goodput.delivered(packet, toSecond * 1e9);
}

test('each byte counts once, in whatever order and overlap it comes, across the wrap of sequence numbers', () => {
  const pieces = fc.array(fc.tuple(fc.nat(200), fc.integer({ min: 1, max: 30 })), { minLength: 1, maxLength: 30 });
  const countsOnce = (all) => {
    const goodput = new Goodput();
    for (const [at, bytes] of all) carry(goodput, segment(2 ** 32 - 100 + at, bytes));
    const distinct = new Set(all.flatMap(([at, bytes]) => Array.from({ length: bytes }, (_, step) => at + step)));
    expect(goodput.read().bytes).toBe(distinct.size);
  };
  fc.assert(fc.property(pieces, countsOnce), { seed: 1 });
});

test('the time leaves out pauses between connections, and a control connection beside a transfer', () => {
  const goodput = new Goodput();
  carry(goodput, segment(0, 50, { port: 9 }), 0, 1);
  carry(goodput, segment(0, 50_000, { port: 1 }), 2, 4);
  carry(goodput, segment(0, 50_000, { port: 2 }), 3, 5);
  carry(goodput, segment(0, 49_900, { port: 3 }), 8, 9);
  carry(goodput, segment(50, 50, { port: 9 }), 9, 10);
  const transfer = { bytes: 150_000, durationNs: 4e9, goodputBps: 300_000 };
  expect(goodput.read()).toEqual({ ...transfer, flows: [{ name: 'a', ...transfer }] });
});

test('what is only offered does not count, a new connection on old ports does, and a reply finds its flow', () => {
  const goodput = new Goodput();
  goodput.offered(segment(1000, 100), 0, 'a');
  expect(goodput.read()).toBeUndefined();
  carry(goodput, segment(1000, 100));
  carry(goodput, segment(999, 0, { flags: 2 }));
  carry(goodput, segment(1000, 100));
  expect(goodput.read().bytes).toBe(200);
  expect([1, 2].map((port) => goodput.flowAnsweredBy(segment(0, 0, { port, isReply: true })))).toEqual(['a', 'other']);
});

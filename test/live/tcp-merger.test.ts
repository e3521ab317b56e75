import { expect, test } from 'vitest';
import { LinkType } from '../../src/input/capture/link-types.js';
import { addressBytes, writeChecksum, writeHeader } from '../../src/node/live/ends/ip.js';
import { OFFLOAD_HEADER_BYTES, TcpMerger } from '../../src/node/live/ends/tcp-merger.js';
import { Packet } from '../../src/node/live/packet.js';

/** A TCP segment from `port` whose payload is `text`. */
function segment(port, sequence, text, { flags = 0x10, trafficClass = 0, damaged = false } = {}) {
  const packet = new Packet(Buffer.alloc(200), LinkType.Raw).holding(60 + text.length);
  const header = { source: addressBytes('fd00::1'), destination: addressBytes('fd00::2'), protocol: 6, trafficClass };
  writeHeader(packet, header, 20 + text.length);
  packet.data.writeUInt16BE(port, 40);
  packet.data.writeUInt32BE(sequence, 44);
  packet.data.set([0x50, flags], 52);
  packet.data.write(text, 60);
  writeChecksum(packet, 40, packet.length, header);
  if (damaged) packet.data[56] ^= 1;
  return packet;
}

test.for([
  ['consecutive segments', [segment(1, 2 ** 32 - 2, 'ab'), segment(1, 0, 'cd'), segment(1, 2, 'e')], ['abcde']],
  ['two connections', [segment(1, 0, 'a'), segment(2, 0, 'x'), segment(1, 1, 'b'), segment(2, 1, 'y')], ['ab', 'xy']],
  ['a gap', [segment(1, 0, 'a'), segment(1, 2, 'c'), segment(1, 1, 'b')], ['a', 'c', 'b']],
  ['a short segment', [segment(1, 0, 'ab'), segment(1, 2, 'c'), segment(1, 3, 'de')], ['abc', 'de']],
  ['a FIN', [segment(1, 0, 'a'), segment(1, 1, 'b', { flags: 0x11 })], ['a', 'b']],
  ['a congestion mark', [segment(1, 0, 'a'), segment(1, 1, 'b', { trafficClass: 3 })], ['a', 'b']],
  ['a bad checksum', [segment(1, 0, 'a'), segment(1, 1, 'b', { damaged: true }), segment(1, 2, 'c')], ['a', 'b', 'c']],
])('merging with %s', ([, packets, expected]) => {
  const written = [];
  const merger = new TcpMerger((frame, length) =>
    written.push(frame.toString('latin1', OFFLOAD_HEADER_BYTES + 60, length)),
  );
  for (const packet of packets) merger.add(packet);
  merger.flush();
  expect(written).toEqual(expected);
});

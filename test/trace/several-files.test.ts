import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { openInput } from '../../src/node/files/input-file.js';
import { bytes, EPOCH, ethernet, ipv4, MS, pcap, pcapng, SECOND, udp, YEAR } from '../capture/packets.js';
import { scratch } from '../support/cli.js';
import { pieces, piped, scan, scanFiles, scanInputs } from './scanned.js';

/** 120 packets of 1,000 bytes, over longer than the window of reordering. */
const RECORDS = Array.from({ length: 120 }, (_, id) => ({
  ns: EPOCH + BigInt(id) * 100n * MS,
  data: ethernet(ipv4({ id }, udp(id % 7, 9))),
  wire: 1000,
}));
const [FIRST, SECOND_THIRD, LAST] = [0, 40, 80].map((start) => RECORDS.slice(start, start + 40));
const dealt = (hand) => RECORDS.filter((_, i) => i % 3 === hand);

function asPcapng(records, little = true) {
  const ng = pcapng(little);
  return bytes(
    ng.section(),
    ng.device({ resolution: 9 }),
    ...records.map((record) => ng.packet({ ...record, ticks: record.ns })),
  );
}
const asRawIp = (records) =>
  pcap(
    records.map((record) => ({ ...record, data: record.data.subarray(14) })),
    { linkType: 101 },
  );

const SETS = {
  rotated: [pcap(FIRST), pcap(SECOND_THIRD), pcap(LAST)],
  'out of order': [pcap(LAST), pcap(FIRST), pcap([]), pcap(SECOND_THIRD)],
  overlapping: [pcap(dealt(2)), pcap(dealt(0)), pcap(dealt(1))],
  'of three kinds of pcap': [pcap(LAST, { little: false }), pcap(FIRST, { nano: true }), asRawIp(SECOND_THIRD)],
  pcapng: [asPcapng(LAST), asPcapng(FIRST, false), asPcapng(SECOND_THIRD)],
  'of both formats': [pcap(dealt(1)), asPcapng(dealt(2), false), pcap(dealt(0))],
  gzipped: [asPcapng(SECOND_THIRD), pcap(LAST), pcap(FIRST)].map((file) => gzipSync(file)),
};

test.for(Object.keys(SETS))('files %s are one capture, given apart, joined or piped', async (name) => {
  const whole = await scan(pcap(RECORDS));
  const joined = Buffer.concat(SETS[name]);
  const ways = [await scanFiles({ ...SETS[name] }), await scan(joined), await scanInputs([piped(pieces(joined, 7))])];
  for (const { trace, packets, flows, warnings } of ways) {
    expect(trace).toMatchObject({ packets: 120, bytes: 120_000, start: whole.trace.start });
    expect(packets).toEqual(whole.packets);
    expect(Object.entries(flows)).toEqual(Object.entries(whole.flows));
    expect(warnings).toBe('');
  }
});

test('each file has its hash, and is opened once, after the one before is closed', async () => {
  const files = RECORDS.map((record) => pcap([record])).reverse();
  const path = scratch({ ...files });
  const events = [];
  const opener = (_, i) => async () => {
    events.push('open');
    const input = await openInput(path(`${i}`));
    return { ...input, close: () => input.close(events.push('close')) };
  };
  const { trace } = await scanInputs(files.map(opener));
  expect(events).toEqual(files.flatMap(() => ['open', 'close']));
  expect(trace.files.map(({ path, sha256 }) => [basename(path), sha256])).toEqual(
    files.map((file, i) => [`${i}`, createHash('sha256').update(file).digest('hex')]),
  );
});

test('equal stamps on both sides of a rotation keep their order', async () => {
  const file = (...records) => pcap(records.map(([ms, wire]) => ({ ns: EPOCH + ms * MS, wire })));
  const { packets } = await scanFiles({ b: file([1n, 102], [2n, 103]), a: file([0n, 100], [1n, 101]) });
  expect(packets.map((packet) => packet.bytes)).toEqual([100, 101, 102, 103]);
});

test('a wild stamp is judged in its own file, which is named', async () => {
  const wild = LAST.with(0, { ...LAST[0], ns: EPOCH - YEAR });
  const { trace, packets, warnings } = await scanFiles({ a: pcap(FIRST), b: pcap(wild) });
  expect(trace).toMatchObject({ outOfOrder: 1, spanNs: 11.9e9 });
  expect(packets[40].ns).toBe(8100n * MS);
  expect(warnings).toMatch(/^\S+\/b: timestamps are wild[^\n]*\(first: packet 1\)[^\n]*$/);
});

test('a section without stamps arrives with its neighbour', async () => {
  const ng = pcapng();
  const { trace } = await scan(bytes(asPcapng(FIRST), ng.section(), ng.device(), ng.simple()));
  expect(trace).toMatchObject({ packets: 41, spanNs: 3.9e9 });
});

test('a stamp that looks like a magic number starts no file', async () => {
  const records = [0x4d3cb2a0n, 0x4d3cb2a1n].map((seconds) => ({ ns: seconds * SECOND + 0x40002n * 1000n }));
  expect((await scan(pcap(records))).trace).toMatchObject({ packets: 2, spanNs: 1e9 });
});

test('an empty file is passed over, and trouble in many files is told of the first few', async () => {
  const cut = RECORDS.slice(0, 10).map((record) => pcap([record, record]).subarray(0, -1));
  const { trace, warnings } = await scanFiles({ ...cut, empty: '' });
  expect(trace.packets).toBe(10);
  expect(warnings).toMatch(
    /^\S+\/0: .*cut off.*\n.*\n\S+\/2: .* 7 more files\n\S+\/empty: it is empty, and is left out$/,
  );
});

test.for([
  [{ a: pcap(FIRST), b: bytes(pcap([]), Buffer.alloc(16, 0xff)) }, /\/b: byte 24, after 0 packets/],
  [{ a: pcap(FIRST), b: 'time,flow,bytes\n0,a,1\n' }, /\/b: a packet CSV cannot be merged/],
  [{ a: '', b: '' }, /\/a and 1 more: every input is empty/],
])('a refusal names its file: %#', async ([files, message]) => {
  await expect(scanFiles(files)).rejects.toThrow(message);
});

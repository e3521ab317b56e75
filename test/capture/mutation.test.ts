// Damaged input must give a result or an InputError: no other exception, no hang, no runaway allocation.
// For a long run: MUTATIONS=20000 MUTATION_SEED=7 npx vitest run test/capture/mutation
import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../src/common/errors.js';
import { viewOf } from '../../src/input/capture/frame.js';
import { wireSize } from '../../src/input/capture/wire-size.js';
import { Classifier } from '../../src/input/flows/classifier.js';
import { FLOW_BY } from '../../src/input/flows/flow-by.js';
import { Fingerprint } from '../../src/input/trace/fingerprint.js';
import { scratch } from '../support/cli.js';
import { packetsOf, scanPath } from '../trace/scanned.js';
import { LZ4_SAMPLE, ZSTD_SAMPLE } from './compressed.js';
import { bytes, cooked, ENCAPSULATIONS, EPOCH, ethernet, ipv4, ipv6, MS, pcap, pcapng, tcp, udp } from './packets.js';

const numRuns = Number(process.env.MUTATIONS ?? 400);
const seed = Number(process.env.MUTATION_SEED ?? 1);
const timeout = 300_000 + 20 * numRuns;

const PACKETS = [
  ipv4({ proto: 6, options: '01010100' }, tcp(1, 2, 200)),
  ipv4({ id: 1, fragment: 100 }),
  ipv4({ id: 1, fragment: 0x2000 }),
  ipv6({ proto: 0 }, bytes('2c00 000000000000', '1100 0001 00000009', udp())),
  ipv6({}, udp(1, 2, 200)),
];
const records = PACKETS.map((ip, i) => ({ ns: EPOCH + BigInt(i) * MS, data: ethernet(ip) }));

function section(little) {
  const blocks = pcapng(little);
  const packets = records.map(({ ns, data }, i) => blocks.packet({ device: i % 2, ticks: ns, data }));
  const devices = [1, 2].map(() => blocks.device({ resolution: 9 }));
  return bytes(blocks.section(), ...devices, ...packets, blocks.simple());
}

const FILES = {
  pcap: pcap(records),
  'big-endian pcap': pcap(records, { little: false, nano: true }),
  pcapng: bytes(section(true), section(false)),
  'cooked pcap': pcap(
    PACKETS.flatMap((ip) => [1, 2].map((index) => ({ ns: EPOCH, data: cooked(2, { index }, ip) }))),
    { linkType: 276 },
  ),
  'joined file': bytes(pcap(records), section(true), pcap(records, { little: false })),
  gzip: gzipSync(pcap(records)),
  zstd: ZSTD_SAMPLE,
  lz4: LZ4_SAMPLE,
  csv: Buffer.from('time,flow,bytes\n0.5,"a,b",100\n250ms,c,1500\n1e-3,c,64\n'),
};

/** The values that break length and offset arithmetic, or any at all. */
const patch = fc.oneof(
  fc.constantFrom('00', 'ff', '80', '00000000', 'ffffffff', 'ffffff7f', '7fffffff', '00000001', '0c000000').map(bytes),
  fc.uint8Array({ minLength: 1, maxLength: 4 }),
);

function mutationsOf(original) {
  const edit = fc.record({
    at: fc.noBias(fc.nat(original.length)),
    kind: fc.constantFrom('overwrite', 'overwrite', 'overwrite', 'overwrite', 'insert', 'delete', 'cut'),
    patch,
  });
  const apply = (data, { at, kind, patch }) => {
    const inserted = kind === 'overwrite' || kind === 'insert' ? patch : [];
    const resume = { overwrite: at + patch.length, insert: at, delete: at + patch.length, cut: data.length }[kind];
    return bytes(data.subarray(0, at), inserted, data.subarray(resume));
  };
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) => edits.reduce(apply, original));
}

test.for(Object.keys(FILES))('a damaged %s is read or refused', { timeout }, async (format) => {
  const path = scratch()('input');
  const outcomes = new Set();
  const settings = fc.constantFrom({}, { mtu: 100, keepFrames: true });
  const property = fc.asyncProperty(mutationsOf(FILES[format]), settings, async (content, options) => {
    writeFileSync(path, content);
    const trace = await scanPath(path, { rules: [], flowBy: '5tuple', warn() {}, ...options }).catch((error) => {
      if (!(error instanceof InputError)) throw error;
    });
    outcomes.add(trace ? 'read' : 'refused');
    if (!trace) return;
    const packets = packetsOf(trace);
    trace.close();
    expect(packets.length).toBe(trace.packets);
    expect(packets.reduce((sum, packet) => sum + packet.bytes, 0)).toBe(trace.bytes);
    expect(packets.every(({ ns, bytes }, i) => bytes > 0 && ns >= (packets[i - 1]?.ns ?? 0n))).toBe(true);
  });
  await fc.assert(property, { numRuns, seed });
  expect([...outcomes].sort()).toEqual(['read', 'refused']);
  expect(process.memoryUsage().arrayBuffers).toBeLessThan(2 ** 30);
});

test('damaged headers are classified without a look past the captured bytes', { timeout }, () => {
  const classifiers = FLOW_BY.map(
    (flowBy) => new Classifier({ rules: [{ src: ['fd00::/8'], dport: [[0, 9]] }], flowBy }),
  );
  const fingerprint = new Fingerprint();
  const frames = ENCAPSULATIONS.flatMap(([, linkType, header]) =>
    PACKETS.map((ip) => fc.tuple(fc.constant(linkType), mutationsOf(bytes(header, ip.subarray(0, 64))))),
  );
  const property = fc.property(fc.oneof(...frames), fc.constantFrom(...classifiers), ([linkType, data], classifier) => {
    // The view ends with the packet, so that any read beyond it throws.
    const key = classifier.classify(viewOf(data), 0, data.length, linkType);
    fingerprint.take(viewOf(data), 0, data.length, 1500, linkType);
    expect(wireSize(viewOf(data), 0, data.length, 1500, linkType)).toBeGreaterThanOrEqual(0);
    expect(classifier.name(key)).not.toMatch(/undefined|NaN|^$/);
  });
  fc.assert(property, { numRuns: 25 * numRuns, seed });
});

test('every frame can be cut at every length', () => {
  const classifier = new Classifier({ rules: [] });
  for (const [, linkType, header] of ENCAPSULATIONS) {
    for (const data of PACKETS.map((ip) => bytes(header, ip))) {
      for (let length = 0; length <= data.length; length++) {
        expect(classifier.classify(viewOf(data.subarray(0, length)), 0, length, linkType)).toBe(0);
      }
    }
  }
});

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { needsTools } from '../support/needs.js';
import { pieces, piped, scan, scanInputs } from '../trace/scanned.js';
import { LZ4_SAMPLE, SAMPLE, ZSTD_SAMPLE } from './compressed.js';
import { bytes, EPOCH, ethernet, ipv4, MS, pcap, u32 } from './packets.js';

const SKIPPABLE = bytes('532a4d18', u32(5, true), '0102030405');

describe.for([
  ['zstd', ZSTD_SAMPLE],
  ['lz4', LZ4_SAMPLE],
])('%s', ([name, packed]) => {
  test('gives the same packets, and the hash of the file as it is', async () => {
    const { trace, packets, warnings } = await scan(packed);
    expect(packets).toEqual((await scan(SAMPLE)).packets);
    expect(trace.files[0].sha256).toBe(createHash('sha256').update(packed).digest('hex'));
    expect(warnings).toBe('');
  });

  test('several frames among skippable ones come through a pipe a byte at a time', async () => {
    const content = bytes(SKIPPABLE, packed, SKIPPABLE, packed, SKIPPABLE);
    const { trace, warnings } = await scanInputs([piped(pieces(content, 1))]);
    expect([trace.packets, warnings]).toEqual([16, '']);
  });

  test.for([2, 6, 20])('cut %i bytes into a frame, it is used up to the cut', async (kept) => {
    const { trace, warnings } = await scan(bytes(packed, packed.subarray(0, kept)));
    expect(trace.packets).toBe(8);
    expect(warnings).toContain(`input: the ${name} data is cut off`);
  });

  test('a wrong checksum is refused', async () => {
    await expect(scan(packed.with(-1, packed.at(-1) ^ 1))).rejects.toThrow(`input: the ${name} data is damaged`);
  });

  test('under gzip it opens, and under two it is refused', async () => {
    expect((await scan(gzipSync(packed))).trace.packets).toBe(8);
    await expect(scan(gzipSync(gzipSync(packed)))).rejects.toThrow('compressed over and over');
  });
});

/** Some records repeat and some are noise, so that there are blocks of every kind. */
const noise = (i) => createHash('shake128', { outputLength: 1400 }).update(`${i}`).digest();
const LONG = pcap(
  Array.from({ length: 600 }, (_, i) => ({
    ns: EPOCH + BigInt(i) * MS,
    data: ethernet(ipv4({}, noise(i < 300 ? i % 9 : i))),
  })),
);
const framesOf = async (content) =>
  (await scan(content, { keepFrames: true })).packets.map(({ frame }) => Buffer.from(frame.data).toString('base64'));

test.for(['zstd', 'zstd --long=24 --no-check', 'lz4', 'lz4 -B4 -BD', 'lz4 -B4 -BX -9', 'lz4 -l'])(
  'what "%s" writes is read, whole or cut',
  async (command, context) => {
    const [tool, ...flags] = command.split(' ');
    needsTools(context, tool);
    const packed = execFileSync(tool, ['-qc', ...flags], { input: LONG });
    const frames = await framesOf(LONG);
    expect(await framesOf(packed)).toEqual(frames);
    const cut = await framesOf(packed.subarray(0, -20_000));
    expect(cut.length).toBeGreaterThan(500);
    expect(cut).toEqual(frames.slice(0, cut.length));
  },
);

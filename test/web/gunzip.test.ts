import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Random } from '../../src/common/random.js';
import { fromChunks } from '../../src/input/byte-source.js';
import { NODE } from '../../src/node/platform.js';
import { BROWSER } from '../../src/web/worker/platform.js';

const random = new Random(1, 'gzip');
const PACKED = gzipSync(Buffer.from(Array.from({ length: 150_000 }, () => random.uniform() * 16)));

async function unpack({ gunzip }, pieces) {
  const [chunks, warnings] = [[], []];
  try {
    for await (const chunk of gunzip(fromChunks(pieces.values()), (text) => warnings.push(text)))
      chunks.push(Buffer.from(chunk));
  } catch ({ message }) {
    return message;
  }
  return { content: Buffer.concat(chunks).toString('base64'), warnings };
}

test.for([
  ['whole', [PACKED]],
  ['in two members', [Buffer.concat([PACKED, PACKED])]],
  ['in two members that are read apart', [PACKED, PACKED]],
  ['padded', [PACKED, new Uint8Array(100)]],
  ['cut off', [PACKED.subarray(0, 50_000)]],
  ['with a wrong checksum', [PACKED.with(-6, PACKED.at(-6) ^ 1)]],
])('gzip %s is read as by zlib', async ([, pieces]) => {
  expect(await unpack(BROWSER, pieces)).toEqual(await unpack(NODE, pieces));
});

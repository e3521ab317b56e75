// What reading a capture needs, from a browser.
import { Inflate, Z_SYNC_FLUSH } from 'pako';
import { InputError, type Warn } from '../../common/errors.js';
import { turnTaker } from '../../common/turns.js';
import type { ByteSource } from '../../input/byte-source.js';
import { GZIP_CUT, gzipDamage } from '../../input/compression/gzip-faults.js';
import { type Input, type Platform, Scratch } from '../../input/platform.js';

/** Deflate expands at most a thousandfold, so this also bounds what one step can produce. */
const STEP_BYTES = 1 << 15;
const BLOCK_BYTES = 1 << 22;
/** A browser hashes only what it holds whole. */
const MOST_HASHED_BYTES = 1 << 28;

/** The browser's own DecompressionStream refuses a file of several members, and loses the end of one that is cut off. */
async function* gunzip(source: ByteSource, warnOfCut: Warn): AsyncGenerator<Uint8Array> {
  const input = new Uint8Array(STEP_BYTES);
  let member = new Inflate();
  for (let count = await source.read(input); count > 0; count = await source.read(input)) {
    // Zeros after the end are padding.
    if (member.ended && input[0] === 0) return;
    if (member.ended) member = new Inflate();
    const inflated: Uint8Array[] = [];
    member.onData = (chunk) => inflated.push(chunk);
    member.push(input.subarray(0, count), Z_SYNC_FLUSH);
    yield* inflated;
    if (member.err) throw gzipDamage(member.msg);
  }
  if (!member.ended) warnOfCut(GZIP_CUT);
}

export const BROWSER: Platform = { scratch: () => new Scratch(), gunzip };

async function bytesOf(blob: Blob): Promise<Uint8Array<ArrayBuffer>> {
  try {
    return new Uint8Array(await blob.arrayBuffer());
  } catch {
    throw new InputError('it cannot be read, or has changed since it was opened; open it again');
  }
}

async function sha256(file: File): Promise<string | undefined> {
  // A page served over plain HTTP has no crypto.subtle.
  if (!crypto.subtle || file.size > MOST_HASHED_BYTES) return undefined;
  const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', await bytesOf(file)));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

export function inputOf(file: File, onProgress: (fraction: number) => void): Input {
  let position = 0;
  let block = new Uint8Array(0);
  const takeTurn = turnTaker(() => onProgress(position / file.size));
  return {
    path: file.name,
    isFile: true,
    async read(target) {
      await takeTurn();
      if (block.length === 0) block = await bytesOf(file.slice(position, position + BLOCK_BYTES));
      const count = Math.min(block.length, target.length);
      target.set(block.subarray(0, count));
      block = block.subarray(count);
      position += count;
      return count;
    },
    async finish() {
      const hash = await sha256(file);
      return () => hash;
    },
  };
}

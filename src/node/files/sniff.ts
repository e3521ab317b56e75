import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { HEAD_BYTES } from '../../input/byte-source.js';
import { startsLikeTrace } from '../../input/sniff.js';
import { onFile } from './file-errors.js';

function readHead(path: string): Uint8Array {
  const descriptor = openSync(path, 'r');
  try {
    const buffer = new Uint8Array(HEAD_BYTES);
    return buffer.subarray(0, readSync(descriptor, buffer, 0, HEAD_BYTES, 0));
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Whether `path` is for `scanTrace` rather than a scenario, by its content. That is so for whatever is not text, since
 * `scanTrace` can best say what is wrong with it, and for a pipe, which cannot be looked into without using it up.
 */
export function looksLikeTrace(path: string): boolean {
  if (path === '-') return true;
  const stats = onFile('read', path, () => statSync(path));
  if (!stats.isFile() && !stats.isDirectory()) return true;
  return startsLikeTrace(onFile('read', path, () => readHead(path)));
}

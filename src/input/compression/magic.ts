import { viewOf } from '../capture/frame.js';

export const LZ4_MAGIC = 0x184d2204;
export const LZ4_LEGACY_MAGIC = 0x184c2102;

/** zstd and lz4 share the magic numbers of the frames that a decoder passes over. */
export function isSkippable(magic: number): boolean {
  return magic >>> 4 === 0x184d2a5;
}

/** What follows the skippable frames at the start of `head`. */
export function afterSkippable(head: Uint8Array): Uint8Array {
  const view = viewOf(head);
  let at = 0;
  while (at + 8 <= head.length && isSkippable(view.getUint32(at, true))) at += 8 + view.getUint32(at + 4, true);
  return head.subarray(at);
}

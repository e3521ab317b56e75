// The LZ4 block format: doc/lz4_Block_format.md in https://github.com/lz4/lz4.

const LEAST_MATCH = 4;
/** From this length on, a built-in copy is quicker than a loop. */
const LONG_COPY = 32;

/**
 * Decodes `block` into `output` from `start` on, and returns where that ends, or -1 for damage. Matches may reach back
 * before `start`. A block that is cut short gives the bytes before the cut.
 */
export function decodeBlock(block: Uint8Array, output: Uint8Array, start: number): number {
  let from = 0;
  let to = start;
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more && from < block.length; more = block[from++] === 255) length += block[from];
    return length;
  };
  while (from < block.length) {
    const token = block[from++];
    const literals = Math.min(lengthFrom(token >> 4), block.length - from);
    if (to + literals > output.length) return -1;
    if (literals >= LONG_COPY) output.set(block.subarray(from, from + literals), to);
    else for (let i = 0; i < literals; i++) output[to + i] = block[from + i];
    from += literals;
    to += literals;
    if (from + 2 > block.length) break;
    const distance = block[from++] | (block[from++] << 8);
    const length = lengthFrom(token & 15) + LEAST_MATCH;
    if (distance === 0 || distance > to || to + length > output.length) return -1;
    if (length >= LONG_COPY && distance >= length) output.copyWithin(to, to - distance, to - distance + length);
    else for (let i = to; i < to + length; i++) output[i] = output[i - distance];
    to += length;
  }
  return to;
}

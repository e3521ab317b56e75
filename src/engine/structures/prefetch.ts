/** Below this, an array stays in the processor's cache anyway. */
const LARGE_BYTES = 1 << 19;
/** Takes the sum of what was read, or the compiler would leave the reads out. */
const sink = new Float64Array(1);

/**
 * Reads the rows of `table` that `rows[from]` up to `rows[to]` name. With very many flows, each row is a cache miss;
 * here the processor waits for many at once, and the real work that follows finds them in its cache.
 */
export function prefetch(table: Float64Array, width: number, rows: Int32Array, from: number, to: number): void {
  if (table.byteLength < LARGE_BYTES) return;
  let sum = 0;
  for (let i = from; i < to; i++) sum += table[rows[i] * width] + table[rows[i] * width + (width >> 1)];
  sink[0] = sum;
}

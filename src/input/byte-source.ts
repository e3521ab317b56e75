/** Bytes in order, from a file, a pipe or a decompressor. */
export interface ByteSource {
  /** Fills the start of `target`, and returns how many bytes that took: 0 only at the end. */
  read(target: Uint8Array): Promise<number>;
}

/** A source of `chunks`, and then of whatever `rest` holds. */
export function fromChunks(chunks: Iterator<Uint8Array> | AsyncIterator<Uint8Array>, rest?: ByteSource): ByteSource {
  let chunk: Uint8Array = new Uint8Array(0);
  return {
    async read(target) {
      while (chunk.length === 0) {
        const next = await chunks.next();
        if (next.done) return rest ? rest.read(target) : 0;
        chunk = next.value;
      }
      const count = Math.min(chunk.length, target.length);
      target.set(chunk.subarray(0, count));
      chunk = chunk.subarray(count);
      return count;
    },
  };
}

type Enough = (bytes: Uint8Array) => boolean;

/** How much of an input is looked at to tell its format. */
export const HEAD_BYTES = 1 << 16;

/** Reads until `target` is full, the source ends, or the bytes so far are `enough`. Returns how many there are. */
export async function fill(source: ByteSource, target: Uint8Array, enough?: Enough): Promise<number> {
  let filled = 0;
  while (filled < target.length) {
    const count = await source.read(target.subarray(filled));
    filled += count;
    if (count === 0 || enough?.(target.subarray(0, filled))) break;
  }
  return filled;
}

/** The first bytes of `source`, and a source that still starts with them. */
export async function peek(source: ByteSource, enough: Enough): Promise<{ head: Uint8Array; source: ByteSource }> {
  const buffer = new Uint8Array(HEAD_BYTES);
  const head = buffer.subarray(0, await fill(source, buffer, enough));
  return { head, source: fromChunks([head].values(), source) };
}

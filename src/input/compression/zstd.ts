// Zstandard (RFC 8878), decoded by the reference library as WebAssembly.
import { ZSTDDecoder } from 'zstddec/stream';
import { InputError, type Warn } from '../../common/errors.js';
import type { ByteSource } from '../byte-source.js';

/** The largest block. */
const STEP_BYTES = 1 << 17;
/** ZSTD_inBuffer and ZSTD_outBuffer are three words each: an address, a size and a position. */
const Word = { InputPosition: 2, OutputPosition: 5, Count: 6 } as const;
/** ZSTD_error_frameParameter_windowTooLarge, negated as the library returns it. */
const WINDOW_TOO_LARGE = -16;

interface Libzstd {
  memory: WebAssembly.Memory;
  malloc(bytes: number): number;
  free(address: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  /** 0 at the end of a frame, and negative for an error. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

/** The package's own loop cannot wait for input and never ends on damaged data, so the library is called directly. */
const library = new Promise<Libzstd>((resolve, reject) => {
  class Loader extends ZSTDDecoder {
    override _init(loaded: WebAssembly.WebAssemblyInstantiatedSource): void {
      super._init(loaded);
      resolve(loaded.instance.exports as unknown as Libzstd);
    }
  }
  new Loader().init().catch(reject);
});

function failure(code: number): InputError {
  return new InputError(
    code === WINDOW_TOO_LARGE
      ? 'the zstd data needs a window above 128 MiB; unpack it first with: zstd -d --long=31'
      : 'the zstd data is damaged, or needs a dictionary; get a fresh copy of the file, or unpack it with zstd -d',
  );
}

export async function* unpack(source: ByteSource, warnOfCut: Warn): AsyncGenerator<Uint8Array> {
  const zstd = await library;
  const context = zstd.ZSTD_createDCtx();
  const buffers = zstd.malloc(4 * Word.Count + 2 * STEP_BYTES);
  const input = buffers + 4 * Word.Count;
  const output = input + STEP_BYTES;
  // A view of the memory does not outlast its growth.
  const words = (): Uint32Array => new Uint32Array(zstd.memory.buffer, buffers, Word.Count);
  const packed = new Uint8Array(STEP_BYTES);
  const unpacked = new Uint8Array(STEP_BYTES);
  let status = 0;
  try {
    for (let count = await source.read(packed); count > 0; count = await source.read(packed)) {
      new Uint8Array(zstd.memory.buffer).set(packed.subarray(0, count), input);
      for (let position = 0, full = false; position < count || full; ) {
        words().set([input, count, position, output, STEP_BYTES, 0]);
        status = zstd.ZSTD_decompressStream(context, buffers + 12, buffers);
        if (status < 0) throw failure(status);
        const produced = words()[Word.OutputPosition];
        position = words()[Word.InputPosition];
        full = produced === STEP_BYTES && status > 0;
        unpacked.set(new Uint8Array(zstd.memory.buffer, output, produced));
        yield unpacked.subarray(0, produced);
      }
    }
  } finally {
    zstd.free(buffers);
    zstd.ZSTD_freeDCtx(context);
  }
  if (status > 0) warnOfCut('the zstd data is cut off; it is used up to the last whole block');
}

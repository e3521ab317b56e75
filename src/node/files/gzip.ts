import type { Warn } from '../../common/errors.js';
import type { ByteSource } from '../../input/byte-source.js';
import { GZIP_CUT, gzipDamage } from '../../input/compression/gzip-faults.js';

/** Deflate expands at most a thousandfold, so this also bounds what one step can produce. */
const STEP_BYTES = 1 << 15;

export async function* gunzip(source: ByteSource, warnOfCut: Warn): AsyncGenerator<Uint8Array> {
  const { createGunzip } = await import('node:zlib');
  const stream = createGunzip({ chunkSize: 1 << 18 });
  // Collected by hand: a stream that fails drops what it has buffered, and a cut file is to be used up to the cut.
  const inflated: Uint8Array[] = [];
  stream.on('data', (chunk) => inflated.push(chunk));
  let failure: NodeJS.ErrnoException | undefined;
  stream.on('error', (error) => {
    failure = error;
  });
  let stepDone = (): void => {};
  stream.on('close', () => stepDone());

  const input = new Uint8Array(STEP_BYTES);
  while (!stream.destroyed) {
    const count = await source.read(input);
    const step = new Promise<void>((resolve) => {
      stepDone = resolve;
      if (stream.destroyed) resolve();
      else if (count === 0) stream.end();
      else stream.write(input.subarray(0, count), () => resolve());
    });
    // The caller parses the last step's bytes while another thread inflates this one.
    yield* inflated.splice(0);
    await step;
  }
  yield* inflated;
  const error = failure ?? stream.errored;
  if (!error) return;
  if ('code' in error && error.code === 'Z_BUF_ERROR') warnOfCut(GZIP_CUT);
  else throw gzipDamage(error.message);
}

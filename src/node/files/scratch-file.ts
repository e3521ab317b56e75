import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EnvironmentError } from '../../common/errors.js';
import { Scratch } from '../../input/platform.js';

const MEMORY_BYTES = 4 * 2 ** 20;

function onScratch<T>(operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const cause = error instanceof Error ? error.message : error;
    throw new EnvironmentError(
      `cannot keep a temporary file in ${tmpdir()} (${cause}); free some space, or set TMPDIR to another folder`,
    );
  }
}

/** Unlinked at once, so that nothing is left behind however the process ends. */
function openNameless(): number {
  const path = join(tmpdir(), `fairlink-${process.pid}-${Math.random().toString(36).slice(2)}`);
  const descriptor = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return descriptor;
}

/** In memory while the bytes are few, and then in a temporary file. */
export class ScratchFile extends Scratch {
  private descriptor: number | undefined;

  override write(bytes: Uint8Array, position = this.size): void {
    const end = position + bytes.length;
    if (this.descriptor === undefined && end > MEMORY_BYTES) {
      this.descriptor = onScratch(openNameless);
      this.write(this.memory.subarray(0, this.size), 0);
      this.memory = new Uint8Array(0);
    }
    const { descriptor } = this;
    if (descriptor === undefined) super.write(bytes, position);
    for (let done = 0; descriptor !== undefined && done < bytes.length; ) {
      done += onScratch(() => writeSync(descriptor, bytes, done, bytes.length - done, position + done));
    }
    this.size = Math.max(this.size, end);
  }

  override read(target: Uint8Array, position: number): void {
    const { descriptor } = this;
    const count = Math.min(target.length, this.size - position);
    if (descriptor === undefined) super.read(target, position);
    for (let done = 0; descriptor !== undefined && done < count; ) {
      done += onScratch(() => readSync(descriptor, target, done, count - done, position + done));
    }
  }

  override close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    super.close();
  }
}

// What reading needs of the machine. Node hands in temporary files and zlib; a browser does without both.

import type { Warn } from '../common/errors.js';
import { grown } from '../engine/structures/grow.js';
import type { ByteSource } from './byte-source.js';

/** A file, a pipe or bytes in memory, open for reading once. */
export interface Input extends ByteSource {
  /** As the user gave it: "-" for standard input. */
  readonly path: string;
  /** Set for a file: it has an end, and opening it again gives the same bytes. Anything else is read as a pipe. */
  readonly isFile?: boolean;
  /** Reads whatever is left, and returns a function that gives the hash of the whole, even after `close`. */
  finish?(): Promise<() => string | undefined>;
  close?(): void;
}

export type OpenInput = () => Input | Promise<Input>;

/** A decompressor. Each chunk lasts until the next is asked for. */
export type Unpack = (source: ByteSource, warnOfCut: Warn) => AsyncGenerator<Uint8Array>;

export function isStandardInput(path: string): boolean {
  return path === '-' || path === '/dev/stdin';
}

export interface Platform {
  scratch(): Scratch;
  gunzip?: Unpack;
}

/** Bytes to be read back later, kept in memory. */
export class Scratch {
  size = 0;
  protected memory = new Uint8Array(0);

  write(bytes: Uint8Array, position = this.size): void {
    const end = position + bytes.length;
    if (end > this.memory.length) this.memory = grown(this.memory, end);
    this.memory.set(bytes, position);
    this.size = Math.max(this.size, end);
  }

  /** Fills `target` from `position` on, as far as there are bytes. */
  read(target: Uint8Array, position: number): void {
    if (position >= this.size) throw new Error('the trace is closed, or has nothing at this position');
    target.set(this.memory.subarray(position, Math.min(position + target.length, this.size)));
  }

  close(): void {
    this.memory = new Uint8Array(0);
    this.size = 0;
  }
}

import {
  closeSync,
  fstatSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../../common/errors.js';
import type { Output } from '../../common/output.js';
import { onFile } from './file-errors.js';

const STDOUT = 1;
const BUFFER_BYTES = 1 << 18;
const unfinished = new Set<OutputFile>();

function discardUnfinished(): void {
  for (const file of unfinished) file.discard();
}

function statIfPresent(path: string): Stats | undefined {
  try {
    return statSync(path === '-' ? '/dev/stdin' : path);
  } catch {
    return undefined;
  }
}

/** Whether `path` is the file or pipe that stdout goes to. A terminal or /dev/null can take both. */
export function isStandardOutput(path: string | undefined): boolean {
  const stats = path === undefined ? undefined : statIfPresent(path);
  if (!stats || stats.isCharacterDevice()) return false;
  const { dev, ino } = fstatSync(STDOUT);
  return stats.dev === dev && stats.ino === ino;
}

/** Whether `path` is written to as it stands, and not replaced by a new file. */
export function isStream(path: string): boolean {
  const stats = statIfPresent(path);
  return stats !== undefined && !stats.isDirectory() && (!stats.isFile() || isStandardOutput(path));
}

/** Refuses outputs that would replace an input or each other, by whatever name or link. */
export function checkOutputs(outputs: readonly (string | undefined)[], inputs: readonly (string | undefined)[]): void {
  const identity = (path: string): string | undefined => {
    const stats = statIfPresent(path);
    if (!stats) return resolve(path);
    return stats.isFile() || stats.isFIFO() ? `${stats.dev}:${stats.ino}` : undefined;
  };
  const taken = new Map(
    inputs.filter((path) => path !== undefined).map((path) => [identity(path), `the input ${path}`]),
  );
  for (const path of outputs.filter((output) => output !== undefined)) {
    if (path === '-') throw new InputError('an output cannot be "-"; name a file, or /dev/stdout');
    const id = identity(path);
    if (id && taken.has(id))
      throw new InputError(`writing ${path} would replace ${taken.get(id)}; choose another name`);
    taken.set(id, `the output ${path}`);
  }
}

/** A file that appears whole at `commit`, or not at all. Devices and pipes are written directly. */
export class OutputFile implements Output {
  private readonly buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  private buffered = 0;
  private readonly target: string;
  private readonly draft: string | undefined;
  private descriptor: number | undefined;

  constructor(readonly path: string) {
    const existing = statIfPresent(path);
    const behindStdout = existing?.isFile() && isStandardOutput(path);
    const direct = behindStdout || existing?.isFile() === false;
    this.target = existing && !direct ? realpathSync(path) : path;
    const draftName = `.${basename(this.target).slice(0, 64)}.${Math.random().toString(36).slice(2)}.tmp`;
    this.draft = direct ? undefined : join(dirname(this.target), draftName);
    // Opened anew, a file behind stdout would get a position of its own, and stderr might write over it.
    this.descriptor = behindStdout
      ? STDOUT
      : onFile('write', path, () => openSync(this.draft ?? path, direct ? 'w' : 'wx', existing?.mode));
    if (unfinished.size === 0) process.on('exit', discardUnfinished);
    unfinished.add(this);
  }

  write(data: string | Uint8Array): void {
    const mostBytes = typeof data === 'string' ? data.length * 3 : data.length;
    if (this.buffered + mostBytes > BUFFER_BYTES) this.flush();
    if (mostBytes > BUFFER_BYTES) {
      this.writeThrough(typeof data === 'string' ? Buffer.from(data) : data);
    } else if (typeof data === 'string') {
      this.buffered += this.buffer.write(data, this.buffered);
    } else {
      this.buffer.set(data, this.buffered);
      this.buffered += data.length;
    }
  }

  /** Writes out what is buffered, so that a full disk shows before any file of a set is committed. */
  flush(): void {
    this.writeThrough(this.buffer.subarray(0, this.buffered));
    this.buffered = 0;
  }

  commit(): void {
    try {
      this.flush();
      onFile('write', this.path, () => {
        if (!this.draft) return;
        fsyncSync(this.descriptor as number);
        renameSync(this.draft, this.target);
      });
    } finally {
      this.discard();
    }
  }

  /** Drops whatever is not committed. Safe to call again, and after `commit`. */
  discard(): void {
    if (this.descriptor === undefined) return;
    if (this.descriptor !== STDOUT) closeSync(this.descriptor);
    this.descriptor = undefined;
    if (this.draft) rmSync(this.draft, { force: true });
    unfinished.delete(this);
    if (unfinished.size === 0) process.off('exit', discardUnfinished);
  }

  private writeThrough(bytes: Uint8Array): void {
    onFile('write', this.path, () => {
      for (let done = 0; done < bytes.length; ) done += writeSync(this.descriptor as number, bytes, done);
    });
  }
}

/** Fails now if a file could not be written later, after a long run. Leaves nothing behind. */
export function checkWritable(path: string | undefined): void {
  if (path === undefined) return;
  if (path === '' || path.endsWith('/')) throw new InputError(`cannot write "${path}": name a file`);
  // Opening and closing a pipe would tell its reader that all has been said.
  if (onFile('write', path, () => statSync(path, { throwIfNoEntry: false }))?.isFIFO()) return;
  new OutputFile(path).discard();
}

/** Writes a whole file at once, atomically. */
export function writeWhole(path: string, data: string | Uint8Array): void {
  const file = new OutputFile(path);
  try {
    file.write(data);
    file.commit();
  } finally {
    file.discard();
  }
}

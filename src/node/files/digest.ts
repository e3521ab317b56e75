// The SHA-256 of an input, which ties a result to the very bytes that produced it. Hashing takes longer than
// classifying, so a large file is hashed on a second thread, which may finish while the packets are being scheduled.
import { createHash } from 'node:crypto';
import { readSync } from 'node:fs';
import { hasRoomForThreads } from '../threads/room.js';

/** From this size on, a second thread saves more time than it takes to start. */
const THREAD_FROM_BYTES = 32 * 2 ** 20;
/** With this much left to hash, waiting for the thread blocks for well under a second. */
const NEARLY_DONE_BYTES = 512 * 2 ** 20;

export const Status = { Running: 0, Done: 1, Failed: 2 } as const;

export interface Digest {
  /** Sees each byte of the input once, in order. */
  update(bytes: Uint8Array): void;
  /** After the last byte: a function that returns the hash, after a short wait at most. */
  finish(): Promise<() => string | undefined>;
  /** Gives up, unless finished. Calls `then` once the file is no longer being read. */
  release(then: () => void): void;
}

export interface OpenFile {
  descriptor: number;
  size: number;
}

/** What the two threads share. */
export interface DigestJob {
  file: OpenFile;
  status: Int32Array;
  result: Uint8Array;
}

export function hashFile({ descriptor, size }: OpenFile, onNearlyDone?: () => void): Buffer {
  const hash = createHash('sha256');
  const buffer = new Uint8Array(1 << 18);
  let position = 0;
  const hashUpTo = (end: number): void => {
    for (let count = -1; position < end && count !== 0; position += count) {
      count = readSync(descriptor, buffer, 0, Math.min(buffer.length, end - position), position);
      hash.update(buffer.subarray(0, count));
    }
  };
  hashUpTo(size - NEARLY_DONE_BYTES);
  onNearlyDone?.();
  hashUpTo(size);
  return hash.digest();
}

function resultOf({ status, result }: DigestJob): string | undefined {
  Atomics.wait(status, 0, Status.Running);
  return Atomics.load(status, 0) === Status.Done ? Buffer.from(result).toString('hex') : undefined;
}

/** Of hundreds of files, each waits for the thread of the one before. */
let lastThread: Promise<unknown> | undefined;

async function onThread(file: OpenFile): Promise<Digest> {
  await lastThread;
  const { Worker } = await import('node:worker_threads');
  const job = {
    file,
    status: new Int32Array(new SharedArrayBuffer(4)),
    result: new Uint8Array(new SharedArrayBuffer(32)),
  };
  const worker = new Worker(new URL('./digest.worker.js', import.meta.url), { workerData: job });
  const exited = new Promise((resolve) => worker.once('exit', resolve));
  const nearlyDone = new Promise<boolean>((resolve) => {
    // A thread may fail to start, as under a tight memory limit.
    worker.once('message', () => resolve(true)).once('error', () => resolve(false));
  });
  let finished = false;
  return {
    update() {},
    async finish() {
      finished = true;
      lastThread = exited;
      if (await nearlyDone) return () => resultOf(job);
      const hash = hashFile(file).toString('hex');
      return () => hash;
    },
    release(then) {
      if (!finished) worker.terminate();
      exited.then(then);
    },
  };
}

function inThisThread(): Digest {
  const hash = createHash('sha256');
  return {
    update: (bytes) => hash.update(bytes),
    async finish() {
      const result = hash.digest('hex');
      return () => result;
    },
    release: (then) => then(),
  };
}

export async function startDigest(file?: OpenFile): Promise<Digest> {
  const worthAThread = file && file.size >= THREAD_FROM_BYTES && hasRoomForThreads();
  return worthAThread ? onThread(file).catch(inThisThread) : inThisThread();
}

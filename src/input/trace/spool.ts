import { BATCH_PACKETS, NO_FRAME } from '../../engine/link/arrivals.js';
import type { Platform, Scratch } from '../platform.js';

/** The 32-bit words of a packet's record. The last two, a frame reference, are there only when frames are kept. */
export const SECONDS = 0;
export const NANOS = 1;
export const KEY = 2;
export const BYTES = 3;
const FRAME_HIGH = 4;
const FRAME_LOW = 5;

/** A bit of BYTES, above those of any size: the packet is ECN-capable, or on its way out has been marked. */
export const ECN_BIT = 2 ** 30;

/** In place of the key of a record that is not to be replayed. */
export const LEFT_OUT = 2 ** 32 - 1;

/** Consecutive records of a spool, `width` words each. */
export class Records {
  count = 0;
  readonly words: Uint32Array;

  constructor(
    readonly width: number,
    readonly capacity: number,
  ) {
    this.words = new Uint32Array(width * capacity);
  }

  /** `at` is the index of a record's first word. */
  frame(at: number): number {
    return this.width > FRAME_HIGH ? this.words[at + FRAME_HIGH] * 2 ** 32 + this.words[at + FRAME_LOW] : NO_FRAME;
  }

  bytes(): Uint8Array {
    return new Uint8Array(this.words.buffer, 0, 4 * this.width * this.count);
  }
}

/** A list of records, each starting with its time, that takes the same memory however long it grows. */
export class Spool {
  private readonly file: Scratch;
  private readonly pending: Records;
  private written = 0;

  constructor(
    private readonly platform: Platform,
    readonly withFrames: boolean,
    readonly width: number = withFrames ? 6 : 4,
  ) {
    this.file = platform.scratch();
    this.pending = new Records(this.width, 2 * BATCH_PACKETS);
  }

  get length(): number {
    return this.written + this.pending.count;
  }

  add(seconds: number, nanos: number, key: number, bytes: number, frame: number): void {
    const { pending } = this;
    const { words } = pending;
    const at = pending.count * this.width;
    words[at + SECONDS] = seconds;
    words[at + NANOS] = nanos;
    words[at + KEY] = key;
    words[at + BYTES] = bytes;
    if (this.withFrames) {
      words[at + FRAME_HIGH] = frame / 2 ** 32;
      words[at + FRAME_LOW] = frame;
    }
    if (++pending.count === pending.capacity) this.flush();
  }

  /** Adds the record that starts at `at` in `source`. */
  append(source: Uint32Array, at = 0): void {
    const { pending, width } = this;
    for (let i = 0, to = pending.count * width; i < width; i++) pending.words[to + i] = source[at + i];
    if (++pending.count === pending.capacity) this.flush();
  }

  /** Puts back records that were read from index `start` on, and changed. */
  rewrite(records: Records, start: number): void {
    this.file.write(records.bytes(), 4 * this.width * start);
  }

  /** Changes the key of the record at `index`. */
  setKey(index: number, key: number): void {
    if (index >= this.written) this.pending.words[(index - this.written) * this.width + KEY] = key;
    else this.file.write(new Uint8Array(Uint32Array.of(key).buffer), 4 * (index * this.width + KEY));
  }

  /** Fills `records` with those from index `start` on, stopping before `end`. */
  read(records: Records, start: number, end = this.length): Records {
    if (this.pending.count > 0) this.flush();
    records.count = Math.min(records.capacity, end - start);
    if (records.count > 0) this.file.read(records.bytes(), 4 * this.width * start);
    return records;
  }

  /** All the records, a block at a time, in one reused buffer. */
  *blocks(capacity = BATCH_PACKETS): Generator<Records> {
    const records = new Records(this.width, Math.min(capacity, this.length));
    for (let start = 0; start < this.length; start += capacity) yield this.read(records, start);
  }

  /** An empty spool of the same kind. */
  another(): Spool {
    return new Spool(this.platform, this.withFrames, this.width);
  }

  close(): void {
    this.file.close();
  }

  private flush(): void {
    this.file.write(this.pending.bytes());
    this.written += this.pending.count;
    this.pending.count = 0;
  }
}

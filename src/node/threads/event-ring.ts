import { EVENT_BUFFER_BYTES, Events } from '../../engine/link/events.js';

const SLOTS = 16;
/** Waking a thread is slow, so each side does it only once in so many slots. */
const WAKE_EVERY = SLOTS / 4;
/** A reader that makes no progress for this long has died. */
const PATIENCE_MS = 120_000;
/** The count of the slot that closes a run. */
export const END = -1;
/** Of a slot: its `count` and `originSeconds`, and the number of its run. */
const HEADER = 3;

enum Counter {
  Written,
  Read,
  Count,
}

/** Events on their way from links on one thread to their measures on another, through shared memory. */
export class EventRing {
  private readonly slots: Events[];
  private readonly headers: Float64Array;
  private readonly counters: Int32Array;

  /** The other thread passes in the `buffers` of the first. */
  constructor(
    readonly buffers = [SLOTS * HEADER * 8, Counter.Count * 4, ...Array(SLOTS).fill(EVENT_BUFFER_BYTES)].map(
      (bytes) => new SharedArrayBuffer(bytes),
    ),
  ) {
    const [headers, counters, ...slots] = buffers;
    this.headers = new Float64Array(headers);
    this.counters = new Int32Array(counters);
    this.slots = slots.map((buffer) => new Events(buffer));
  }

  /** Hands on all of `events`. One bulk copy is faster than letting the link write to memory that another core reads. */
  write(events: Events, run: number): void {
    // `set` and `copy` write shared memory a word at a time, and take four times as long.
    Buffer.from(this.claim().buffer).fill(new Uint8Array(events.buffer));
    this.publish(events.count, events.originSeconds, run);
  }

  /** Tells the reader that a run is over. */
  end(run: number): void {
    this.claim();
    this.publish(END, 0, run);
  }

  /** Gives the reader each slot in turn, for ever. */
  read(take: (events: Events, run: number) => void): never {
    for (;;) {
      const read = this.counters[Counter.Read];
      while (Atomics.load(this.counters, Counter.Written) === read) Atomics.wait(this.counters, Counter.Written, read);
      const events = this.slots[read % SLOTS];
      const at = HEADER * (read % SLOTS);
      // As an integer, or every loop over the events would count in floating point.
      events.count = this.headers[at] | 0;
      events.originSeconds = this.headers[at + 1];
      take(events, this.headers[at + 2]);
      Atomics.store(this.counters, Counter.Read, read + 1);
      if (read % WAKE_EVERY === 0) Atomics.notify(this.counters, Counter.Read);
    }
  }

  /** The writer's next slot. Waits while the reader is a whole ring behind. */
  private claim(): Events {
    const written = this.counters[Counter.Written];
    const full = written - SLOTS;
    // A wake-up meant for an earlier wait can come late, so being woken proves nothing.
    while (Atomics.load(this.counters, Counter.Read) === full) {
      if (Atomics.wait(this.counters, Counter.Read, full, PATIENCE_MS) === 'timed-out') {
        throw new Error('the measuring thread has stopped');
      }
    }
    return this.slots[written % SLOTS];
  }

  private publish(count: number, originSeconds: number, run: number): void {
    const written = this.counters[Counter.Written];
    this.headers.set([count, originSeconds, run], HEADER * (written % SLOTS));
    Atomics.store(this.counters, Counter.Written, written + 1);
    if (count === END || written % WAKE_EVERY === 0) Atomics.notify(this.counters, Counter.Written);
  }
}

import { EVENT_BUFFER_BYTES, Events, type Observer } from '../../engine/link/events.js';

const SLOTS = 16;
/** Waking a thread is slow, so each side does it only once in so many slots. */
const WAKE_EVERY = SLOTS / 4;
/** A reader that makes no progress for this long has died. */
const PATIENCE_MS = 120_000;
/** The count of the slot that closes a run. */
const END = -1;

enum Counter {
  Written,
  Read,
  Count,
}

/** Events on their way from a link on one thread to its measures on another, through shared memory. */
export class EventRing implements Observer {
  private readonly slots: Events[];
  /** For each slot, its `count` and `originSeconds`. */
  private readonly headers: Float64Array;
  private readonly counters: Int32Array;

  /** The other thread passes in the `buffers` of the first. */
  constructor(
    readonly buffers = [SLOTS * 16, Counter.Count * 4, ...Array(SLOTS).fill(EVENT_BUFFER_BYTES)].map(
      (bytes) => new SharedArrayBuffer(bytes),
    ),
  ) {
    const [headers, counters, ...slots] = buffers;
    this.headers = new Float64Array(headers);
    this.counters = new Int32Array(counters);
    this.slots = slots.map((buffer) => new Events(buffer));
  }

  /** Hands on all of `events`. One bulk copy is faster than letting the link write to memory that another core reads. */
  observe(events: Events): void {
    // `set` and `copy` write shared memory a word at a time, and take four times as long.
    Buffer.from(this.claim().buffer).fill(new Uint8Array(events.buffer));
    this.publish(events.count, events.originSeconds);
  }

  /** Tells the reader that the run is over. */
  end(): void {
    this.claim();
    this.publish(END, 0);
  }

  /** Gives the reader each slot in turn, until the run is over. */
  read(observe: (events: Events) => void): void {
    for (let count = 0; count !== END; ) {
      const read = this.counters[Counter.Read];
      while (Atomics.load(this.counters, Counter.Written) === read) Atomics.wait(this.counters, Counter.Written, read);
      const events = this.slots[read % SLOTS];
      // As an integer, or every loop over the events would count in floating point.
      count = this.headers[2 * (read % SLOTS)] | 0;
      events.originSeconds = this.headers[2 * (read % SLOTS) + 1];
      events.count = count;
      if (count !== END) observe(events);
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

  private publish(count: number, originSeconds: number): void {
    const written = this.counters[Counter.Written];
    this.headers.set([count, originSeconds], 2 * (written % SLOTS));
    Atomics.store(this.counters, Counter.Written, written + 1);
    if (count === END || written % WAKE_EVERY === 0) Atomics.notify(this.counters, Counter.Written);
  }
}

import type { LinkSettings } from './settings.js';

export enum EventKind {
  /** A packet joined its flow's queue. */
  Queued,
  /** A packet's last bit left the link. */
  Sent,
  /** A packet was turned away on arrival. */
  Refused,
  /**
   * A packet was dropped from its queue, where it waited until `start`. Its `arrival` is Infinity if one of its flow was
   * on the link ahead of it.
   */
  Evicted,
  // The kinds from here on change no queue.
  /** A packet was preempted, after holding the link since `from`. */
  Interrupted,
  /** At `from`, the server of a flow had `value` bytes of budget. The budget is linear between two such events. */
  Budget,
  /**
   * A live packet whose `late` was not known when it was sent has reached the far end, with a delay of `value`.
   * Its `packet` counts such packets in the order in which they were sent.
   */
  Delivered,
  /** The machine held up the link's next choice for `value` ns. */
  Stalled,
}

export enum DropCause {
  None,
  Buffer,
  /** The link's AQM, and the CoDel of a scheduler that has its own. */
  Aqm,
  Codel,
  /** The scheduler would not admit it. */
  Rejected,
  /** It held the link, and was lost on the way. */
  Loss,
  Count,
}

/** What results call a cause. */
export function dropName(cause: DropCause, { aqm }: LinkSettings): string {
  return (cause === DropCause.Aqm ? (aqm?.name ?? 'codel') : DropCause[cause]).toLowerCase();
}

export const EVENT_CAPACITY = 4096;
const DOUBLE_COLUMNS = 9;
export const EVENT_BUFFER_BYTES = EVENT_CAPACITY * (8 * DOUBLE_COLUMNS + 5 * 4 + 3);

/**
 * What happened at a link, in order of time, as columns. Observers read events in bulk, each in a tight loop of its
 * own, which is faster than a call for each packet and lets them run on another thread.
 */
export class Events {
  count = 0;
  /** Every time here counts from this many seconds after time zero. */
  originSeconds = 0;
  readonly kind: Uint8Array;
  readonly cause: Uint8Array;
  /** 1 if the link has marked the packet CE. */
  readonly marked: Uint8Array;
  /** Unique among the packets at the link, and used again after a packet leaves. */
  readonly packet: Int32Array;
  readonly flow: Int32Array;
  readonly group: Int32Array;
  /** On the link, and how many of those are not the packet's own. */
  readonly bytes: Int32Array;
  readonly overhead: Int32Array;
  readonly time: Float64Array;
  /** Queued and Refused: the packet's frame. Sent: its deadline, or NaN. Budget: the budget. */
  readonly value: Float64Array;

  // The rest are for Sent, and for the other kinds that name them.
  readonly arrival: Float64Array;
  readonly start: Float64Array;
  /** When the packet last took the link: its start, unless it was interrupted. */
  readonly from: Float64Array;
  /** How far the deadline was ahead of the scheduler's clock at `from`. */
  readonly lead: Float64Array;
  /** How long after `time` a live packet really left. NaN if a Delivered event will tell. */
  readonly late: Float64Array;
  /** The packet's own relative deadline, or 0. */
  readonly due: Float64Array;
  /** How long the packet takes from its finish to the far end. */
  readonly travel: Float64Array;

  constructor(readonly buffer: ArrayBufferLike = new ArrayBuffer(EVENT_BUFFER_BYTES)) {
    let offset = 0;
    const column = <T extends ArrayBufferView>(Type: new (b: ArrayBufferLike, at: number, length: number) => T): T => {
      const array = new Type(buffer, offset, EVENT_CAPACITY);
      offset += array.byteLength;
      return array;
    };
    this.time = column<Float64Array>(Float64Array);
    this.value = column<Float64Array>(Float64Array);
    this.arrival = column<Float64Array>(Float64Array);
    this.start = column<Float64Array>(Float64Array);
    this.from = column<Float64Array>(Float64Array);
    this.lead = column<Float64Array>(Float64Array);
    this.late = column<Float64Array>(Float64Array);
    this.due = column<Float64Array>(Float64Array);
    this.travel = column<Float64Array>(Float64Array);
    this.packet = column<Int32Array>(Int32Array);
    this.flow = column<Int32Array>(Int32Array);
    this.bytes = column<Int32Array>(Int32Array);
    this.overhead = column<Int32Array>(Int32Array);
    this.group = column<Int32Array>(Int32Array);
    this.kind = column<Uint8Array>(Uint8Array);
    this.cause = column<Uint8Array>(Uint8Array);
    this.marked = column<Uint8Array>(Uint8Array);
  }
}

export const sizeOf = ({ bytes, overhead }: Events, event: number): number => bytes[event] - overhead[event];

export interface Observer {
  /** Reads events `from` up to `to`. They are overwritten after it returns. */
  observe(events: Events, from: number, to: number): void;
}

/** Where a link writes its events. */
export interface EventSink {
  /** The events being filled. */
  readonly events: Events;
  /** Passes them on, and leaves `events` empty. */
  flush(): void;
}

/** A sink that runs its observers on the spot. */
export function observedBy(observers: readonly Observer[]): EventSink {
  const events = new Events();
  return {
    events,
    flush() {
      for (const observer of observers) observer.observe(events, 0, events.count);
      events.count = 0;
    },
  };
}

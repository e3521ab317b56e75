import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { type ArrivalBatch, BATCH_PACKETS, ECN_CAPABLE, PRECISE_SPAN_NS } from '../../engine/link/arrivals.js';
import { grown } from '../../engine/structures/grow.js';
import { NO_STAMP } from '../capture/frame.js';
import { BYTES, ECN_BIT, KEY, NANOS, type Records, SECONDS, type Spool } from './spool.js';
import type { ScanOptions, Stamp } from './trace.js';

/** The keys that exist whether or not any packet has them: the rules, and "other" unless flows get their own. */
export function fixedKeys({ rules, flowBy }: Pick<ScanOptions, 'rules' | 'flowBy'>): number {
  return rules.length + (flowBy ? 0 : 1);
}

/** Packets in the order in which they were added, with their totals. Times mean something only if they are in order. */
export class Recording {
  readonly start: Stamp = { seconds: 0, nanos: 0 };
  largestPacket = 0;
  activeNs = 0;
  longestGapNs = 0;
  /** Packets stamped earlier than the one before them, or not at all. */
  misplaced = 0;
  /** Packets and bytes of each key, side by side so that a packet touches one cache line. */
  private totals: Float64Array;
  private lastSeconds = 0;
  private lastNanos = -1;

  constructor(
    readonly spool: Spool,
    public keyCount: number,
  ) {
    this.totals = new Float64Array(2 * (keyCount + 1024));
  }

  get spanNs(): number {
    return this.lastNanos < 0 ? 0 : (this.lastSeconds - this.start.seconds) * 1e9 + (this.lastNanos - this.start.nanos);
  }

  /** `size` may have the ECN_BIT. */
  add(seconds: number, nanos: number, key: number, size: number, frame: number): void {
    const bytes = size & ~ECN_BIT;
    if (this.lastNanos < 0) this.begin(seconds, nanos);
    const gap = (seconds - this.lastSeconds) * 1e9 + (nanos - this.lastNanos);
    if (gap < 0 || nanos === NO_STAMP) this.misplaced++;
    if (gap > this.longestGapNs) this.longestGapNs = gap;
    this.activeNs += Math.min(gap, 1e9);
    this.lastSeconds = seconds;
    this.lastNanos = nanos;
    if (key >= this.keyCount) this.admit(key);
    this.totals[2 * key]++;
    this.totals[2 * key + 1] += bytes;
    if (bytes > this.largestPacket) this.largestPacket = bytes;
    this.spool.add(seconds, nanos, key, size, frame);
  }

  /** Moves a packet to another flow. The totals are right again only in a copy. */
  setKey(index: number, key: number): void {
    if (key >= this.keyCount) this.admit(key);
    this.spool.setKey(index, key);
  }

  keyTotals(): { packets: Float64Array; bytes: Float64Array } {
    const column = (first: number): Float64Array =>
      new Float64Array(this.keyCount).map((_, key) => this.totals[2 * key + first]);
    return { packets: column(0), bytes: column(1) };
  }

  *batches(withTraits = false): Generator<ArrivalBatch> {
    const batch: ArrivalBatch = {
      count: 0,
      originSeconds: 0,
      time: new Float64Array(BATCH_PACKETS),
      flow: new Int32Array(BATCH_PACKETS),
      bytes: new Int32Array(BATCH_PACKETS),
      frame: this.spool.withFrames ? new Float64Array(BATCH_PACKETS) : undefined,
      traits: withTraits ? new Int32Array(BATCH_PACKETS) : undefined,
    };
    let origin = 0;
    for (const records of this.spool.blocks()) {
      for (let next = 0; next < records.count; ) {
        const count = this.fill(batch, origin, records, next);
        next += count;
        if (count > 0) yield { ...batch, count, originSeconds: origin };
        // A second short of the next packet, whose nanoseconds may be below those of time zero.
        if (next < records.count) origin = records.words[next * records.width + SECONDS] - this.start.seconds - 1;
      }
    }
  }

  /** Copies records from `first` on, up to one that is too far from `origin`. Returns how many. */
  private fill(
    { time, flow, bytes, frame, traits }: ArrivalBatch,
    origin: number,
    records: Records,
    first: number,
  ): number {
    const { words, width } = records;
    const baseSeconds = this.start.seconds + origin;
    const baseNanos = this.start.nanos;
    const most = records.count - first;
    for (let i = 0, at = first * width; i < most; i++, at += width) {
      const ns = (words[at + SECONDS] - baseSeconds) * 1e9 + (words[at + NANOS] - baseNanos);
      if (ns >= PRECISE_SPAN_NS) return i;
      time[i] = ns;
      flow[i] = words[at + KEY];
      bytes[i] = words[at + BYTES] & ~ECN_BIT;
      if (traits) traits[i] = words[at + BYTES] & ECN_BIT ? ECN_CAPABLE : 0;
      if (frame) frame[i] = records.frame(at);
    }
    return most;
  }

  private begin(seconds: number, nanos: number): void {
    this.start.seconds = this.lastSeconds = seconds;
    this.start.nanos = this.lastNanos = nanos;
  }

  private admit(key: number): void {
    if (key >= LIMITS.flowKeys) {
      throw new InputError(
        `there are more flows than the limit of ${formatCount(LIMITS.flowKeys)}; ` +
          'group them more coarsely, with match rules or a --flow-by such as dport',
      );
    }
    this.keyCount = key + 1;
    if (2 * key >= this.totals.length) this.totals = grown(this.totals, 4 * key);
  }
}

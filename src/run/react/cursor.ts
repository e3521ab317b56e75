import { type ArrivalBatch, NO_FRAME } from '../../engine/link/arrivals.js';
import type { PacketNote } from '../../engine/structures/packet-pool.js';
import type { Parcel } from '../../engine/tcp/transfer.js';

/** Goes through the arrivals of the link with the number `way`, one at a time. */
export class Cursor {
  /** Of the present packet, from time zero; Infinity after the last. */
  time = Infinity;
  ordinal = -1;
  private readonly batches: Iterator<ArrivalBatch>;
  private batch: ArrivalBatch | undefined;
  private index = 0;

  constructor(
    arrivals: Iterable<ArrivalBatch>,
    readonly way: number,
  ) {
    this.batches = arrivals[Symbol.iterator]();
    this.next();
  }

  get note(): PacketNote | undefined {
    return this.batch?.notes?.[this.index];
  }

  next(): void {
    this.ordinal++;
    for (this.index++; this.index >= (this.batch?.count ?? 0); this.index = 0) {
      this.batch = this.batches.next().value;
      if (!this.batch) break;
    }
    this.time = this.batch ? this.batch.originSeconds * 1e9 + this.batch.time[this.index] : Infinity;
  }

  parcel(): Parcel {
    const { way, time, index } = this;
    const { flow, bytes, frame, group, traits } = this.batch as ArrivalBatch;
    return {
      way,
      time,
      flow: flow[index],
      bytes: bytes[index],
      frame: frame?.[index] ?? NO_FRAME,
      group: group?.[index] ?? 0,
      traits: traits?.[index] ?? 0,
    };
  }
}

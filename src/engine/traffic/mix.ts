import { type ArrivalBatch, BATCH_PACKETS, NO_FRAME, PRECISE_SPAN_NS } from '../link/arrivals.js';
import { FlowHeap } from '../structures/flow-heap.js';
import type { PacketNote } from '../structures/packet-pool.js';
import type { FlowGenerator } from './workload.js';

/** Fills one batch over and over, and moves its origin to keep the times in it small. */
class BatchBuilder {
  private readonly frames = new Float64Array(BATCH_PACKETS);
  private readonly groups = new Int32Array(BATCH_PACKETS);
  private readonly traits = new Int32Array(BATCH_PACKETS);
  readonly batch: ArrivalBatch = {
    count: 0,
    originSeconds: 0,
    time: new Float64Array(BATCH_PACKETS),
    flow: new Int32Array(BATCH_PACKETS),
    bytes: new Int32Array(BATCH_PACKETS),
    frame: this.frames,
    group: this.groups,
    traits: this.traits,
  };

  /** Adds a packet `time` ns after `originSeconds`. False if the batch must be used and cleared first. */
  add(
    originSeconds: number,
    time: number,
    flow: number,
    bytes: number,
    frame: number,
    group: number,
    traits: number,
    note?: PacketNote,
  ): boolean {
    const { batch } = this;
    if (batch.count === BATCH_PACKETS) return false;
    if ((originSeconds - batch.originSeconds) * 1e9 + time > PRECISE_SPAN_NS) {
      if (batch.count > 0) return false;
      batch.originSeconds = originSeconds + Math.floor(time / 1e9);
    }
    const index = batch.count++;
    batch.time[index] = (originSeconds - batch.originSeconds) * 1e9 + time;
    batch.flow[index] = flow;
    batch.bytes[index] = bytes;
    this.frames[index] = frame;
    this.groups[index] = group;
    this.traits[index] = traits;
    if (note) batch.notes ??= [];
    if (batch.notes) batch.notes[index] = note;
    return true;
  }
}

/** The generators' packets, in order of time. */
class Merge {
  private readonly next: FlowHeap;

  constructor(
    private readonly generators: readonly FlowGenerator[],
    private readonly groupOfFlow: readonly number[],
  ) {
    this.next = new FlowHeap(generators.length);
    for (let index = 0; index < generators.length; index++) this.step(index);
  }

  /** Moves the packets up to `untilNs` into a batch. False if that must be used and cleared first. */
  release(untilNs: number, builder: BatchBuilder): boolean {
    const { next } = this;
    while (next.size > 0 && next.topKey() <= untilNs) {
      const { flow, generator } = this.generators[next.top()];
      if (
        !builder.add(0, generator.time, flow, generator.bytes, NO_FRAME, this.groupOfFlow[flow] ?? 0, 0, generator.note)
      )
        return false;
      this.step(next.top());
    }
    return true;
  }

  private step(index: number): void {
    const { generator } = this.generators[index];
    if (generator.step()) this.next.set(index, generator.time, index);
    else this.next.remove(index);
  }
}

/** Generated and captured packets as one stream in order of time. At one instant, the generated come first. */
export function* mix(
  generators: readonly FlowGenerator[],
  captured: Iterable<ArrivalBatch>,
  groupOfFlow: readonly number[],
): Iterable<ArrivalBatch> {
  if (generators.length === 0) return yield* captured;
  const builder = new BatchBuilder();
  const merge = new Merge(generators, groupOfFlow);
  for (const { count, originSeconds, time, flow, bytes, frame, group, traits } of captured) {
    for (let i = 0; i < count; i++) {
      while (
        !merge.release(originSeconds * 1e9 + time[i], builder) ||
        !builder.add(
          originSeconds,
          time[i],
          flow[i],
          bytes[i],
          frame?.[i] ?? NO_FRAME,
          group?.[i] ?? 0,
          traits?.[i] ?? 0,
        )
      ) {
        yield builder.batch;
        builder.batch.count = 0;
      }
    }
  }
  for (let done = false; !done; builder.batch.count = 0) {
    done = merge.release(Infinity, builder);
    yield builder.batch;
  }
}

import type { BufferSize } from '../../common/units.js';
import { FlowHeap } from '../structures/flow-heap.js';

/** `Buffers.victim`: the packet fits. */
export const FITS = -1;
/** In place of the queue of a flow whose scheduler keeps queues of its own, and their limits. */
export const OWN_QUEUES = -1;

/** Counts what waits in each queue against the limits. The packet on the link has left its queue. */
export class Buffers {
  readonly packets: Int32Array;
  readonly bytes: Float64Array;
  private totalPackets = 0;
  private totalBytes = 0;
  private readonly mostPackets: Float64Array;
  private readonly mostBytes: Float64Array;
  private readonly shared: Required<BufferSize>;
  /** Only a shared buffer needs to know which queue is longest. */
  private readonly longest: FlowHeap | undefined;

  /** A queue has the number of its first flow, and that flow's limit. */
  constructor(limits: readonly (BufferSize | undefined)[], shared: BufferSize = {}) {
    const flowCount = limits.length;
    this.packets = new Int32Array(flowCount);
    this.bytes = new Float64Array(flowCount);
    this.mostPackets = Float64Array.from(limits, (limit) => limit?.packets ?? Infinity);
    this.mostBytes = Float64Array.from(limits, (limit) => limit?.bytes ?? Infinity);
    this.shared = { packets: shared.packets ?? Infinity, bytes: shared.bytes ?? Infinity };
    this.longest = shared.packets || shared.bytes ? new FlowHeap(flowCount) : undefined;
  }

  /** The flow that must lose a packet before this one can join: `flow` itself if it is to be refused, or FITS. */
  victim(flow: number, bytes: number): number {
    const { shared, longest } = this;
    const queueBytes = this.bytes[flow] + bytes;
    if (this.packets[flow] >= this.mostPackets[flow] || queueBytes > this.mostBytes[flow]) return flow;
    if (!longest || (this.totalPackets < shared.packets && this.totalBytes + bytes <= shared.bytes)) return FITS;
    return this.length(this.packets[flow] + 1, queueBytes) >= -longest.topKey() ? flow : longest.top();
  }

  /** Counts a packet in (`sign` 1) or out (-1). */
  count(flow: number, bytes: number, sign: 1 | -1): void {
    this.packets[flow] += sign;
    this.bytes[flow] += sign * bytes;
    this.totalPackets += sign;
    this.totalBytes += sign * bytes;
    if (this.packets[flow] === 0) this.longest?.remove(flow);
    else this.longest?.set(flow, -this.length(this.packets[flow], this.bytes[flow]), flow);
  }

  /** A queue's length, in the unit of the shared limit. */
  private length(packets: number, bytes: number): number {
    return this.shared.bytes < Infinity ? bytes : packets;
  }
}

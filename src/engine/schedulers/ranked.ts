import { FlowHeap } from '../structures/flow-heap.js';
import { FlowQueues } from '../structures/flow-queues.js';
import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import { type Choice, EMPTY, type Scheduler, type SchedulerContext } from './scheduler.js';

/**
 * Sends the head packet of least rank; equal ranks go to the earlier arrival. A discipline supplies `rank`.
 * Only heads are ranked, so a packet costs O(log flows) however long the queues are.
 */
export abstract class RankedScheduler implements Scheduler {
  wakeAt = Infinity;
  protected readonly packets: PacketPool;
  /** Not for use outside the package, like `ready`, `seat` and `unseat`; declared so that no subclass takes the names. */
  protected readonly queues: FlowQueues;
  protected readonly ready: FlowHeap;

  constructor({ packets, flows }: SchedulerContext) {
    this.packets = packets;
    this.queues = new FlowQueues(packets, flows.length);
    this.ready = new FlowHeap(flows.length);
  }

  /** A finite number. Called once for each packet, when it reaches the head of its flow's queue. */
  protected abstract rank(flow: number, head: PacketId): number;

  /** Takes back whatever `rank` charged the flow for a head that is dropped. */
  protected refund(_flow: number, _head: PacketId): void {}

  enqueue(packet: PacketId, _now: number): boolean {
    const flow = this.packets.flow(packet);
    if (this.queues.push(flow, packet)) this.seat(flow, packet);
    return true;
  }

  peek(_now: number): Choice {
    return this.ready.size > 0 ? this.queues.head(this.ready.top()) : EMPTY;
  }

  dequeue(now: number): Choice {
    const choice = this.peek(now);
    return choice < 0 ? choice : this.shift(this.ready.top());
  }

  drop(flow: number, _now: number): PacketId {
    this.refund(flow, this.queues.head(flow));
    return this.shift(flow);
  }

  /** Stored times are all that a rebase moves, and there are none here. */
  rebase(_ns: number): void {}

  /** Lets a flow's new head compete. */
  protected seat(flow: number, head: PacketId): void {
    this.ready.set(flow, this.rank(flow, head), this.packets.order(head));
  }

  /** Takes a flow with no packets out of the competition. */
  protected unseat(flow: number): void {
    this.ready.remove(flow);
  }

  private shift(flow: number): PacketId {
    const packet = this.queues.shift(flow);
    const head = this.queues.head(flow);
    if (head === NO_PACKET) this.unseat(flow);
    else this.seat(flow, head);
    return packet;
  }
}

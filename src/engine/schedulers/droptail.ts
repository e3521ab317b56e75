// Drop-tail, the queue of a plain router. B. Braden et al., "Recommendations on Queue Management and Congestion
// Avoidance in the Internet", RFC 2309, section 2.
//
// All flows share one queue, in order of arrival. An arrival that does not fit is dropped.

import { FlowQueues } from '../structures/flow-queues.js';
import { NO_PACKET, type PacketId } from '../structures/packet-pool.js';
import { type Choice, EMPTY, type Scheduler, type SchedulerContext } from './scheduler.js';

export class Droptail implements Scheduler {
  readonly wakeAt = Infinity;
  private readonly queue: FlowQueues;

  constructor({ packets }: Pick<SchedulerContext, 'packets'>) {
    this.queue = new FlowQueues(packets, 1);
  }

  enqueue(packet: PacketId): boolean {
    this.queue.push(0, packet);
    return true;
  }

  peek(): Choice {
    const head = this.queue.head(0);
    return head === NO_PACKET ? EMPTY : head;
  }

  dequeue(_now: number): Choice {
    return this.peek() === EMPTY ? EMPTY : this.queue.shift(0);
  }

  /** With one queue, the link drops only the packet that is next to go. */
  drop(): PacketId {
    return this.peek() === EMPTY ? NO_PACKET : this.queue.shift(0);
  }

  rebase(): void {}
}

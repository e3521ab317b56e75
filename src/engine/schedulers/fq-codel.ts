// FlowQueue-CoDel. T. Høiland-Jørgensen, P. McKenney, D. Taht, J. Gettys and E. Dumazet, "The Flow Queue CoDel Packet
// Scheduler and Active Queue Management Algorithm", RFC 8290, section 4.
//
// Packets are hashed by 5-tuple into queues, each with its own CoDel. The queues take turns of one quantum, and one that
// has just become active goes before the old ones. At the limit, the queue with most bytes loses packets from its head.

import { Codel, codel } from '../link/aqm/codel.js';
import { DropCause } from '../link/events.js';
import type { Keeper } from '../link/keeper.js';
import type { ParameterSpecs } from '../parameters.js';
import { FlowQueues } from '../structures/flow-queues.js';
import { FlowRing } from '../structures/flow-ring.js';
import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import { type Choice, EMPTY, type Scheduler, type SchedulerContext } from './scheduler.js';

export const FQ_CODEL_PARAMETERS: ParameterSpecs = {
  ...codel.parameters,
  quantum: { unit: 'bytes', default: 1514, positive: true },
  limit: { default: 10_240, positive: true, description: 'Packets in all queues together' },
  flows: { default: 1024, positive: true, description: 'The number of queues' },
  ways: { default: 8, positive: true, description: 'Queues that a 5-tuple may choose from; 1 in Linux' },
  ecn: { default: 1, description: '0 drops ECN-capable packets too' },
};

const MOST_QUEUES = 65_536;
const MOST_DROPS_AT_ONCE = 64;

export class FqCodel implements Scheduler {
  readonly wakeAt = Infinity;
  private readonly packets: PacketPool;
  private readonly keeper: Keeper;
  private readonly queues: FlowQueues;
  private readonly codel: Codel;
  private readonly newQueues: FlowRing;
  private readonly oldQueues: FlowRing;
  private readonly isListed: Uint8Array;
  /** The 5-tuple that last used each queue. */
  private readonly tuples: Int32Array;
  private readonly credits: Float64Array;
  private readonly lengths: Int32Array;
  private readonly sizes: Float64Array;
  private readonly total = { packets: 0, bytes: 0 };
  private readonly limit: { packets: number; bytes: number };
  private readonly limitOfEach: { packets: number; bytes: number };
  private readonly quantum: number;
  private readonly ways: number;
  private readonly marks: boolean;

  constructor({ packets, keeper, link, parameters = {} }: SchedulerContext) {
    if (!keeper) throw new RangeError('fq_codel drops packets, so it needs a link or a PacketQueue');
    const count = Math.min(Math.ceil(parameters.flows), MOST_QUEUES);
    const unlimited = { packets: Infinity, bytes: Infinity };
    this.packets = packets;
    this.keeper = keeper;
    this.queues = new FlowQueues(packets, count);
    this.codel = new Codel(count, parameters);
    this.newQueues = new FlowRing(count);
    this.oldQueues = new FlowRing(count);
    this.isListed = new Uint8Array(count);
    this.tuples = new Int32Array(count);
    this.credits = new Float64Array(count);
    this.lengths = new Int32Array(count);
    this.sizes = new Float64Array(count);
    this.limit = { ...unlimited, ...(link?.sharedBuffer ?? { packets: parameters.limit }) };
    this.limitOfEach = { ...unlimited, ...link?.buffer };
    this.quantum = parameters.quantum;
    this.ways = Math.min(Math.ceil(parameters.ways), count);
    this.marks = parameters.ecn !== 0 && link?.ecn !== false;
  }

  enqueue(packet: PacketId): boolean {
    const { total, limit, limitOfEach, lengths, sizes } = this;
    const tuple = this.keeper.tuple(packet);
    const size = this.keeper.size(packet);
    const queue = this.queueOf(tuple);
    if (lengths[queue] >= limitOfEach.packets || sizes[queue] + size > limitOfEach.bytes) return false;
    while (total.packets >= limit.packets || total.bytes + size > limit.bytes) {
      if (!this.shed(queue, size)) return false;
    }
    this.queues.push(queue, packet);
    this.count(queue, size, 1);
    this.tuples[queue] = tuple;
    if (this.isListed[queue]) return true;
    this.isListed[queue] = 1;
    this.credits[queue] = this.quantum;
    this.newQueues.append(queue);
    return true;
  }

  dequeue(now: number): Choice {
    const { newQueues, oldQueues, credits } = this;
    for (;;) {
      const list = newQueues.size > 0 ? newQueues : oldQueues;
      if (list.size === 0) return EMPTY;
      const queue = list.first;
      const isSpent = credits[queue] <= 0;
      const packet = isSpent ? NO_PACKET : this.takeFresh(queue, now);
      if (packet !== NO_PACKET) {
        credits[queue] -= this.packets.bytes(packet);
        return packet;
      }
      if (isSpent) credits[queue] += this.quantum;
      list.remove(queue);
      // An empty new queue becomes an old one first, or a flow could stay new for ever and starve the others.
      if (isSpent || list === newQueues) oldQueues.append(queue);
      else this.isListed[queue] = 0;
    }
  }

  rebase(ns: number): void {
    this.codel.rebase(ns);
  }

  /** Section 5.3: among a few queues, the 5-tuple's own, or else an idle one. Only if all are busy does it share. */
  private queueOf(tuple: number): number {
    const count = this.tuples.length;
    const home = (Math.imul(tuple, 0x9e3779b1) >>> 8) % count;
    let idle = -1;
    for (let way = 0; way < this.ways; way++) {
      const queue = (home + way) % count;
      if (this.tuples[queue] === tuple) return queue;
      if (idle < 0 && !this.isListed[queue]) idle = queue;
    }
    return idle < 0 ? home : idle;
  }

  /** The first packet of a queue that CoDel lets through. */
  private takeFresh(queue: number, now: number): PacketId {
    const { keeper } = this;
    while (this.lengths[queue] > 0) {
      const packet = this.shift(queue);
      const sojourn = now - this.packets.arrival(packet);
      const isStale = this.codel.dropsHead(queue, keeper.size(packet), this.sizes[queue], sojourn, now);
      if (!isStale || (this.marks && keeper.mark(packet))) return packet;
      keeper.discard(packet, DropCause.Codel);
    }
    return NO_PACKET;
  }

  /** Halves the fattest queue. False if that would be the arrival of `size` alone. */
  private shed(arrivalQueue: number, size: number): boolean {
    const { sizes, lengths } = this;
    let [fattest, most] = [arrivalQueue, sizes[arrivalQueue] + size];
    for (let queue = 0; queue < sizes.length; queue++) if (sizes[queue] > most) [fattest, most] = [queue, sizes[queue]];
    if (lengths[fattest] === 0) return false;
    for (let drops = Math.min(Math.ceil(lengths[fattest] / 2), MOST_DROPS_AT_ONCE); drops > 0; drops--) {
      this.keeper.discard(this.shift(fattest), DropCause.Buffer);
    }
    return true;
  }

  private shift(queue: number): PacketId {
    const packet = this.queues.shift(queue);
    this.count(queue, this.keeper.size(packet), -1);
    return packet;
  }

  private count(queue: number, size: number, sign: 1 | -1): void {
    this.lengths[queue] += sign;
    this.sizes[queue] += sign * size;
    this.total.packets += sign;
    this.total.bytes += sign * size;
  }
}

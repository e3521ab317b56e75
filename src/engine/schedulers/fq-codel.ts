// FlowQueue-CoDel. T. Høiland-Jørgensen, P. McKenney, D. Taht, J. Gettys and E. Dumazet, "The Flow Queue CoDel Packet
// Scheduler and Active Queue Management Algorithm", RFC 8290, section 4.
//
// Packets are hashed by 5-tuple into queues, each with its own CoDel. The queues take turns of one quantum, and one that
// has just become active goes before the old ones. At the limit, the queue with most bytes loses packets from its head.

import { Codel, codel } from '../link/aqm/codel.js';
import { DropCause } from '../link/events.js';
import type { Keeper } from '../link/keeper.js';
import type { ParameterSpecs } from '../parameters.js';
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

interface Queue {
  /** Its number at CoDel. */
  readonly id: number;
  /** The 5-tuple that it was last given to. */
  tuple: number;
  head: PacketId;
  tail: PacketId;
  packets: number;
  bytes: number;
  credits: number;
  isListed: boolean;
  next: Queue | undefined;
}

class Turns {
  first: Queue | undefined = undefined;
  private last: Queue | undefined = undefined;

  append(queue: Queue): void {
    queue.next = undefined;
    if (this.first && this.last) this.last.next = queue;
    else this.first = queue;
    this.last = queue;
  }
}

export class FqCodel implements Scheduler {
  readonly wakeAt = Infinity;
  private readonly packets: PacketPool;
  private readonly keeper: Keeper;
  /** By their hash. Each is made when first used, since a tree may have an fq_codel in each of many classes. */
  private readonly queues = new Map<number, Queue>();
  /** The packets of each 5-tuple that waits in the queue of another. */
  private readonly guests = new Map<number, number>();
  private readonly codel: Codel;
  private readonly newQueues = new Turns();
  private readonly oldQueues = new Turns();
  private readonly total = { packets: 0, bytes: 0 };
  private readonly limit: { packets: number; bytes: number };
  private readonly limitOfEach: { packets: number; bytes: number };
  private readonly queueCount: number;
  private readonly quantum: number;
  private readonly ways: number;
  private readonly marks: boolean;

  constructor({ packets, keeper, link, parameters = {} }: SchedulerContext) {
    if (!keeper) throw new RangeError('fq_codel drops packets, so it needs a link or a PacketQueue');
    const unlimited = { packets: Infinity, bytes: Infinity };
    this.packets = packets;
    this.keeper = keeper;
    this.codel = new Codel(1, parameters);
    this.limit = { ...unlimited, ...link?.sharedBuffer };
    // A shared buffer takes the place of the default limit, but not of one that the user has set.
    if (!link?.sharedBuffer || parameters.limit !== FQ_CODEL_PARAMETERS.limit.default) {
      this.limit.packets = Math.min(this.limit.packets, parameters.limit);
    }
    this.limitOfEach = { ...unlimited, ...link?.buffer };
    this.queueCount = Math.min(Math.ceil(parameters.flows), MOST_QUEUES);
    this.quantum = parameters.quantum;
    this.ways = Math.min(Math.ceil(parameters.ways), this.queueCount);
    this.marks = parameters.ecn !== 0 && link?.ecn !== false;
  }

  enqueue(packet: PacketId): boolean {
    const { total, limit, limitOfEach } = this;
    const tuple = this.keeper.tuple(packet);
    const size = this.keeper.size(packet);
    const queue = this.queueOf(tuple);
    if (queue.packets >= limitOfEach.packets || queue.bytes + size > limitOfEach.bytes) return false;
    while (total.packets >= limit.packets || total.bytes + size > limit.bytes) {
      if (!this.shed(queue, size)) return false;
    }
    if (!queue.isListed) {
      queue.isListed = true;
      queue.tuple = tuple;
      queue.credits = this.quantum;
      this.newQueues.append(queue);
    }
    if (queue.packets === 0) queue.head = packet;
    else this.packets.setNext(queue.tail, packet);
    queue.tail = packet;
    this.count(queue, tuple, size, 1);
    return true;
  }

  dequeue(now: number): Choice {
    const { newQueues, oldQueues } = this;
    for (;;) {
      const list = newQueues.first ? newQueues : oldQueues;
      const queue = list.first;
      if (!queue) return EMPTY;
      const isSpent = queue.credits <= 0;
      const packet = isSpent ? NO_PACKET : this.takeFresh(queue, now);
      if (packet !== NO_PACKET) {
        queue.credits -= this.packets.bytes(packet);
        return packet;
      }
      if (isSpent) queue.credits += this.quantum;
      list.first = queue.next;
      // An empty new queue becomes an old one first, or a flow could stay new for ever and starve the others.
      if (isSpent || list === newQueues) oldQueues.append(queue);
      else queue.isListed = false;
    }
  }

  rebase(ns: number): void {
    this.codel.rebase(ns);
  }

  /** Section 5.3: among a few queues, the 5-tuple's own, or else an idle one. Only if all are busy does it share. */
  private queueOf(tuple: number): Queue {
    const home = (Math.imul(tuple, 0x9e3779b1) >>> 8) % this.queueCount;
    // A guest stays while it has packets there, or its later ones would overtake them.
    if (this.guests.size > 0 && this.guests.has(tuple)) return this.queueAt(home);
    let idle = -1;
    for (let way = 0; way < this.ways; way++) {
      const place = (home + way) % this.queueCount;
      const queue = this.queues.get(place);
      if (queue?.tuple === tuple) return queue;
      if (idle < 0 && !queue?.isListed) idle = place;
    }
    return this.queueAt(idle < 0 ? home : idle);
  }

  private queueAt(place: number): Queue {
    const known = this.queues.get(place);
    if (known) return known;
    const id = this.queues.size;
    const queue = {
      id,
      tuple: 0,
      head: 0,
      tail: 0,
      packets: 0,
      bytes: 0,
      credits: 0,
      isListed: false,
      next: undefined,
    };
    this.queues.set(place, queue);
    this.codel.makeRoom(id + 1);
    return queue;
  }

  /** The first packet of a queue that CoDel lets through. */
  private takeFresh(queue: Queue, now: number): PacketId {
    const { keeper } = this;
    while (queue.packets > 0) {
      const packet = this.shift(queue);
      const sojourn = now - this.packets.arrival(packet);
      const isStale = this.codel.dropsHead(queue.id, keeper.size(packet), queue.bytes, sojourn, now);
      if (!isStale || (this.marks && keeper.mark(packet))) return packet;
      keeper.discard(packet, DropCause.Codel);
    }
    return NO_PACKET;
  }

  /** Halves the fattest queue. False if that would be the arrival of `size` alone. */
  private shed(ofArrival: Queue, size: number): boolean {
    let [fattest, most] = [ofArrival, ofArrival.bytes + size];
    for (const queue of this.queues.values()) if (queue.bytes > most) [fattest, most] = [queue, queue.bytes];
    if (fattest.packets === 0) return false;
    for (let drops = Math.min(Math.ceil(fattest.packets / 2), MOST_DROPS_AT_ONCE); drops > 0; drops--) {
      this.keeper.discard(this.shift(fattest), DropCause.Buffer);
    }
    return true;
  }

  private shift(queue: Queue): PacketId {
    const packet = queue.head;
    queue.head = this.packets.next(packet);
    this.count(queue, this.keeper.tuple(packet), this.keeper.size(packet), -1);
    return packet;
  }

  private count(queue: Queue, tuple: number, size: number, sign: 1 | -1): void {
    queue.packets += sign;
    queue.bytes += sign * size;
    this.total.packets += sign;
    this.total.bytes += sign * size;
    if (tuple === queue.tuple) return;
    const packets = (this.guests.get(tuple) ?? 0) + sign;
    if (packets > 0) this.guests.set(tuple, packets);
    else this.guests.delete(tuple);
  }
}

import type { Member } from '../classes/tree.js';
import type { Scheduler } from '../schedulers/scheduler.js';
import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import type { QueueManager } from './aqm/aqm.js';
import { Buffers, FITS, OWN_QUEUES } from './buffers.js';
import { DropCause } from './events.js';
import type { Keeper } from './keeper.js';
import type { Labels } from './labels.js';
import type { LinkSettings } from './settings.js';

/** What `Queues` needs of its link. */
interface Host {
  readonly now: number;
  readonly startedAt: number;
  readonly packets: PacketPool;
  readonly labels: Labels;
  readonly scheduler: Scheduler;
  sentBytesOf(packet: PacketId): number;
  evict(packet: PacketId, cause: DropCause): void;
}

/** Keeps a link's queues within their limits, and lets its AQM drop or mark their packets. */
export class Queues implements Keeper {
  /** The queue of each flow: its own number, that of the first flow that it shares with, or OWN_QUEUES. */
  private readonly queueOf: Int32Array;
  private readonly isShared: Uint8Array;
  /** Present if any queue is limited or managed. */
  readonly buffers: Buffers | undefined;
  private readonly marks: boolean;

  constructor(
    private readonly link: Host,
    { buffer, sharedBuffer, ecn }: LinkSettings,
    flows: readonly Member[],
    readonly aqm: QueueManager | undefined,
  ) {
    const limits = flows.map((flow) => flow.buffer ?? buffer);
    this.queueOf = new Int32Array(flows.length).map((_, flow) => flow);
    this.isShared = new Uint8Array(flows.length);
    this.buffers = sharedBuffer || aqm || limits.some(Boolean) ? new Buffers(limits, sharedBuffer) : undefined;
    this.marks = ecn === true;
  }

  get startedAt(): number {
    return this.link.startedAt;
  }

  sentBytesOf(packet: PacketId): number {
    return this.link.sentBytesOf(packet);
  }

  /** Says that some flows wait in one queue, or in those of their scheduler. */
  join(flows: readonly number[], inOwnQueues: boolean): void {
    for (const flow of flows) {
      this.queueOf[flow] = inOwnQueues ? OWN_QUEUES : flows[0];
      this.isShared[flow] = 1;
    }
  }

  /** Whether a flow has a limited queue to itself, and packets in it. */
  holdsOwn(flow: number): boolean {
    return !this.isShared[flow] && Boolean(this.buffers?.packets[flow]);
  }

  /** Whether a packet could join its queue with no packet lost to a limit. A scheduler's own queues do not tell. */
  hasRoom(flow: number, size: number): boolean {
    const queue = this.queueOf[flow];
    return queue === OWN_QUEUES || (this.buffers?.victim(queue, size) ?? FITS) === FITS;
  }

  /** Hands an arrival to the scheduler, or tells why it is turned away. */
  admit(packet: PacketId, flow: number, size: number): DropCause {
    const { buffers, link } = this;
    const queue = this.queueOf[flow];
    if (queue === OWN_QUEUES) return link.scheduler.enqueue(packet, link.now) ? DropCause.None : DropCause.Buffer;
    const refusal = buffers ? this.makeRoom(buffers, packet, queue, size) : DropCause.None;
    if (refusal !== DropCause.None) return refusal;
    if (!link.scheduler.enqueue(packet, link.now)) return DropCause.Rejected;
    buffers?.count(queue, size, 1);
    return DropCause.None;
  }

  /** A packet takes the link. */
  depart(packet: PacketId): void {
    const { buffers, link } = this;
    const queue = this.countOut(packet);
    if (!buffers || queue === OWN_QUEUES) return;
    this.aqm?.departed?.(queue, buffers.bytes[queue], link.now - link.packets.arrival(packet), link.now);
  }

  tuple(packet: PacketId): number {
    return this.link.labels.tuple(packet);
  }

  size(packet: PacketId): number {
    return this.link.labels.size(packet);
  }

  mark(packet: PacketId): boolean {
    return this.link.labels.mark(packet);
  }

  condemns(head: PacketId): boolean {
    const { packets, now } = this.link;
    const queue = this.queueOf[packets.flow(head)];
    const size = this.size(head);
    const behind = (this.buffers?.bytes[queue] ?? 0) - size;
    if (!this.aqm?.dropsHead?.(queue, size, behind, now - packets.arrival(head), now)) return false;
    return !(this.marks && this.mark(head));
  }

  discard(packet: PacketId, cause: DropCause): void {
    this.countOut(packet);
    this.link.evict(packet, cause);
  }

  private countOut(packet: PacketId): number {
    const queue = this.queueOf[this.link.packets.flow(packet)];
    if (queue !== OWN_QUEUES) this.buffers?.count(queue, this.size(packet), -1);
    return queue;
  }

  private makeRoom(buffers: Buffers, packet: PacketId, queue: number, size: number): DropCause {
    const { aqm, link } = this;
    if (aqm?.refuses?.(queue, buffers.bytes[queue], link.now)) {
      if (!(this.marks && aqm.mayMark?.(queue) && this.mark(packet))) return DropCause.Aqm;
    }
    for (let victim = buffers.victim(queue, size); victim !== FITS; victim = buffers.victim(queue, size)) {
      const oldest = victim === queue ? NO_PACKET : (link.scheduler.drop?.(victim, link.now) ?? NO_PACKET);
      if (oldest === NO_PACKET) return DropCause.Buffer;
      this.discard(oldest, DropCause.Buffer);
    }
    return DropCause.None;
  }
}

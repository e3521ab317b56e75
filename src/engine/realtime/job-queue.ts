import type { FlowQueues } from '../structures/flow-queues.js';
import { NO_PACKET, type PacketId } from '../structures/packet-pool.js';
import type { Backlog, Job, Server } from './server.js';

/** One flow under rm or edf. A packet that has started stays its head until it finishes. */
export class JobQueue implements Backlog {
  rank = Infinity;
  head: Job | undefined;
  work = 0;
  lastArrival = -Infinity;
  private started = NO_PACKET;

  constructor(
    readonly flow: number,
    readonly server: Server | undefined,
    private readonly waiting: FlowQueues,
    private readonly jobOf: (packet: PacketId) => Job,
  ) {}

  get packet(): PacketId {
    return this.started !== NO_PACKET ? this.started : this.waiting.head(this.flow);
  }

  /** Tells whether the packet is now the head. */
  push(packet: PacketId, job: Job): boolean {
    this.waiting.push(this.flow, packet);
    this.work += job.length;
    this.lastArrival = job.arrival;
    if (this.head) return false;
    this.setHead(job);
    return true;
  }

  start(): PacketId {
    if (this.started === NO_PACKET) this.started = this.waiting.shift(this.flow);
    return this.started;
  }

  serve(ns: number): void {
    if (this.head) this.head.remaining -= ns;
    this.work -= ns;
  }

  /** Removes a packet that has finished, or else the oldest that has not started. Returns it with its job. */
  remove(finished: boolean): [PacketId, Job] {
    const wasHead = finished || this.started === NO_PACKET;
    const packet = finished ? this.started : this.waiting.shift(this.flow);
    const job = wasHead && this.head ? this.head : this.jobOf(packet);
    if (finished) this.started = NO_PACKET;
    if (wasHead) this.setHead(this.packet === NO_PACKET ? undefined : this.jobOf(this.packet));
    this.work = this.head ? this.work - job.remaining : 0;
    return [packet, job];
  }

  private setHead(job: Job | undefined): void {
    this.head = job;
    if (this.server) this.server.head = job;
  }
}

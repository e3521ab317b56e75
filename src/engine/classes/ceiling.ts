import { type Choice, EMPTY, NOT_YET, type Scheduler } from '../schedulers/scheduler.js';
import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import { nsPerByte } from '../structures/time.js';
import { DEFAULT_BURST_BYTES, TokenBucket } from '../structures/token-bucket.js';

/**
 * With no burst given, a backlogged class keeps the tokens of this long a wait for its turn. With a bucket of one packet
 * it would lose most of them to a round of drr or a run of wfq, and never reach its ceiling.
 */
const LONGEST_WAIT_NS = 50e6;

/** Holds a flow or a class to a rate: it has a packet to offer only while its bucket is not in debt. */
export class Ceiling implements Scheduler {
  wakeAt = Infinity;
  private readonly bucket: TokenBucket;
  private readonly depthWhileBacklogged: number;
  private isIdle = true;

  constructor(
    private readonly inner: Scheduler,
    private readonly packets: PacketPool,
    ceil: number,
    burst: number | undefined,
    /** When the packet that has just finished began. */
    private readonly link: { readonly startedAt: number },
  ) {
    this.bucket = new TokenBucket(ceil, burst);
    this.depthWhileBacklogged = burst ?? Math.max(DEFAULT_BURST_BYTES, LONGEST_WAIT_NS / nsPerByte(ceil));
  }

  enqueue(packet: PacketId, now: number): boolean {
    return this.inner.enqueue(packet, now);
  }

  dequeue(now: number): Choice {
    const { bucket, inner } = this;
    if (this.isIdle) bucket.limit(now);
    const isHeld = bucket.isInDebt(now);
    const choice = isHeld ? NOT_YET : inner.dequeue(now);
    this.wakeAt = isHeld ? bucket.evenAt : inner.wakeAt;
    this.isIdle = choice === EMPTY || (choice === NOT_YET && !isHeld);
    return choice;
  }

  /** A packet may be offered long before it is sent, so it is paid for only now. */
  finished(packet: PacketId, now: number): void {
    this.bucket.pay(this.packets.bytes(packet), this.link.startedAt, this.depthWhileBacklogged);
    this.inner.finished?.(packet, now);
  }

  drop(flow: number, now: number): PacketId {
    return this.inner.drop?.(flow, now) ?? NO_PACKET;
  }

  rebase(ns: number): void {
    this.bucket.evenAt -= ns;
    this.inner.rebase?.(ns);
  }
}

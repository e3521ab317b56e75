// Weighted fair queueing. A. Demers, S. Keshav and S. Shenker, "Analysis and Simulation of a Fair Queueing Algorithm",
// SIGCOMM 1989; as PGPS in Parekh and Gallager, 1993 (see structures/fluid.ts).
//
// F(k) = max(V(a(k)), F(k-1)) + L(k)/r, with V the exact virtual time of the fluid system. Least F first.

import { Fluid } from '../structures/fluid.js';
import { NO_PACKET, type PacketId } from '../structures/packet-pool.js';
import { RankedScheduler } from './ranked.js';
import type { Choice, SchedulerContext } from './scheduler.js';

export class Wfq extends RankedScheduler {
  private readonly fluid: Fluid;
  /**
   * How far drops have moved each flow's queued tags back; absent until the first drop.
   * Tags are stored with it added, and ranked without.
   */
  private refunds: Float64Array | undefined = undefined;

  constructor(private readonly context: SchedulerContext) {
    super(context);
    this.fluid = new Fluid(context.linkRate, context.flows);
  }

  get virtualTime(): number {
    return this.fluid.virtualTime;
  }

  override enqueue(packet: PacketId, now: number, follows = false): boolean {
    const { fluid, packets, refunds } = this;
    const flow = packets.flow(packet);
    fluid.advance(this.steady(now));
    if (this.ready.size === 0) fluid.restartIfIdle();
    if (refunds && this.queues.head(flow) === NO_PACKET) refunds[flow] = 0;
    const bytes = packets.bytes(packet);
    const finish = follows ? fluid.follow(flow, bytes) : fluid.arrive(flow, bytes);
    packets.setTag(packet, finish + (refunds ? refunds[flow] : 0));
    return super.enqueue(packet, now);
  }

  follow(packet: PacketId, now: number): boolean {
    return this.enqueue(packet, now, true);
  }

  protected rank(flow: number, head: PacketId): number {
    if (this.refunds) this.packets.setTag(head, this.packets.tag(head) - this.refunds[flow]);
    return this.packets.tag(head);
  }

  override peek(now: number): Choice {
    // The choice does not need it, but `virtualTime` must be current when a packet starts.
    if (this.ready.size > 0) this.fluid.advance(this.steady(now));
    return super.peek(now);
  }

  override drop(flow: number, now: number): PacketId {
    this.fluid.advance(this.steady(now));
    this.refunds ??= new Float64Array(this.context.flows.length);
    this.refunds[flow] += this.fluid.withdraw(flow, this.packets.bytes(this.queues.head(flow)));
    return super.drop(flow, now);
  }

  override rebase(ns: number): void {
    this.fluid.rebase(ns);
  }

  owes(flow: number, now: number): boolean {
    this.fluid.advance(this.steady(now));
    return this.fluid.backlogBytes(flow) > 0;
  }

  private steady(now: number): number {
    return this.context.capacity?.steadyTime(now) ?? now;
  }
}

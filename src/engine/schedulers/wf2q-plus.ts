// WF2Q+. J. C. R. Bennett and H. Zhang, "Hierarchical Packet Fair Queueing Algorithms", IEEE/ACM Transactions on
// Networking 5(5), 1997.
//
// S = F(k-1) if the flow is backlogged when the packet arrives, else max(V, F(k-1)); F = S + L/r.
// V(t + T) = max(V(t) + T, least S of the heads). Least F first, among the heads with S <= V.

import { NO_PACKET, type PacketId } from '../structures/packet-pool.js';
import { GatedScheduler } from './gated.js';
import { type Choice, EMPTY, type SchedulerContext } from './scheduler.js';

const NO_FLOW = -1;

export class Wf2qPlus extends GatedScheduler {
  override virtualTime = 0;
  private updatedAt = 0;
  private largestFinish = 0;
  private flowInService = NO_FLOW;

  constructor(private readonly context: SchedulerContext) {
    super(context);
  }

  override enqueue(packet: PacketId, now: number): boolean {
    const flow = this.packets.flow(packet);
    const backlogged = flow === this.flowInService || this.queues.head(flow) !== NO_PACKET;
    this.elapse(now);
    this.packets.setTag(packet, backlogged ? 0 : this.virtualTime);
    return super.enqueue(packet, now);
  }

  protected eligibleAt(flow: number, head: PacketId): number {
    return Math.max(this.packets.tag(head), this.clocks.time(flow));
  }

  protected rank(flow: number, head: PacketId): number {
    return this.charge(flow, head, this.packets.tag(head));
  }

  override peek(now: number): Choice {
    this.elapse(now);
    if (this.ready.size === 0 && this.gated.size > 0)
      this.virtualTime = Math.max(this.virtualTime, this.gated.topKey());
    return super.peek(now);
  }

  override dequeue(now: number): Choice {
    const choice = super.dequeue(now);
    this.flowInService = choice === EMPTY ? NO_FLOW : this.packets.flow(choice);
    // The end of a busy period settles all accounts, like the paper's reset of every tag to zero.
    if (choice === EMPTY) this.virtualTime = Math.max(this.virtualTime, this.largestFinish);
    else this.largestFinish = Math.max(this.largestFinish, this.packets.tag(choice));
    return choice;
  }

  override rebase(ns: number): void {
    this.updatedAt -= ns;
  }

  private elapse(now: number): void {
    const time = this.context.capacity?.steadyTime(now) ?? now;
    if (this.flowInService !== NO_FLOW) this.virtualTime += time - this.updatedAt;
    this.updatedAt = time;
  }
}

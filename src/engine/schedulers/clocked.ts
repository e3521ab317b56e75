import type { PacketId } from '../structures/packet-pool.js';
import { VirtualClocks } from '../structures/virtual-clocks.js';
import { RankedScheduler } from './ranked.js';
import type { SchedulerContext } from './scheduler.js';

/** A ranked scheduler that charges each head packet to its flow's virtual clock. */
export abstract class ClockedScheduler extends RankedScheduler {
  /** The time that the clocks are measured against, for a discipline that does not use real time. */
  virtualTime: number | undefined;
  protected readonly clocks: VirtualClocks;

  constructor(context: SchedulerContext) {
    super(context);
    this.clocks = new VirtualClocks(context.flows);
  }

  /** Tags the head with max(earliest, the flow's previous tag) + L/r, and returns that tag. */
  protected charge(flow: number, head: PacketId, earliest: number): number {
    const tag = this.clocks.advance(flow, earliest, this.packets.bytes(head));
    this.packets.setTag(head, tag);
    return tag;
  }

  protected override refund(flow: number, head: PacketId): void {
    this.clocks.refund(flow, this.packets.bytes(head));
  }

  override rebase(ns: number): void {
    if (this.virtualTime === undefined) this.clocks.rebase(ns);
  }

  owes(flow: number, now: number): boolean {
    return this.clocks.time(flow) > (this.virtualTime ?? now);
  }
}

import { FlowHeap } from '../structures/flow-heap.js';
import type { PacketId } from '../structures/packet-pool.js';
import { tolerance } from '../structures/time.js';
import { ClockedScheduler } from './clocked.js';
import { type Choice, NOT_YET, type SchedulerContext } from './scheduler.js';

/** A clocked scheduler in which a head packet competes, by its tag, only once it is eligible. */
export abstract class GatedScheduler extends ClockedScheduler {
  /** Flows whose head is not eligible yet, by the time at which it will be. */
  protected readonly gated: FlowHeap;

  constructor(context: SchedulerContext) {
    super(context);
    this.gated = new FlowHeap(context.flows.length);
  }

  /** When a new head becomes eligible, in virtual time if the discipline has one. Called before `rank`. */
  protected abstract eligibleAt(flow: number, head: PacketId): number;

  override peek(now: number): Choice {
    const { gated, ready, packets } = this;
    const time = this.virtualTime ?? now;
    while (gated.topKey() <= time + tolerance(time)) {
      const flow = gated.top();
      const head = this.queues.head(flow);
      gated.remove(flow);
      ready.set(flow, packets.tag(head), packets.order(head));
    }
    this.wakeAt = gated.topKey();
    return ready.size === 0 && gated.size > 0 ? NOT_YET : super.peek(now);
  }

  protected override seat(flow: number, head: PacketId): void {
    this.ready.remove(flow);
    this.gated.set(flow, this.eligibleAt(flow, head), 0);
    this.rank(flow, head);
  }

  protected override unseat(flow: number): void {
    this.ready.remove(flow);
    this.gated.remove(flow);
  }
}

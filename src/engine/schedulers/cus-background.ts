// Starvation-free constant utilization/background server. J. W.-S. Liu, "Real-Time Systems", 2000, chapter 7.
//
// As CUS; but when the link would idle with packets waiting, every backlogged flow is replenished at once:
// its head gets the deadline now + L/r.
import { Cus } from './cus.js';
import { type Choice, NOT_YET } from './scheduler.js';

export class CusBackground extends Cus {
  override peek(now: number): Choice {
    const choice = super.peek(now);
    if (choice !== NOT_YET) return choice;
    // Each flow replenished here sends a packet before the link can idle again, so this is O(log flows) a packet.
    while (this.gated.size > 0) this.replenish(this.gated.top(), now);
    return super.peek(now);
  }

  private replenish(flow: number, now: number): void {
    const head = this.queues.head(flow);
    this.gated.remove(flow);
    this.clocks.set(flow, now);
    this.ready.set(flow, this.charge(flow, head, now), this.packets.order(head));
  }
}

// Constant utilization server. Z. Deng, J. W.-S. Liu and J. Sun, "A Scheme for Scheduling Hard Real-Time Applications
// in Open System Environment", Euromicro Workshop on Real-Time Systems, 1997.
//
// d(k) = max(a(k), d(k-1)) + L(k)/r. Least d first, but a packet may not start before max(a(k), d(k-1)).

import type { PacketId } from '../structures/packet-pool.js';
import { GatedScheduler } from './gated.js';

export class Cus extends GatedScheduler {
  protected rank(flow: number, head: PacketId): number {
    return this.charge(flow, head, this.packets.arrival(head));
  }

  protected eligibleAt(flow: number, head: PacketId): number {
    return Math.max(this.packets.arrival(head), this.clocks.time(flow));
  }
}

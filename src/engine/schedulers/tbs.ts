// Total bandwidth server. M. Spuri and G. Buttazzo, "Efficient Aperiodic Service under Earliest Deadline Scheduling",
// RTSS 1994. Without preemption it is L. Zhang's "VirtualClock: A New Traffic Control Algorithm for Packet Switching
// Networks", SIGCOMM 1990.
//
// d(k) = max(a(k), d(k-1)) + L(k)/r. Least d first.

import type { PacketId } from '../structures/packet-pool.js';
import { ClockedScheduler } from './clocked.js';

export class Tbs extends ClockedScheduler {
  protected rank(flow: number, head: PacketId): number {
    return this.charge(flow, head, this.packets.arrival(head));
  }
}

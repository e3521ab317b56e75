// Start-time fair queueing. P. Goyal, H. M. Vin and H. Cheng, "Start-time Fair Queuing: A Scheduling Algorithm for
// Integrated Services Packet Switching Networks", SIGCOMM 1996.
//
// S(k) = max(v(a(k)), F(k-1)) and F(k) = S(k) + L(k)/r. Least S first. v is the start tag of the packet in service;
// at the end of a busy period it becomes the largest finish tag served.

import type { PacketId } from '../structures/packet-pool.js';
import { ClockedScheduler } from './clocked.js';
import { type Choice, EMPTY } from './scheduler.js';

export class Stfq extends ClockedScheduler {
  override virtualTime = 0;
  private largestFinish = 0;

  override enqueue(packet: PacketId, now: number): boolean {
    this.packets.setTag(packet, this.virtualTime);
    return super.enqueue(packet, now);
  }

  protected rank(flow: number, head: PacketId): number {
    const start = Math.max(this.packets.tag(head), this.clocks.time(flow));
    this.charge(flow, head, start);
    return start;
  }

  override dequeue(now: number): Choice {
    this.virtualTime = this.ready.size > 0 ? this.ready.topKey() : this.largestFinish;
    const choice = super.dequeue(now);
    if (choice !== EMPTY) this.largestFinish = Math.max(this.largestFinish, this.packets.tag(choice));
    return choice;
  }
}

// First in, first out: packets leave in the order they came, whatever their flow.

import type { PacketId } from '../structures/packet-pool.js';
import { RankedScheduler } from './ranked.js';

export class Fifo extends RankedScheduler {
  protected rank(_flow: number, head: PacketId): number {
    return this.packets.arrival(head);
  }
}

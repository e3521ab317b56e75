import type { Scheduler } from '../schedulers/scheduler.js';
import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import { DropCause } from './events.js';

/** What a scheduler that manages queues may ask of its link. */
export interface Keeper {
  /** A number other than 0 that is the same for the packets of one 5-tuple. */
  tuple(packet: PacketId): number;
  /** Without the link's overhead. */
  size(packet: PacketId): number;
  /** Marks a packet CE. False if it is not ECN-capable. */
  mark(packet: PacketId): boolean;
  /** Whether the link's AQM drops this packet, which is about to leave its queue. */
  condemns(head: PacketId): boolean;
  /** Takes over a packet that the scheduler has dropped from a queue. */
  discard(packet: PacketId, cause: DropCause): void;
}

/** Drops what a scheduler would send next, until the AQM lets a packet pass. */
export function dropStaleHeads(
  scheduler: Pick<Scheduler, 'peek' | 'drop'>,
  packets: PacketPool,
  keeper: Keeper,
  now: number,
): void {
  for (;;) {
    const head = scheduler.peek?.(now) ?? NO_PACKET;
    if (head < 0 || !keeper.condemns(head)) return;
    keeper.discard(scheduler.drop?.(packets.flow(head), now) ?? head, DropCause.Aqm);
  }
}

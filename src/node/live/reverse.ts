import { observedBy } from '../../engine/link/events.js';
import { Link } from '../../engine/link/link.js';
import { Fifo } from '../../engine/schedulers/fifo.js';
import { PacketPool } from '../../engine/structures/packet-pool.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Clock } from './clock.js';
import { PacedLink } from './paced-link.js';
import type { Packet } from './packet.js';

/** A packet takes well under a nanosecond at this rate. */
const UNLIMITED_RATE = 1e15;
const DEFAULT_BUFFER = { packets: 1000 };

/** The way back, if the scenario asks to shape it: one queue, first in, first out, and not measured. */
export function reverseLink(
  { reverse }: Scenario,
  deliver: (packet: Packet) => void,
  clock: Clock,
): PacedLink | undefined {
  if (!reverse) return undefined;
  const { rate = UNLIMITED_RATE, delay, buffer = DEFAULT_BUFFER } = reverse;
  const settings = { rate, delay, buffer };
  const packets = new PacketPool();
  const scheduler = new Fifo({ packets, linkRate: rate, flows: [{ rate }] });
  return new PacedLink(new Link(settings, 1, packets, scheduler, observedBy([])), settings, { deliver }, clock);
}

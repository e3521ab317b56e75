import type { Port } from '../../engine/link/link.js';
import type { PacketId } from '../../engine/structures/packet-pool.js';
import type { PacedLink } from './paced-link.js';
import type { Packet } from './packet.js';

/** How a packet left the link: on its way to the far end, to be lost on that way, or dropped from its queue. */
export type Fate = 'sent' | 'lost' | 'dropped';

/** Stands between a link and its pacing, to tell a sender what became of its packets. */
export class Fates implements Port {
  private latest: Fate = 'sent';

  constructor(private readonly paced: PacedLink) {
    paced.link.port = this;
  }

  /** Call it just before the packet is offered. */
  follow(packet: Packet, onFate: (fate: Fate) => void): void {
    const { onLeave } = packet;
    packet.onLeave = () => {
      onLeave?.();
      onFate(this.latest);
    };
  }

  sent(id: PacketId, lost: boolean, travelNs: number): number {
    this.latest = lost ? 'lost' : 'sent';
    return this.paced.sent(id, lost, travelNs);
  }

  dropped(id: PacketId): void {
    this.latest = 'dropped';
    this.paced.dropped(id);
  }
}

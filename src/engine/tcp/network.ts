import type { Link, Port } from '../link/link.js';
import { NO_PACKET } from '../structures/packet-pool.js';
import { tolerance } from '../structures/time.js';
import { Clock } from './clock.js';
import type { Parcel } from './transfer.js';

/** Hears what becomes of one packet. */
export interface Cargo {
  /** It has left the link, and will be at the far end at `time`. */
  arrives(time: number, isMarked: boolean): void;
  vanished?(): void;
}

/** One link or two, and the hosts around them, on one clock. */
export class Network extends Clock {
  /** For each link, by packet. */
  private readonly cargo: (Cargo | undefined)[][];

  /** A link's present port still hears of its packets. */
  constructor(private readonly links: readonly Link[]) {
    super();
    this.cargo = links.map((link) => {
      const aboard: (Cargo | undefined)[] = [];
      link.port = portOf(link, aboard, link.port);
      return aboard;
    });
  }

  send({ way, flow, bytes, frame, group, traits }: Parcel, cargo: Cargo): void {
    const link = this.links[way];
    link.advance(this.now);
    const packet = link.offer(flow, bytes, frame, undefined, group, traits);
    if (packet === NO_PACKET) cargo.vanished?.();
    else this.cargo[way][packet] = cargo;
  }

  /** Does the next thing that is due. False if there is none. At one instant, hosts act before links choose. */
  step(): boolean {
    let first: Link | undefined;
    for (const link of this.links) {
      if (link.packets.size > 0 && link.nextEventAt < (first?.nextEventAt ?? Infinity)) first = link;
    }
    if (first && first.nextEventAt + tolerance(first.nextEventAt) < this.nextAt) {
      this.now = first.nextEventAt;
      first.tick();
    } else if (this.nextAt < Infinity) {
      this.ringNext();
    } else {
      return false;
    }
    return true;
  }
}

function portOf(link: Link, aboard: (Cargo | undefined)[], other: Port | undefined): Port {
  return {
    sent(packet, lost, travelNs) {
      if (lost) aboard[packet]?.vanished?.();
      else aboard[packet]?.arrives(link.now + travelNs, link.labels.isMarked(packet));
      aboard[packet] = undefined;
      return other?.sent(packet, lost, travelNs) ?? 0;
    },
    dropped(packet) {
      aboard[packet]?.vanished?.();
      aboard[packet] = undefined;
      other?.dropped(packet);
    },
    free: () => other?.free?.(),
  };
}

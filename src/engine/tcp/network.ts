import type { Link, Port } from '../link/link.js';
import { Agenda } from '../structures/agenda.js';
import { NO_PACKET } from '../structures/packet-pool.js';
import { tolerance } from '../structures/time.js';
import type { Parcel } from './transfer.js';

/** Hears what becomes of one packet. */
export interface Cargo {
  /** It has left the link, and will be at the far end at `time`. */
  arrives(time: number, isMarked: boolean): void;
  vanished?(): void;
}

/** One link or two, and the hosts around them, on one clock. */
export class Network {
  now = 0;
  private readonly agenda = new Agenda<() => void>();
  /** For each link, by packet. */
  private readonly cargo: (Cargo | undefined)[][];

  /** A link's present port still hears of its packets. */
  constructor(private readonly links: readonly Link[]) {
    this.cargo = links.map((link) => {
      const aboard: (Cargo | undefined)[] = [];
      link.port = portOf(link, aboard, link.port);
      return aboard;
    });
  }

  at(time: number, action: () => void): void {
    this.agenda.add(Math.max(time, this.now), action);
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
    const { agenda, links } = this;
    let [first, firstAt]: [Link | undefined, number] = [undefined, Infinity];
    for (const link of links) {
      if (link.packets.size > 0 && link.nextEventAt < firstAt) [first, firstAt] = [link, link.nextEventAt];
    }
    if (first && firstAt + tolerance(firstAt) < agenda.nextAt) {
      this.now = firstAt;
      first.tick();
    } else if (agenda.size > 0) {
      this.now = agenda.nextAt;
      agenda.take(this.now)?.();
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

/** An action that is due at one time, which may be changed often and cheaply. */
export class Timer {
  private dueAt = Infinity;
  private bookedAt = Infinity;

  constructor(
    private readonly network: Network,
    private readonly action: () => void,
  ) {}

  get isSet(): boolean {
    return this.dueAt < Infinity;
  }

  /** Infinity stops it. */
  set(time: number): void {
    this.dueAt = time;
    if (time >= this.bookedAt) return;
    this.bookedAt = time;
    this.network.at(time, () => {
      if (this.bookedAt !== time) return;
      this.bookedAt = Infinity;
      if (this.dueAt > time) return this.set(this.dueAt);
      this.dueAt = Infinity;
      this.action();
    });
  }
}

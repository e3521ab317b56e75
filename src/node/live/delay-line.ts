import type { Receipt } from '../../engine/link/event-writer.js';
import { Agenda } from '../../engine/structures/agenda.js';
import type { Packet } from './packet.js';

/** A segment between the link and the far end. */
export class Traveller implements Receipt {
  index = 0;
  isMarked = false;
  serial = 0;
  flow = 0;
  group = 0;
  delayNs = NaN;
  dueAt = NaN;
  next: Traveller | undefined;

  constructor(public packet: Packet) {}
}

/** The propagation delay. Under a constant one it is a plain queue: only a traveller that overtakes needs sorting. */
export class DelayLine {
  size = 0;
  private first: Traveller | undefined;
  private last: Traveller | undefined;
  private readonly overtakers = new Agenda<Traveller>();
  private readonly spare: Traveller[] = [];
  private added = 0;

  /** Infinity if it is empty. */
  get nextAt(): number {
    return Math.min(this.first?.dueAt ?? Infinity, this.overtakers.nextAt);
  }

  /** Returns the traveller, for the caller to fill in the rest. */
  add(packet: Packet, dueAt: number): Traveller {
    const { first, last } = this;
    const traveller = this.spare.pop() ?? new Traveller(packet);
    traveller.packet = packet;
    traveller.dueAt = dueAt;
    traveller.serial = this.added++ | 0;
    traveller.next = undefined;
    this.size++;
    if (!first || !last) this.first = this.last = traveller;
    else if (dueAt >= last.dueAt) this.last = last.next = traveller;
    else this.overtakers.add(dueAt, traveller);
    return traveller;
  }

  /** Takes out the earliest traveller, if it is due by `time`. It is valid until the next `add`. */
  take(time: number): Traveller | undefined {
    const { first, overtakers } = this;
    if (!first || this.nextAt > time) return undefined;
    const traveller = (overtakers.nextAt < first.dueAt && overtakers.take(time)) || first;
    if (traveller === first) this.first = first.next;
    this.size--;
    this.spare.push(traveller);
    return traveller;
  }
}

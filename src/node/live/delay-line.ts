import type { Packet } from './packet.js';

/** Packets on their way from the link to its far end. All take equally long, so the first in is the first due. */
export class DelayLine {
  size = 0;
  private first: Packet | undefined;
  private last: Packet | undefined;

  get nextDueAt(): number {
    return this.first ? this.first.dueAt : Infinity;
  }

  push(packet: Packet, dueAt: number): void {
    packet.dueAt = dueAt;
    packet.next = undefined;
    if (this.first && this.last) this.last.next = packet;
    else this.first = packet;
    this.last = packet;
    this.size++;
  }

  /** Takes out the first packet, if it is due by `now`. */
  shift(now: number): Packet | undefined {
    const { first } = this;
    if (!first || first.dueAt > now) return undefined;
    this.first = first.next;
    this.size--;
    return first;
  }
}

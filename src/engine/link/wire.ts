import { nsPerByte, tolerance } from '../structures/time.js';
import type { Capacity } from './capacity.js';

/** Knows how long bytes take on the link. Nothing else in the link depends on its rate. */
export class Wire {
  private readonly nsPerByte: number;
  // Back-to-back packets are timed from the start of the first, so that rounding does not build up.
  private burstStart = 0;
  private burstBytes = 0;
  private burstEnd = 0;

  /** If the rate varies: how much of all the capacity so far is used or lost. */
  private position = 0;

  constructor(
    rate: number,
    private readonly capacity: Capacity | undefined,
  ) {
    this.nsPerByte = nsPerByte(rate);
  }

  /** When the link can next choose, from `time` on; and the same for a packet that has only just arrived. */
  nextTurn(time: number): number {
    return this.capacity && time < Infinity ? this.capacity.nextTurn(this.position, time) : time;
  }

  turnAfter(arrival: number): number {
    return this.capacity ? this.capacity.nextTurn(this.capacity.bytesBy(arrival), arrival) : arrival;
  }

  /** When `bytes` that start at `now` will have left. */
  send(bytes: number, now: number): number {
    if (this.capacity) {
      if (now !== this.burstEnd) this.position = Math.max(this.position, this.capacity.bytesBefore(now));
      this.position += bytes;
      this.burstEnd = Math.max(now, this.capacity.timeOf(this.position));
      return this.burstEnd;
    }
    if (now !== this.burstEnd) {
      this.burstStart = now;
      this.burstBytes = 0;
    }
    this.burstBytes += bytes;
    this.burstEnd = this.burstStart + this.burstBytes * this.nsPerByte;
    return this.burstEnd;
  }

  /** The bytes of the last `send` that have not left by `now`. */
  unsent(now: number): number {
    if (this.capacity) return this.position - this.capacity.bytesBy(now);
    const bytes = (this.burstEnd - now) / this.nsPerByte;
    // Roundings would add up over the interruptions of a long packet, and leave a sliver to wait for the next budget.
    const whole = Math.round(bytes);
    return Math.abs(bytes - whole) * this.nsPerByte <= tolerance(now) ? whole : bytes;
  }
}

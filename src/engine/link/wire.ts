import { nsPerByte, tolerance } from '../structures/time.js';

/** Knows how long bytes take on the link. Nothing else in the link depends on its rate. */
export class Wire {
  private readonly nsPerByte: number;
  // Back-to-back packets are timed from the start of the first, so that rounding does not build up.
  private burstStart = 0;
  private burstBytes = 0;
  private burstEnd = 0;

  constructor(rate: number) {
    this.nsPerByte = nsPerByte(rate);
  }

  /** When `bytes` that start at `now` will have left. */
  send(bytes: number, now: number): number {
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
    const bytes = (this.burstEnd - now) / this.nsPerByte;
    // Roundings would add up over the interruptions of a long packet, and leave a sliver to wait for the next budget.
    const whole = Math.round(bytes);
    return Math.abs(bytes - whole) * this.nsPerByte <= tolerance(now) ? whole : bytes;
  }
}

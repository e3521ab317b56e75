import { nsPerByte, tolerance } from './time.js';

/** Linux's default depth of a bucket. */
export const DEFAULT_BURST_BYTES = 1600;

/** A token bucket that starts full. While it is not negative it pays for a packet of any size, and may go into debt. */
export class TokenBucket {
  /** When it is, or was, at zero. */
  evenAt = -Infinity;
  private readonly nsPerByte: number;

  constructor(
    rate: number,
    private readonly depthBytes = DEFAULT_BURST_BYTES,
  ) {
    this.nsPerByte = nsPerByte(rate);
  }

  isInDebt(now: number): boolean {
    return this.evenAt > now + tolerance(now);
  }

  /** Spills the tokens beyond a depth. */
  limit(now: number, depthBytes = this.depthBytes): void {
    this.evenAt = Math.max(this.evenAt, now - depthBytes * this.nsPerByte);
  }

  pay(bytes: number, now: number, depthBytes = this.depthBytes): void {
    this.limit(now, depthBytes);
    this.evenAt += bytes * this.nsPerByte;
  }
}

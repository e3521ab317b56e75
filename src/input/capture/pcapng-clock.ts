import { LAST_SECOND, NO_STAMP } from './frame.js';

/** Turns one interface's 64-bit tick counts into stamps, exactly, with big integers only once a second. */
export class InterfaceClock {
  seconds = 0;
  private readonly ticksPerSecond: bigint;
  private readonly secondLength: number;
  private readonly multiplier: number;
  private readonly divisor: number;
  /** The two halves of the tick count at which `seconds` began. */
  private startHigh = -Infinity;
  private startLow = 0;
  private inRange = true;

  /** `resolution` and `offsetSeconds` are the options if_tsresol and if_tsoffset. */
  constructor(
    resolution: number,
    private readonly offsetSeconds: bigint,
  ) {
    const exponent = resolution & 0x7f;
    const binary = resolution >= 0x80;
    this.ticksPerSecond = (binary ? 2n : 10n) ** BigInt(exponent);
    this.secondLength = Number(this.ticksPerSecond);
    this.multiplier = binary ? 1e9 : 10 ** Math.max(0, 9 - exponent);
    this.divisor = binary ? 2 ** exponent : 10 ** Math.max(0, exponent - 9);
  }

  /** Sets `seconds` and returns the nanoseconds, or NO_STAMP for a time before 1970 or after 2106. */
  read(high: number, low: number): number {
    let ticks = (high - this.startHigh) * 2 ** 32 + (low - this.startLow);
    if (ticks < 0 || ticks >= this.secondLength) ticks = this.startSecond((BigInt(high) << 32n) + BigInt(low));
    return this.inRange ? Math.min((ticks * this.multiplier) / this.divisor, 999_999_999) | 0 : NO_STAMP;
  }

  private startSecond(count: bigint): number {
    const ticks = count % this.ticksPerSecond;
    const seconds = Number(count / this.ticksPerSecond + this.offsetSeconds);
    this.inRange = seconds >= 0 && seconds <= LAST_SECOND;
    this.seconds = this.inRange ? seconds : 0;
    this.startHigh = Number((count - ticks) >> 32n);
    this.startLow = Number((count - ticks) & 0xffffffffn);
    return Number(ticks);
  }
}

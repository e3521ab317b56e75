// How much a link can send, and when. The wire, the fluid and the checks all ask this.

import { nsPerByte, tolerance } from '../structures/time.js';

/** What each line of a Mahimahi trace may send. */
const CHANCE_BYTES = 1504;

/** A rate that varies, as plain data. */
export interface Profile {
  /** In ns. With `rates`, when each begins, from 0 on. Without, each is a chance to send CHANCE_BYTES at once. */
  readonly times: readonly number[];
  readonly rates?: readonly number[];
  /** When it starts again. Without one, the last rate holds for ever. */
  readonly periodNs?: number;
}

/** The rate in the long run, in bit/s. */
export function meanRateOf({ times, rates, periodNs }: Profile): number {
  if (!periodNs) return rates?.at(-1) ?? 0;
  if (!rates) return (times.length * CHANCE_BYTES * 8e9) / periodNs;
  return rates.reduce((sum, rate, index) => sum + rate * ((times[index + 1] ?? periodNs) - times[index]), 0) / periodNs;
}

export abstract class Capacity {
  /** Whether bytes leave in lumps, at instants. The link then chooses at those instants, before their arrivals. */
  readonly isLumpy: boolean = false;
  protected readonly times: readonly number[];
  protected readonly periodNs: number;
  private shortfall: number | undefined;

  /** `rate` is the C that reservations divide. */
  constructor(
    private readonly profile: Profile,
    readonly rate: number,
  ) {
    this.times = profile.times;
    this.periodNs = profile.periodNs ?? Infinity;
  }

  /** The bytes that fit from time zero up to an instant: with that instant, and without. */
  abstract bytesBy(time: number): number;

  bytesBefore(time: number): number {
    return this.bytesBy(time);
  }

  /** When so many bytes from time zero on have left. */
  abstract timeOf(bytes: number): number;

  /** When a link that has used up `bytes` can next take a packet, from `time` on. */
  nextTurn(_bytes: number, time: number): number {
    return time;
  }

  /** How long a link of constant rate C would take to send as much. On this clock the link's rate does not vary. */
  steadyTime(time: number): number {
    return this.bytesBy(time) * nsPerByte(this.rate);
  }

  /** The most that the link falls behind a constant rate C in any interval, in ns. Infinity if it does so without end. */
  shortfallNs(): number {
    this.shortfall ??= this.findShortfall();
    return this.shortfall;
  }

  private findShortfall(): number {
    const { times, periodNs, rate } = this;
    if (meanRateOf(this.profile) < rate * (1 - 1e-9)) return Infinity;
    let [worst, mostAhead, last] = [0, 0, -1];
    for (const start of periodNs < Infinity ? [0, periodNs, 2 * periodNs] : [0]) {
      for (let index = 0; index < times.length; index++) {
        const time = start + times[index];
        if (time === last) continue;
        worst = Math.max(worst, mostAhead - (this.bytesBefore(time) * nsPerByte(rate) - time));
        mostAhead = Math.max(mostAhead, this.steadyTime(time) - time);
        last = time;
      }
    }
    return worst;
  }
}

/** How many of some rising values are at most `limit`. */
function countUpTo(values: readonly number[], limit: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

class Steps extends Capacity {
  /** What fits before each step, and in a whole period. */
  private readonly before = [0];
  private readonly periodBytes: number;

  constructor(
    profile: Profile,
    private readonly rates: readonly number[],
    rate: number,
  ) {
    super(profile, rate);
    const { times, periodNs, before } = this;
    rates.forEach((each, step) => {
      before.push(before[step] + ((times[step + 1] ?? periodNs) - times[step]) / nsPerByte(each));
    });
    this.periodBytes = before.pop() ?? Infinity;
  }

  bytesBy(time: number): number {
    const periods = Math.floor(time / this.periodNs);
    const within = periods > 0 ? time - periods * this.periodNs : time;
    const step = Math.max(0, countUpTo(this.times, within) - 1);
    const whole = periods > 0 ? periods * this.periodBytes : 0;
    return whole + this.before[step] + (within - this.times[step]) / nsPerByte(this.rates[step]);
  }

  timeOf(bytes: number): number {
    // A packet that ends just as the rate falls to 0 must not be kept for the outage by a rounding.
    const least = bytes - 1e-7 - bytes * 2 ** -48;
    const periods = Math.floor(least / this.periodBytes);
    const whole = periods > 0 ? periods * this.periodBytes : 0;
    const step = Math.max(0, countUpTo(this.before, least - whole) - 1);
    const start = periods > 0 ? periods * this.periodNs : 0;
    return start + this.times[step] + (bytes - whole - this.before[step]) * nsPerByte(this.rates[step]);
  }
}

/** The delivery opportunities of Mahimahi's mm-link. */
class Chances extends Capacity {
  override readonly isLumpy = true;

  bytesBy(time: number): number {
    return this.chancesUpTo(time + tolerance(time)) * CHANCE_BYTES;
  }

  override bytesBefore(time: number): number {
    return this.chancesUpTo(time - tolerance(time)) * CHANCE_BYTES;
  }

  timeOf(bytes: number): number {
    const { times, periodNs } = this;
    const chance = Math.ceil(bytes / CHANCE_BYTES) - 1;
    return Math.floor(chance / times.length) * periodNs + times[chance % times.length];
  }

  override nextTurn(bytes: number, time: number): number {
    return this.timeOf(Math.max(bytes, this.bytesBefore(time)) + 1);
  }

  private chancesUpTo(time: number): number {
    const periods = Math.floor(time / this.periodNs);
    return time < 0 ? 0 : periods * this.times.length + countUpTo(this.times, time - periods * this.periodNs);
  }
}

/** The link and several meters of every run ask for the same one, and a trace may have millions of lines. */
const latest = new WeakMap<Profile, Capacity>();

/** Absent for a link of constant rate, which is the common case and takes a shorter way. */
export function capacityOf({ profile, rate }: { profile?: Profile; rate: number }): Capacity | undefined {
  if (!profile) return undefined;
  if (latest.get(profile)?.rate !== rate)
    latest.set(profile, profile.rates ? new Steps(profile, profile.rates, rate) : new Chances(profile, rate));
  return latest.get(profile);
}

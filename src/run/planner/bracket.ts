// Closes in on the least rate of one link. Rates have three digits, so that the answer is exactly what is printed.

export const TOLERANCE = 0.01;
/** In logarithms: the first step away from the guess, and how each further one grows. */
const FIRST_STEP = { least: TOLERANCE, most: 0.15 };
const GROWTH = 3;
const LONGEST_STEP = Math.log(1000);
const COSTLY_STEP = 3;

function rounded(value: number, round: (digits: number) => number): number {
  const exponent = Math.floor(Math.log10(value)) - 2;
  return Number(`${round(Number((value / 10 ** exponent).toPrecision(12)))}e${exponent}`);
}

export const roundUp = (value: number): number => rounded(value, Math.ceil);
export const roundDown = (value: number): number => rounded(value, Math.floor);
export const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);

export interface Range {
  readonly bottom: number;
  readonly top: number;
  /** From here up runs are long, so steps are short, and the search ends where a faster link stops helping. */
  readonly costly: number;
}

interface Point {
  readonly rate: number;
  /** By what factor the targets were missed. The rate is enough if this is at most 1. */
  readonly miss: number;
}

export class Bracket {
  /** The highest rate that was too low, and the lowest that was enough. */
  low: Point | undefined;
  high: Point | undefined;
  /** How many points in a row fell on one side. */
  private streak = 0;
  private wasEnough: boolean | undefined;
  private isFlat = false;

  constructor(
    private readonly start: number,
    private readonly range: Range,
    private readonly tolerance: number,
  ) {}

  record(rate: number, miss: number): void {
    const isEnough = miss <= 1;
    this.streak = isEnough === this.wasEnough ? this.streak + 1 : 1;
    this.wasEnough = isEnough;
    this.isFlat = this.low !== undefined && rate > 2 * this.low.rate && miss >= this.low.miss * (1 - TOLERANCE);
    this[isEnough ? 'high' : 'low'] = { rate, miss };
  }

  /** The rate to try, or nothing when the search is over. */
  next(): number | undefined {
    const { low, high, range } = this;
    if (low && high) return this.between(low, high);
    if (low) return this.above(low);
    if (!high) return this.start;
    return high.rate > range.bottom ? Math.max(range.bottom, roundDown(high.rate / this.stride(high))) : undefined;
  }

  private above(low: Point): number | undefined {
    const { top, costly } = this.range;
    if (low.rate >= top || (low.rate >= costly && this.isFlat)) return undefined;
    return roundUp(Math.min(top, low.rate * this.stride(low), Math.max(costly, low.rate * COSTLY_STEP)));
  }

  /** Delay tends to go as one over the rate, but falls much faster near full load. */
  private stride({ miss }: Point): number {
    const scale = GROWTH ** (this.streak - 1);
    const step = clamp(Math.abs(Math.log(miss)), FIRST_STEP.least * scale, FIRST_STEP.most * scale);
    return Math.exp(Math.min(step, LONGEST_STEP));
  }

  private between(low: Point, high: Point): number | undefined {
    // A trial at one of these may end the search, and none nearer to an end tells more.
    const least = Math.max(roundDown(low.rate * (1 + this.tolerance)), roundUp(low.rate * 1.0001));
    const most = Math.min(roundUp(high.rate / (1 + this.tolerance)), roundDown(high.rate / 1.0001));
    if (most <= low.rate || least >= high.rate) return undefined;
    const crossing = Math.log(low.miss) / Math.log(low.miss / high.miss);
    const part = crossing > 0 && crossing < 1 && this.streak < 2 ? crossing : 0.5;
    const guess = roundUp(low.rate * (high.rate / low.rate) ** part);
    return clamp(guess, Math.min(least, most), Math.max(least, most));
  }
}

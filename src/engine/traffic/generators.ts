import type { Random } from '../../common/random.js';
import type { PacketNote } from '../structures/packet-pool.js';
import { nsPerByte } from '../structures/time.js';
import type { GeneratorSpec, Spec } from './schema.js';
import { type Sizes, sizes } from './sizes.js';

const DEFAULT_PARETO_SHAPE = 1.5;

/** A cursor over packets in order of time. `step` moves it to the first, then to each next one. */
export abstract class Generator {
  time = 0;
  bytes = 0;
  note: PacketNote | undefined;
  protected readonly start: number;
  protected readonly stop: number;
  protected readonly sizes: Sizes;

  constructor(
    spec: GeneratorSpec,
    duration: number,
    protected readonly random: Random,
  ) {
    this.start = spec.start ?? 0;
    this.stop = Math.min(spec.stop ?? Infinity, duration);
    this.sizes = sizes(spec.bytes);
  }

  /** False when no packet is left. */
  step(): boolean {
    this.time = this.nextTime();
    this.bytes = this.sizes.draw(this.random);
    return this.time < this.stop;
  }

  /** About how many steps there will be, known before any is taken. */
  abstract expectedSteps(): number;

  /** The time of the next packet. `bytes` is still the size of the one before, or 0. */
  protected abstract nextTime(): number;

  protected stepsEvery(gap: number): number {
    return Math.max(0, this.stop - this.start) / gap;
  }
}

/** One entry of a list: `count` packets at one time, or `every` apart. */
export class Listed extends Generator {
  private released = 0;

  constructor(
    private readonly spec: Spec<'packets'>[number],
    duration: number,
    random: Random,
  ) {
    super({ bytes: spec.bytes, start: spec.at }, duration, random);
    const { deadline, declared, exactBytes } = spec;
    const told = typeof declared === 'object' ? { declaredNs: declared.ns } : { declaredBytes: declared };
    if (deadline || declared || exactBytes) this.note = { deadline, ...told, exactBytes };
  }

  expectedSteps(): number {
    return Math.min(this.spec.count ?? 1, this.spec.every ? this.stepsEvery(this.spec.every) + 1 : Infinity);
  }

  protected nextTime(): number {
    const { count = 1, every = 0 } = this.spec;
    return this.released < count ? this.start + this.released++ * every : Infinity;
  }
}

export class Periodic extends Generator {
  private released = 0;

  constructor(
    private readonly spec: Spec<'periodic'>,
    duration: number,
    random: Random,
  ) {
    super(spec, duration, random);
    if (spec.exactBytes) this.note = { exactBytes: spec.exactBytes };
  }

  expectedSteps(): number {
    return this.stepsEvery(this.spec.period);
  }

  protected nextTime(): number {
    return this.start + (this.spec.phase ?? 0) + this.released++ * this.spec.period;
  }
}

/** Each packet follows the one before by that one's length at `rate`. */
export class Constant extends Generator {
  protected readonly nsPerByte: number;
  private releasedBytes = 0;

  constructor(spec: Spec<'constant'>, duration: number, random: Random) {
    super(spec, duration, random);
    this.nsPerByte = nsPerByte(spec.rate);
  }

  expectedSteps(): number {
    return this.stepsEvery(this.sizes.mean * this.nsPerByte);
  }

  protected nextTime(): number {
    this.releasedBytes += this.bytes;
    // Rounded to the picosecond, so that a packet due exactly at the stop is not let in by a rounding.
    return this.start + Math.round(this.releasedBytes * this.nsPerByte * 1000) / 1000;
  }
}

/** Exponential gaps, with a mean that gives `rate`. */
export class Poisson extends Constant {
  private elapsed = 0;

  protected override nextTime(): number {
    this.elapsed += this.random.exponential(this.sizes.mean * this.nsPerByte);
    return this.start + Math.round(this.elapsed);
  }
}

/** A constant rate whose clock runs only in the on periods, so the mean rate is rate * on / (on + off). */
export class OnOff extends Constant {
  private offSoFar = 0;
  /** The end of the present on period, on the clock that stands still while off. */
  private onUntil: number;

  constructor(
    private readonly spec: Spec<'onOff'>,
    duration: number,
    random: Random,
  ) {
    super(spec, duration, random);
    this.onUntil = this.start + this.period(spec.on);
  }

  override expectedSteps(): number {
    const { on, off } = this.spec;
    return (super.expectedSteps() * on) / (on + off) + this.stepsEvery(on + off);
  }

  protected override nextTime(): number {
    const onTime = super.nextTime();
    while (onTime >= this.onUntil && this.onUntil + this.offSoFar < this.stop) {
      this.offSoFar += this.period(this.spec.off);
      this.onUntil += this.period(this.spec.on);
    }
    return Math.round(onTime + this.offSoFar);
  }

  private period(mean: number): number {
    const { distribution = 'exponential', shape = DEFAULT_PARETO_SHAPE } = this.spec;
    if (distribution === 'fixed') return mean;
    return distribution === 'pareto' ? this.random.pareto(mean, shape) : this.random.exponential(mean);
  }
}

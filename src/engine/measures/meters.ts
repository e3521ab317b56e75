import type { Events, Observer } from '../link/events.js';
import type { Meter, MeterClass, OtherMeters, RunSetup } from './measure.js';

/** The meters of one run, as one observer of its link. */
export class Meters<Run = unknown> implements Observer, OtherMeters {
  private readonly running = new Map<MeterClass, Meter>();
  private readonly chosen: Meter[];
  private originSeconds = 0;

  constructor(
    private readonly setup: RunSetup,
    types: readonly MeterClass[],
  ) {
    this.chosen = types.map((Type) => this.use(Type));
  }

  use<M extends Meter>(Type: MeterClass<M>): M {
    const meter = this.find(Type) ?? new Type(this.setup, this);
    this.running.set(Type, meter);
    return meter;
  }

  find<M extends Meter>(Type: MeterClass<M>): M | undefined {
    return this.running.get(Type) as M | undefined;
  }

  observe(events: Events, from: number, to: number): void {
    const originNs = events.originSeconds * 1e9;
    for (let first = from; first < to; ) {
      let untilNs = Infinity;
      for (const meter of this.running.values()) {
        untilNs = Math.min(untilNs, meter.sampleUpTo?.(originNs + events.time[first]) ?? Infinity);
      }
      if (events.originSeconds !== this.originSeconds) this.rebase(events.originSeconds);
      const end = firstAfter(events.time, first + 1, to, untilNs - originNs);
      for (const meter of this.running.values()) meter.observe(events, first, end);
      first = end;
    }
  }

  /** Only the fields of the chosen measures are there. */
  read(): Run {
    const flows = this.setup.flows.map(({ name }, flow) =>
      Object.assign({ name }, ...this.chosen.map((meter) => meter.readFlow?.(flow))),
    );
    const ofRun = this.chosen.map((meter) => meter.read?.());
    return Object.assign({}, ...ofRun, { flows });
  }

  retire(flow: number, into: number): void {
    for (const meter of this.running.values()) meter.retire?.(flow, into);
  }

  private rebase(originSeconds: number): void {
    for (const meter of this.running.values()) meter.rebase?.((originSeconds - this.originSeconds) * 1e9);
    this.originSeconds = originSeconds;
  }
}

/** The first index from `from` up to `to` whose time is after `limit`, or `to`. */
function firstAfter(times: Float64Array, from: number, to: number, limit: number): number {
  if (times[to - 1] <= limit) return to;
  let index = from;
  while (index < to && times[index] <= limit) index++;
  return index;
}

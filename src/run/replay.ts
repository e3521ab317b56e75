import { at, InputError } from '../common/errors.js';
import { counted } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { turnTaker } from '../common/turns.js';
import { MEASURE_NAMES, type MeasureName } from '../engine/catalog.js';
import { BATCH_PACKETS } from '../engine/link/arrivals.js';
import type { Link } from '../engine/link/link.js';
import type { RunSetup } from '../engine/measures/measure.js';
import { LONGEST_SILENCE_NS } from '../engine/measures/series.js';
import { Meters } from '../engine/meters.js';
import { Refill } from '../engine/traffic/refill.js';
import { hasGenerator } from '../engine/traffic/schema.js';
import { readingsIn } from './expectations.js';
import { type Feed, feedOf } from './feed.js';
import type { RunOutputs } from './outputs/outputs.js';
import { ShapedCapture } from './outputs/shaped-capture.js';
import { planLink } from './plan.js';
import type { Result, RunResult } from './result.js';
import { type Metering, Rig } from './rig.js';
import type { Study } from './study.js';
import type { Traffic } from './traffic.js';

export interface ReplayOptions {
  /** Default: all. Each flow's totals, and whatever an expectation reads, are always measured. */
  readonly measures?: readonly MeasureName[];
  /** Where run number `index` writes. */
  outputsOf?(index: number): RunOutputs;
  /** Offers another thread for the meters of runs of so many packets. */
  meterThread?(packets: number): Promise<((setup: RunSetup) => Metering) | undefined>;
  /** `fraction` runs from 0 to 1 in each stage, or is undefined if the end is not known. */
  readonly onProgress?: (stage: string, fraction: number | undefined) => void;
}

/** Runs a scenario in simulated time under each of its schedulers. */
export async function replay(study: Study, traffic: Traffic | undefined, options: ReplayOptions = {}): Promise<Result> {
  const { scenario, variants, catalog, warn } = study;
  if (!traffic && !scenario.flows.some(hasGenerator)) {
    const cure = 'name a capture, or give a flow packets or a generator';
    throw new InputError(`${scenario.document.place([])}: this scenario has no traffic; ${cure}`);
  }
  const feed = feedOf(scenario, traffic?.trace, warn);
  const plan = study.plan([planLink(scenario, variants, feed, warn)]);
  const [link] = plan.links;
  const expected = scenario.expect.flatMap(readingsIn).map(({ measure }) => measure);
  const measures = ['totals', ...(options.measures ?? MEASURE_NAMES), ...expected];
  const startMeters = (await options.meterThread?.(feed.mostPackets)) ?? ((setup) => new Meters(setup));
  // A longer run may have silences that the series leave out.
  const leastSpanNs = feed.spanNs <= LONGEST_SILENCE_NS ? feed.spanNs : 0;
  const runs: RunResult[] = [];
  for (const [index, run] of link.runs.entries()) {
    const { packets, write } = options.outputsOf?.(index) ?? {};
    const observers = write && [new ShapedCapture(write, link.link, feed.trace, feed.generatedPackets > 0)];
    const rig = new Rig(link, run, catalog, { measures, leastSpanNs, startMeters, packets, observers });
    await drive(rig.link, feed, run.label, options);
    runs.push(await rig.result());
  }
  return study.result(plan, runs, { mode: 'run', name: traffic?.name, files: traffic?.files });
}

async function drive(link: Link, feed: Feed, label: string, { onProgress }: ReplayOptions): Promise<void> {
  const { workload, trace, spanNs } = feed;
  link.mostWaiting = Math.min(Math.max(LIMITS.backlog, trace?.packets ?? 0), LIMITS.capturedBacklog);
  if (workload.flows.some((flow) => flow.backlogged)) link.port = new Refill(workload, link);
  const takeTurn = turnTaker(() => onProgress?.(label, Math.min(1, (link.originSeconds * 1e9 + link.now) / spanNs)));
  for (const batch of feed.arrivals()) {
    at(`under ${label}`, () => link.feed(batch));
    await takeTurn();
  }
  while (!link.drain(BATCH_PACKETS)) await takeTurn();
  if (link.packets.size === 0) return;
  throw new InputError(
    `${label} never sent ${counted(link.packets.size, 'packet')} that it had taken; mend its dequeue()`,
  );
}

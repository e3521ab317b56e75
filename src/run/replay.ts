import { at, InputError } from '../common/errors.js';
import { counted } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { turnTaker } from '../common/turns.js';
import { MEASURE_NAMES, type MeasureName, startMeters } from '../engine/catalog.js';
import { BATCH_PACKETS } from '../engine/link/arrivals.js';
import type { Link } from '../engine/link/link.js';
import type { RunSetup } from '../engine/measures/measure.js';
import { LONGEST_SILENCE_NS } from '../engine/measures/series.js';
import { Refill } from '../engine/traffic/refill.js';
import { hasGenerator } from '../engine/traffic/schema.js';
import { type Platform, Scratch } from '../input/platform.js';
import { waysOf } from '../scenario/scenario.js';
import { readingsIn } from './expectations.js';
import { type Feed, feedOf, warnOfEmptyFlows } from './feed.js';
import type { RunOutputs } from './outputs/outputs.js';
import { ShapedCapture } from './outputs/shaped-capture.js';
import { planLink } from './plan.js';
import type { Result, RunResult } from './result.js';
import { type Metering, Rig } from './rig.js';
import type { Study } from './study.js';
import type { Traffic } from './traffic.js';
import { labelOn } from './variants.js';

export interface ReplayOptions {
  /** Default: all. Each flow's totals, and whatever an expectation reads, are always measured. */
  readonly measures?: readonly MeasureName[];
  /** Where run number `index` writes. */
  outputsOf?(index: number): RunOutputs;
  /** For scratch storage; by default that is memory. */
  readonly platform?: Platform;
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
  study.begin('run', traffic !== undefined);
  const ways = waysOf(scenario);
  const { portions = [], local, leftOut } = traffic?.divide(scenario, warn) ?? {};
  const feeds = ways.map((way, index) => feedOf(way, traffic?.trace, portions[index], warn));
  const links = ways.map((way, index) => planLink(study, way, feeds[index]));
  warnOfEmptyFlows(scenario, feeds, warn);
  const plan = study.plan(links);
  const expected = scenario.expect.flatMap(readingsIn).map(({ measure }) => measure);
  const measures = ['totals', 'groups', 'classes', 'siblings', ...(options.measures ?? MEASURE_NAMES), ...expected];
  const onThread = await options.meterThread?.(Math.max(...feeds.map(({ mostPackets }) => mostPackets)));
  const runs: RunResult[] = [];
  for (const index of variants.keys()) {
    const { packets, write } = options.outputsOf?.(index) ?? {};
    const hasGenerated = feeds.some(({ generatedPackets }) => generatedPackets > 0);
    const shaped =
      write &&
      new ShapedCapture(write, traffic?.trace, hasGenerated, options.platform ?? { scratch: () => new Scratch() });
    for (const [way, link] of plan.links.entries()) {
      const { spanNs } = feeds[way];
      const rig = new Rig(link, link.runs[index], catalog, {
        measures,
        // A longer run may have silences that the series leave out.
        leastSpanNs: spanNs <= LONGEST_SILENCE_NS ? spanNs : 0,
        startMeters: onThread ?? startMeters,
        packets,
        observers: shaped && [shaped.observerOf(link.link)],
      });
      await drive(rig.link, feeds[way], labelOn(variants[index].label, link.link.direction), options);
      runs.push(await rig.result());
    }
    shaped?.finish();
  }
  return study.result(plan, runs, { mode: 'run', name: traffic?.name, files: traffic?.files, local, leftOut });
}

async function drive(link: Link, feed: Feed, label: string, { onProgress }: ReplayOptions): Promise<void> {
  const { workload, capturedPackets, groupOfFlow, spanNs } = feed;
  link.mostWaiting = Math.min(Math.max(LIMITS.backlog, capturedPackets), LIMITS.capturedBacklog);
  if (workload.flows.some((flow) => flow.backlogged)) link.port = new Refill(workload, link, groupOfFlow);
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

import { at, InputError } from '../common/errors.js';
import { counted } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { turnTaker } from '../common/turns.js';
import { MEASURE_NAMES, type MeasureName, startMeters } from '../engine/catalog.js';
import { BATCH_PACKETS } from '../engine/link/arrivals.js';
import type { RunSetup } from '../engine/measures/measure.js';
import { LONGEST_SILENCE_NS } from '../engine/measures/series.js';
import { Refill } from '../engine/traffic/refill.js';
import { hasGenerator } from '../engine/traffic/schema.js';
import { type Platform, Scratch } from '../input/platform.js';
import { waysOf } from '../scenario/scenario.js';
import { readingsIn } from './expectations.js';
import { type Feed, feedOf, warnOfEmptyFlows } from './feed.js';
import { warnOfOpenLoop, warnOfTransfers } from './misfits.js';
import type { RunOutputs } from './outputs/outputs.js';
import { ShapedCapture } from './outputs/shaped-capture.js';
import { type LinkPlan, planLink } from './plan.js';
import { Reaction } from './react/reaction.js';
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
  /** Is shown each rig before it runs. */
  onRig?(rig: Rig, plan: LinkPlan): void;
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
  const reaction = Reaction.of(scenario, traffic?.trace, feeds, warn);
  const busiest = feeds.reduce((a, b) => (b.mostPackets > a.mostPackets ? b : a));
  const onThread = await options.meterThread?.(busiest.mostPackets);
  const hasGenerated = feeds.some(({ generatedPackets }) => generatedPackets > 0);
  const platform = options.platform ?? { scratch: () => new Scratch() };
  const runs: RunResult[] = [];
  for (const [index, { label }] of variants.entries()) {
    const { packets, write } = options.outputsOf?.(index) ?? {};
    const shaped = write && new ShapedCapture(write, traffic?.trace, hasGenerated, platform);
    const rigOf = (link: LinkPlan, way: number): Rig => {
      const { spanNs, workload, capturedPackets, groupOfFlow } = feeds[way];
      const rig = new Rig(link, link.runs[index], catalog, {
        measures,
        // A longer run may have silences that the series leave out.
        leastSpanNs: spanNs <= LONGEST_SILENCE_NS ? spanNs : 0,
        // The thread serves one link at a time.
        startMeters: onThread && (!reaction || feeds[way] === busiest) ? onThread : startMeters,
        packets,
        observers: shaped && [shaped.observerOf(link.link)],
      });
      rig.link.mostWaiting = Math.min(Math.max(LIMITS.backlog, capturedPackets), LIMITS.capturedBacklog);
      if (workload.flows.some((flow) => flow.backlogged)) rig.link.port = new Refill(workload, rig.link, groupOfFlow);
      options.onRig?.(rig, link);
      return rig;
    };
    try {
      if (reaction) {
        const together = await driveTogether(links.map(rigOf), reaction, label, options);
        for (const [way, run] of together.entries()) warnOfTransfers(run, links[way].link, warn);
        runs.push(...together);
      } else {
        for (const [way, link] of links.entries()) {
          runs.push(await drive(rigOf(link, way), feeds[way], labelOn(label, link.link.direction), options));
        }
      }
      shaped?.finish();
    } finally {
      shaped?.close();
    }
  }
  if (traffic && !scenario.react) warnOfOpenLoop(traffic, runs, warn);
  const hostNames = traffic?.trace.hostNames;
  return study.result(plan, runs, {
    mode: 'run',
    name: traffic?.name,
    files: traffic?.files,
    local,
    leftOut,
    hostNames,
  });
}

async function drive(rig: Rig, feed: Feed, label: string, { onProgress }: ReplayOptions): Promise<RunResult> {
  const { link } = rig;
  const takeTurn = turnTaker(() =>
    onProgress?.(label, Math.min(1, (link.originSeconds * 1e9 + link.now) / feed.spanNs)),
  );
  for (const batch of feed.arrivals()) {
    at(`under ${label}`, () => link.feed(batch));
    await takeTurn();
  }
  while (!link.drain(BATCH_PACKETS)) await takeTurn();
  return resultOf(rig, label);
}

async function driveTogether(
  rigs: readonly Rig[],
  reaction: Reaction,
  label: string,
  { onProgress }: ReplayOptions,
): Promise<RunResult[]> {
  const { network, close } = reaction.start(rigs.map(({ link }) => link));
  const takeTurn = turnTaker(() => onProgress?.(label, undefined));
  const takeSteps = (): boolean => {
    for (let steps = 0; steps < BATCH_PACKETS; steps++) if (!network.step()) return false;
    return true;
  };
  while (at(`under ${label}`, takeSteps)) await takeTurn();
  const books = close();
  const runs = await Promise.all(rigs.map((rig) => resultOf(rig, label)));
  return runs.map((run, way) => {
    const flows = run.flows.map((flow, index) => ({ ...flow, ...books.read(way, index) }));
    return { ...run, ...books.read(way), flows };
  });
}

function resultOf(rig: Rig, label: string): Promise<RunResult> {
  const { size } = rig.link.packets;
  if (size === 0) return rig.result();
  throw new InputError(`${label} never sent ${counted(size, 'packet')} that it had taken; mend its dequeue()`);
}

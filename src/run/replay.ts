import { at, InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import { turnTaker } from '../common/turns.js';
import { MEASURE_NAMES, type MeasureName, startMeters } from '../engine/catalog.js';
import { BATCH_PACKETS } from '../engine/link/arrivals.js';
import type { RunSetup } from '../engine/measures/measure.js';
import { LONGEST_SILENCE_NS } from '../engine/measures/series.js';
import { hasGenerator } from '../engine/traffic/schema.js';
import { type Platform, Scratch } from '../input/platform.js';
import { waysOf } from '../scenario/scenario.js';
import { readingsIn } from './expectations.js';
import { type Feed, feedOf, warnOfEmptyFlows } from './feed.js';
import { drive, type FedJob, type Job, labelOf, resultOf, rigFor } from './job.js';
import { warnOfOpenLoop, warnOfTransfers } from './misfits.js';
import type { RunOutputs } from './outputs/outputs.js';
import { ShapedCapture } from './outputs/shaped-capture.js';
import { type LinkPlan, planLink } from './plan.js';
import { Reaction } from './react/reaction.js';
import type { Result, RunResult } from './result.js';
import type { Metering, Rig } from './rig.js';
import type { Study } from './study.js';
import type { Traffic } from './traffic.js';

export interface ReplayOptions {
  /** Default: all. Each flow's totals, and whatever an expectation reads, are always measured. */
  readonly measures?: readonly MeasureName[];
  /** Where run number `index` writes. */
  outputsOf?(index: number): RunOutputs;
  /** For scratch storage; by default that is memory. */
  readonly platform?: Platform;
  /** Offers another thread for the meters of runs of so many packets. */
  meterThread?(packets: number): Promise<((setup: RunSetup) => Metering) | undefined>;
  /** May do all the jobs side by side, if runs of so many packets are worth it. Unset where there are outputs or plug-ins. */
  jobThreads?(jobs: readonly FedJob[], packets: number): Promise<RunResult[] | undefined>;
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
  const jobsOf = (index: number): FedJob[] =>
    links.map((link, way) => jobOf(link, index, feeds[way], measures, options));
  const mostPackets = Math.max(...feeds.map((feed) => feed.mostPackets));
  const hasGenerated = feeds.some(({ generatedPackets }) => generatedPackets > 0);
  const platform = options.platform ?? { scratch: () => new Scratch() };

  const runHere = async (index: number): Promise<RunResult[]> => {
    const onThread = await options.meterThread?.(mostPackets);
    const { packets, write } = options.outputsOf?.(index) ?? {};
    const shaped = write && new ShapedCapture(write, traffic?.trace, hasGenerated, platform);
    const rigOf = ({ job }: FedJob): Rig => {
      const rig = rigFor(job, catalog, {
        startMeters: onThread ?? startMeters,
        packets,
        observers: shaped && [shaped.observerOf(job.plan.link)],
      });
      options.onRig?.(rig, job.plan);
      return rig;
    };
    const ofWays: RunResult[] = [];
    try {
      if (reaction) {
        ofWays.push(...(await driveTogether(jobsOf(index).map(rigOf), reaction, variants[index].label, options)));
        for (const [way, run] of ofWays.entries()) warnOfTransfers(run, links[way].link, warn);
      } else {
        for (const fed of jobsOf(index))
          ofWays.push(await drive(rigOf(fed), labelOf(fed.job), fed.arrivals(), fed.onTime));
      }
      shaped?.finish();
      return ofWays;
    } finally {
      shaped?.close();
    }
  };

  const apart = reaction ? undefined : await options.jobThreads?.([...variants.keys()].flatMap(jobsOf), mostPackets);
  const runs = apart ?? [];
  if (!apart) for (const index of variants.keys()) runs.push(...(await runHere(index)));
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

function jobOf(plan: LinkPlan, index: number, feed: Feed, measures: string[], { onProgress }: ReplayOptions): FedJob {
  const { spanNs, workload, capturedPackets, groupOfFlow, arrivals } = feed;
  const job: Job = {
    plan,
    run: plan.runs[index],
    measures,
    // A longer run may have silences that the series leave out.
    leastSpanNs: spanNs <= LONGEST_SILENCE_NS ? spanNs : 0,
    mostWaiting: Math.min(Math.max(LIMITS.backlog, capturedPackets), LIMITS.capturedBacklog),
    refill: workload.flows.some((flow) => flow.backlogged) ? { workload, groupOfFlow } : undefined,
  };
  return { job, arrivals, onTime: (ns) => onProgress?.(labelOf(job), Math.min(1, ns / spanNs)) };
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

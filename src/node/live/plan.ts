// Live flows cannot be counted beforehand, so a plan has slots: spare queues that keys take as they turn up.

import { InputError } from '../../common/errors.js';
import { formatCount, formatRate } from '../../common/format.js';
import { framingOf } from '../../engine/link/framing.js';
import { DIRECTIONS, type Direction } from '../../engine/link/settings.js';
import { nsPerByte } from '../../engine/structures/time.js';
import type { GroupBy } from '../../input/flows/flow-by.js';
import { type Classification, classificationOf, fillersOf } from '../../run/classification.js';
import { type Candidate, type LinkPlan, OTHER, type Plan, planLink } from '../../run/plan.js';
import type { Study } from '../../run/study.js';
import { isRecord, override } from '../../scenario/document.js';
import { needsTree } from '../../scenario/flows.js';
import { linkOf } from '../../scenario/links.js';
import { givenRate, type Scenario, waysOf } from '../../scenario/scenario.js';
import { groupSlots } from './live-groups.js';
import { planSplits, RETIRED, type Split } from './splits.js';

const DEFAULT_SLOTS = 4096;
const MOST_SLOTS = 65_536;
/** Beside declared flows, each slot dilutes the others' part of the link, so there are as few as in replay. */
const DEFAULT_SLOTS_BESIDE_DECLARED = 7;
const DEFAULT_BUFFER_PACKETS = 1000;
const DEFAULT_SHARED_PACKETS = 10_000;
/** A packet takes well under a nanosecond at this rate. */
const UNLIMITED_RATE = 1e15;

/** Its flows are the declared ones, then those that classes need, then the slots, then "other" and, if there are slots, RETIRED. */
export interface LiveLinkPlan extends LinkPlan {
  readonly declaredCount: number;
  /** Whether no flow has a rate or a share of its own. */
  readonly onlyWeights: boolean;
  readonly groupBy: GroupBy | undefined;
  readonly classification: Classification;
  /** For each rule, its flow, or else how its class is split. */
  readonly ruleFlows: readonly number[];
  readonly splits: readonly (Split | undefined)[];
  readonly firstSlot: number;
  readonly slotCount: number;
  /** The rate that was asked for each slot. Without one, only the proportions of the slots' rates mean anything. */
  readonly flowRate: number | undefined;
}

export interface LivePlan extends Plan<LiveLinkPlan> {
  /** The way back, if it is shaped: one queue, first in, first out, and not measured. */
  readonly reverse: LinkPlan | undefined;
  readonly duration: number | undefined;
}

/** `headerBytes` is what the packets' sizes count before their IP headers. */
export function planLive(study: Study, flowRate?: number, headerBytes = 0): LivePlan {
  const { scenario } = study;
  const links = waysOf(scenario).map((way) => planWay(study, way, flowRate, headerBytes));
  const isOpenEnded =
    links[0].slotCount > 0 || scenario.members.some(({ flowBy }) => flowBy) || (scenario.groupBy ?? 'kind') !== 'kind';
  const foreseen = isOpenEnded ? scenario.expect.flatMap(({ flow, group }) => flow ?? group ?? []) : [];
  return { ...study.plan(links, foreseen), reverse: planReverse(scenario), duration: scenario.duration };
}

function planWay(study: Study, scenario: Scenario, flowRate: number | undefined, headerBytes: number): LiveLinkPlan {
  const rate = checkLive(study, scenario, flowRate);
  const classification = classificationOf(scenario);
  const slotCount = countSlots(scenario);
  // Any flow may turn out to have packets, so none may go without a rate.
  const candidates: Candidate[] = scenario.flows.map((flow) => ({
    name: flow.name,
    declared: flow,
    parent: flow.parent,
    bytes: 1,
  }));
  const { ruleFlows, splits } = planSplits(classification, candidates);
  candidates.push(...fillersOf(scenario, candidates));
  const firstSlot = candidates.length;
  for (let slot = 0; slot < slotCount; slot++) candidates.push({ name: `flow ${slot + 1}`, bytes: 1 });
  if (classification.open && !scenario.flows.some(({ name }) => name === OTHER))
    candidates.push({ name: OTHER, bytes: 1 });
  const plan = planLink(study, scenario, { line: { ...framingOf(scenario.link, headerBytes), rate }, candidates });
  const flows = plan.flows.map((flow) => (flowRate ? { ...flow, rate: flowRate } : flow));
  if (slotCount > 0) flows.push({ name: RETIRED, rate: flows[firstSlot].rate });

  return {
    ...plan,
    flows,
    heaviest: [...flows.keys()],
    windowNs: scenario.window ?? (slotCount > 0 ? slotWindow(rate) : undefined),
    declaredCount: scenario.flows.length,
    onlyWeights: scenario.members.every((flow) => (flow.rate ?? flow.share) === undefined && !needsTree(flow)),
    classification,
    ruleFlows,
    splits,
    firstSlot,
    slotCount,
    flowRate,
    groupBy: scenario.groupBy,
    groups: scenario.groupBy && groupSlots(scenario.groupBy),
  };
}

function planReverse({ reverse }: Scenario): LinkPlan | undefined {
  if (!reverse) return undefined;
  const { rate = UNLIMITED_RATE, delay, buffer = { packets: DEFAULT_BUFFER_PACKETS } } = reverse;
  const runs = [{ label: 'fifo', scheduler: 'fifo', servers: [] }];
  return { link: { rate, delay, buffer }, flows: [{ name: OTHER, rate }], heaviest: [0], overbooked: false, runs };
}

/** Refuses what cannot be done to real packets, and returns the link rate. */
function checkLive({ variants, catalog, warn }: Study, scenario: Scenario, flowRate: number | undefined): number {
  const { link, members: flows, document } = scenario;
  const refuse = (path: string[], message: string): never => {
    throw new InputError(`${document.place(path)}: ${message}`);
  };
  const rate = givenRate(scenario, 'live shaping');
  if (link.preemptive) refuse(['link', 'preemptive'], 'a real packet cannot be interrupted; remove this');
  if (scenario.reserve === 'measured') refuse(['reserve'], 'live flows cannot be measured beforehand; remove this');
  if (flowRate && flows.length > 0) {
    throw new InputError('--flow-rate: the scenario declares its flows; give each a rate there instead');
  }
  if (flowRate && flowRate > rate) {
    throw new InputError(`--flow-rate: that is more than the link's ${formatRate(rate)}; lower it`);
  }
  for (const { label, scheduler } of variants) {
    const discipline = catalog.get(scheduler);
    const split = flows.find((flow) => flow.flowBy && catalog.get(flow.scheduler ?? scheduler).absoluteRates);
    if (split) {
      const problem = `${split.scheduler ?? label} needs a reserved rate for each flow, and those of "${split.name}" cannot be counted beforehand`;
      throw new InputError(`${document.place(split.path)}: ${problem}; use wfq for that class`);
    }
    if (!discipline.absoluteRates || flowRate || flows.length > 0) continue;
    const problem =
      `${label} needs a reserved rate for each flow, and live flows cannot be counted beforehand; ` +
      'declare the flows in a scenario, or in "fairlink live" give each a rate with --flow-rate';
    // One that never idles still works, on spare capacity alone.
    if (discipline.guarantee !== 'never-idle') throw new InputError(problem);
    warn(`${problem}. Until then it shares the link by packets`);
  }
  return rate;
}

function countSlots(scenario: Scenario): number {
  const { top, members: flows, document } = scenario;
  const { flowBy, open } = classificationOf(scenario);
  if (!flowBy || !open) return 0;
  if (top === undefined) return flows.length > 0 ? DEFAULT_SLOTS_BESIDE_DECLARED : DEFAULT_SLOTS;
  if (top === Infinity) return DEFAULT_SLOTS;
  if (top <= MOST_SLOTS) return top;
  throw new InputError(
    `${document.place(['top'])}: at most ${formatCount(MOST_SLOTS)} live flows stand alone; lower it`,
  );
}

/** Live buffers are finite. The defaults go into the document too, so that the result tells how to replay the same link. */
export function withLiveDefaults(written: Scenario): Scenario {
  // Thousands of spare queues would dilute declared flows, so beside those two links have no more than one has.
  const top = isRecord(written.document.data) && 'top' in written.document.data ? written.top : undefined;
  const scenario: Scenario = { ...written, top };
  return (scenario.twoWay ? DIRECTIONS : (['link'] as const)).reduce<Scenario>(withFiniteBuffers, scenario);
}

function withFiniteBuffers(scenario: Scenario, name: 'link' | Direction): Scenario {
  const manyQueues =
    countSlots(scenario) > DEFAULT_SLOTS_BESIDE_DECLARED || scenario.members.some(({ flowBy }) => flowBy);
  let { document } = scenario;
  let link = name === 'link' ? scenario.link : linkOf(scenario, name);
  const limit = (key: 'buffer' | 'sharedBuffer', packets: number): void => {
    link = { ...link, [key]: { packets } };
    document = override(document, [name, key], `${packets}p`, `the default ${key}`);
  };
  if (link.sharedBuffer) return scenario;
  if (!link.buffer) limit('buffer', DEFAULT_BUFFER_PACKETS);
  const { packets, bytes } = link.buffer ?? {};
  // Room for a few full queues, so that a large --buffer is not undone.
  const perFlow = packets ?? (bytes ?? Infinity) / 500;
  if (manyQueues && perFlow < Infinity) limit('sharedBuffer', Math.max(DEFAULT_SHARED_PACKETS, Math.ceil(4 * perFlow)));
  return { ...scenario, [name]: link, document };
}

/** The usual window for Jain's index grows with the number of flows, which would count every empty slot. */
function slotWindow(rate: number): number {
  return 10 ** Math.ceil(Math.log10(32 * 1500 * nsPerByte(rate)));
}

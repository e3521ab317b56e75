import { at, InputError, type Warn } from '../common/errors.js';
import { counted } from '../common/format.js';
import type { ArrivalBatch } from '../engine/link/arrivals.js';
import { meanRateOf } from '../engine/link/capacity.js';
import { type Framing, framingOf, linkBytes } from '../engine/link/framing.js';
import { mix } from '../engine/traffic/mix.js';
import { refillBounds } from '../engine/traffic/refill.js';
import { ENDLESS, hasGenerator } from '../engine/traffic/schema.js';
import { sizeRange } from '../engine/traffic/sizes.js';
import { checkGeneratedCount, startGenerators, takeCensus, type Workload } from '../engine/traffic/workload.js';
import { catchesAll } from '../input/flows/match.js';
import type { Trace } from '../input/trace/trace.js';
import { isClass, type ScenarioFlow } from '../scenario/flows.js';
import { profileOf, rateOf } from '../scenario/links.js';
import type { Scenario } from '../scenario/scenario.js';
import { assignKeys, classificationOf, fillersOf, hashesTuples } from './classification.js';
import { chooseRate } from './link-rate.js';
import { warnOfHiddenFlows } from './misfits.js';
import type { Candidate, Demand } from './plan.js';
import type { Portion } from './portions.js';

/** The generated and the captured packets that one link is offered. */
export interface Feed extends Demand {
  readonly workload: Workload;
  readonly capturedPackets: number;
  readonly generatedPackets: number;
  /** The group of each declared flow's generated packets. */
  readonly groupOfFlow: readonly number[];
  /** About how many packets a run has at most. */
  readonly mostPackets: number;
  /** When the last packet arrives, near enough to show progress by. */
  readonly spanNs: number;
  /** All packets but the refills of backlogged flows, from the start, as often as asked. */
  arrivals(): Iterable<ArrivalBatch>;
}

export function feedOf(scenario: Scenario, trace: Trace | undefined, portion: Portion | undefined, warn: Warn): Feed {
  const { document, flows } = scenario;
  const largestPacket = flows.reduce((most, flow) => Math.max(most, sizeRange(flow).most), trace?.largestPacket ?? 0);
  const workload: Workload = {
    flows: flows.map((flow) => stoppedInTime(scenario, flow, trace)),
    duration: scenario.duration ?? Infinity,
    seed: scenario.seed,
    largestPacket,
  };
  const census = at(document.place(['flows']), () => takeCensus(workload));
  const declared = flows.map((flow, index) => ({
    name: flow.name,
    declared: flow,
    parent: flow.parent,
    bytes:
      flow.backlogged || (flow.tcp && !flow.tcp.size)
        ? Number.MAX_SAFE_INTEGER
        : census.bytes[index] + (flow.tcp?.size ?? (flow.answers ? 1 : 0)),
  }));
  const classification = portion && classificationOf(scenario);
  const assigned = portion && classification && assignKeys(scenario, classification, portion, declared);
  const candidates = assigned?.candidates ?? [...declared, ...fillersOf(scenario, declared)];
  const withTraits = scenario.link.ecn === true || hashesTuples(scenario);
  const groups = groupsOf(scenario, declared, portion);
  const numbers = new Map(groups?.map((name, group) => [name, group]));
  const groupOfFlow = flows.map(({ name }) => numbers.get(name) ?? 0);
  const arrivals = (): Iterable<ArrivalBatch> =>
    mix(
      startGenerators(workload),
      portion && assigned ? portion.batches(assigned.flowOfKey, groups ?? [], withTraits) : [],
      groupOfFlow,
    );

  const framing = framingOf(scenario.link, trace?.linkHeaderBytes);
  const rate = rateOf(scenario.link) ?? chooseRate(scenario, census, trace, () => offeredBytes(framing, arrivals()));
  const profile = profileOf(scenario.link);
  const refills = refillBounds(workload, Math.max(rate, profile ? meanRateOf(profile) : 0));
  at(document.place(['flows']), () => checkGeneratedCount(census.packets + refills.packets));
  if (trace && classification && assigned)
    warnOfHiddenFlows(classification, trace, assigned.hidden, (message) =>
      warn(scenario.direction ? `${scenario.direction}: ${message}` : message),
    );
  let least: Float64Array | undefined;
  return {
    line: { ...framing, rate },
    candidates,
    groups,
    groupOfFlow,
    workload,
    capturedPackets: portion?.packets ?? 0,
    generatedPackets: census.packets + refills.packets,
    mostPackets: census.packets + refills.packets + (portion?.packets ?? 0),
    spanNs: Math.max(census.spanNs, refills.spanNs, trace?.spanNs ?? 0),
    leastPacket(flow) {
      least ??= leastPackets(arrivals(), candidates.length);
      return least[flow];
    },
    arrivals,
  };
}

/** Most often a rule is mistyped. A catch-all with nothing left to catch is no mistake. */
export function warnOfEmptyFlows({ document, members }: Scenario, feeds: readonly Feed[], warn: Warn): void {
  const used = new Set<ScenarioFlow>();
  for (const { declared, parent, bytes } of feeds.flatMap(({ candidates }) => candidates)) {
    for (let member = declared ?? parent; member && bytes > 0 && !used.has(member); member = member.parent)
      used.add(member);
  }
  const isCatchAll = (flow: ScenarioFlow): boolean =>
    Boolean(flow.default ?? (flow.match ? catchesAll(flow.match) : isClass(flow)));
  const empty = members.filter((flow) => !used.has(flow) && !hasGenerator(flow) && !isCatchAll(flow));
  if (empty.length === 0) return;
  const more = empty.length > 1 ? `, nor ${counted(empty.length - 1, 'other flow')}` : '';
  warn(`${document.place(empty[0].path)}: no packet matches flow "${empty[0].name}"${more}; it keeps its reservation`);
}

function leastPackets(arrivals: Iterable<ArrivalBatch>, flowCount: number): Float64Array {
  const least = new Float64Array(flowCount).fill(Infinity);
  for (const { count, flow, bytes } of arrivals) {
    for (let i = 0; i < count; i++) least[flow[i]] = Math.min(least[flow[i]], bytes[i]);
  }
  return least;
}

function offeredBytes(framing: Framing, arrivals: Iterable<ArrivalBatch>): number {
  let sum = 0;
  for (const { count, bytes } of arrivals) for (let i = 0; i < count; i++) sum += linkBytes(framing, bytes[i]);
  return sum;
}

/** The names of the groups, heaviest first. What a flow generates is a group of that flow's name. */
function groupsOf(
  { groupBy }: Scenario,
  declared: readonly Candidate[],
  portion: Portion | undefined,
): string[] | undefined {
  if (!groupBy || (portion?.packets && portion.groups.size === 0)) return undefined;
  const groups = new Map([...(portion?.groups ?? [])].map(([name, { bytes }]) => [name, bytes]));
  for (const { name, bytes } of declared) if (bytes > 0) groups.set(name, bytes + (groups.get(name) ?? 0));
  return [...groups].sort(([, a], [, b]) => b - a).map(([name]) => name);
}

/** With no duration, a generator that has no stop of its own ends with the capture. */
function stoppedInTime(scenario: Scenario, flow: ScenarioFlow, trace?: Trace): ScenarioFlow {
  const unstopped = [...ENDLESS, ...(flow.tcp?.size ? [] : (['tcp'] as const))].filter(
    (kind) => flow[kind] && flow[kind].stop === undefined,
  );
  if (scenario.duration !== undefined || unstopped.length === 0) return flow;
  if (!trace) {
    const place = scenario.document.place([...flow.path, unstopped[0]]);
    throw new InputError(`${place}: flow "${flow.name}" would never end; give the scenario a duration, or this a stop`);
  }
  return { ...flow, ...Object.fromEntries(unstopped.map((kind) => [kind, { ...flow[kind], stop: trace.spanNs }])) };
}

import { at, InputError, type Warn } from '../common/errors.js';
import { counted } from '../common/format.js';
import type { ArrivalBatch } from '../engine/link/arrivals.js';
import { mix } from '../engine/traffic/mix.js';
import { refillBounds } from '../engine/traffic/refill.js';
import { ENDLESS, hasGenerator } from '../engine/traffic/schema.js';
import { sizeRange } from '../engine/traffic/sizes.js';
import { checkGeneratedCount, startGenerators, takeCensus, type Workload } from '../engine/traffic/workload.js';
import { catchesAll } from '../input/flows/match.js';
import type { Trace } from '../input/trace/trace.js';
import type { Scenario, ScenarioFlow } from '../scenario/scenario.js';
import { assignKeys, classificationOf } from './classification.js';
import { chooseRate } from './link-rate.js';
import type { Candidate, Demand } from './plan.js';

/** The generated and the captured packets that one link is offered. */
export interface Feed extends Demand {
  readonly workload: Workload;
  readonly trace: Trace | undefined;
  readonly generatedPackets: number;
  /** About how many packets a run has at most. */
  readonly mostPackets: number;
  /** When the last packet arrives, near enough to show progress by. */
  readonly spanNs: number;
  /** All packets but the refills of backlogged flows, from the start, as often as asked. */
  arrivals(): Iterable<ArrivalBatch>;
}

export function feedOf(scenario: Scenario, trace: Trace | undefined, warn: Warn): Feed {
  const { document, flows } = scenario;
  const largestPacket = flows.reduce((most, flow) => Math.max(most, sizeRange(flow).most), trace?.largestPacket ?? 0);
  const workload: Workload = {
    flows: flows.map((flow) => stoppedInTime(scenario, flow, trace)),
    duration: scenario.duration ?? Infinity,
    seed: scenario.seed,
    largestPacket,
  };
  const census = at(document.place(['flows']), () => takeCensus(workload));
  const rate = scenario.link.rate ?? chooseRate(scenario, census, trace);
  const refills = refillBounds(workload, rate);
  at(document.place(['flows']), () => checkGeneratedCount(census.packets + refills.packets));

  const declared = flows.map((flow, index) => ({
    name: flow.name,
    declared: flow,
    bytes: flow.backlogged ? Number.MAX_SAFE_INTEGER : census.bytes[index],
  }));
  const assigned = trace && assignKeys(scenario, classificationOf(scenario), trace.keys, declared);
  const candidates = assigned?.candidates ?? declared;
  warnOfEmptyFlows(scenario, candidates, warn);
  const arrivals = (): Iterable<ArrivalBatch> =>
    mix(startGenerators(workload), trace && assigned ? withFlows(trace, assigned.flowOfKey) : []);
  let least: Float64Array | undefined;
  return {
    rate,
    candidates,
    workload,
    trace,
    generatedPackets: census.packets,
    mostPackets: census.packets + refills.packets + (trace?.packets ?? 0),
    spanNs: Math.max(census.spanNs, refills.spanNs, trace?.spanNs ?? 0),
    leastPacket(flow) {
      least ??= leastPackets(arrivals(), candidates.length);
      return least[flow];
    },
    arrivals,
  };
}

/** Most often a rule is mistyped. A catch-all with nothing left to catch is no mistake. */
function warnOfEmptyFlows({ document }: Scenario, candidates: readonly Candidate[], warn: Warn): void {
  const empty = candidates.flatMap(({ declared, bytes }) =>
    declared && bytes === 0 && !hasGenerator(declared) && !(declared.match && catchesAll(declared.match))
      ? [declared]
      : [],
  );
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

function* withFlows(trace: Trace, flowOfKey: Int32Array): Iterable<ArrivalBatch> {
  for (const batch of trace.batches()) {
    renumber(batch.flow, batch.count, flowOfKey);
    yield batch;
  }
}

function renumber(keys: Int32Array, count: number, flowOfKey: Int32Array): void {
  for (let i = 0; i < count; i++) keys[i] = flowOfKey[keys[i]];
}

/** With no duration, a generator that has no stop of its own ends with the capture. */
function stoppedInTime(scenario: Scenario, flow: ScenarioFlow, trace?: Trace): ScenarioFlow {
  const unstopped = ENDLESS.filter((kind) => flow[kind] && flow[kind].stop === undefined);
  if (scenario.duration !== undefined || unstopped.length === 0) return flow;
  if (!trace) {
    const place = scenario.document.place([...flow.path, unstopped[0]]);
    throw new InputError(`${place}: flow "${flow.name}" would never end; give the scenario a duration, or this a stop`);
  }
  return { ...flow, ...Object.fromEntries(unstopped.map((kind) => [kind, { ...flow[kind], stop: trace.spanNs }])) };
}

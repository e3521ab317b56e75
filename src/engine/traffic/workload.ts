import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { Random } from '../../common/random.js';
import { Constant, type Generator, Listed, OnOff, Periodic, Poisson } from './generators.js';
import type { GeneratorSpec, TrafficSpec } from './schema.js';
import { sizes } from './sizes.js';

/** The generated traffic of a scenario. A flow's number is its place in `flows`. */
export interface Workload {
  readonly flows: readonly TrafficSpec[];
  /** Packets are released before this time, which may be Infinity. */
  readonly duration: number;
  readonly seed: number;
  /** The largest packet of any flow, captured ones included. */
  readonly largestPacket: number;
}

export interface FlowGenerator {
  readonly flow: number;
  readonly generator: Generator;
}

/**
 * How many packets a backlogged flow keeps at the link. One behind the packet in service keeps its queue from
 * emptying; the rest cover the longest blocking, so that it stays backlogged in the fluid system too.
 */
function backlogDepth(spec: GeneratorSpec, largestPacket: number): number {
  return 1 + Math.ceil(largestPacket / sizes(spec.bytes).mean);
}

function generatorsOf(flow: TrafficSpec, { duration, seed, largestPacket }: Workload): Generator[] {
  const random = (kind: string): Random => new Random(seed, `${flow.name}/${kind}`);
  const { packets = [], periodic, constant, poisson, onOff, backlogged } = flow;
  const listRandom = random('packets');
  const generators: Generator[] = packets.map((entry) => new Listed(entry, duration, listRandom));
  if (periodic) generators.push(new Periodic(periodic, duration, random('periodic')));
  if (constant) generators.push(new Constant(constant, duration, random('constant')));
  if (poisson) generators.push(new Poisson(poisson, duration, random('poisson')));
  if (onOff) generators.push(new OnOff(onOff, duration, random('onOff')));
  if (backlogged) {
    // Only the first packets: Refill replaces each as it leaves.
    const first = {
      at: backlogged.start ?? 0,
      bytes: backlogged.bytes,
      count: backlogDepth(backlogged, largestPacket),
    };
    generators.push(new Listed(first, Math.min(duration, backlogged.stop ?? Infinity), random('backlogged')));
  }
  return generators;
}

/** Fresh generators, in the order that settles ties: by flow, then by place in its list. */
export function startGenerators(workload: Workload): FlowGenerator[] {
  return workload.flows.flatMap((spec, flow) => generatorsOf(spec, workload).map((generator) => ({ flow, generator })));
}

export interface Census {
  readonly packets: number;
  /** For each flow. */
  readonly bytes: Float64Array;
  /** The time of the last packet. */
  readonly spanNs: number;
}

/** Counts what the generators will release, but for the refills of backlogged flows, which depend on the scheduler. */
export function takeCensus(workload: Workload): Census {
  const generators = startGenerators(workload);
  checkGeneratedCount(generators.reduce((sum, { generator }) => sum + generator.expectedSteps(), 0));
  const bytes = new Float64Array(workload.flows.length);
  let packets = 0;
  let spanNs = 0;
  for (const { flow, generator } of generators) {
    for (; generator.step(); packets++) {
      bytes[flow] += generator.bytes;
      spanNs = Math.max(spanNs, generator.time);
    }
  }
  return { packets, bytes, spanNs };
}

export function checkGeneratedCount(packets: number): void {
  if (packets <= LIMITS.generatedPackets) return;
  throw new InputError(
    `the generators would release about ${packets.toPrecision(2)} packets, and the limit is ` +
      `${formatCount(LIMITS.generatedPackets)}; shorten the duration, or lower their rates or counts`,
  );
}

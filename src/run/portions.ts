// Divides a capture between the links, and each link's packets among the groups.

import { type ArrivalBatch, BATCH_PACKETS } from '../engine/link/arrivals.js';
import { Grouping } from '../input/flows/grouping.js';
import type { Sides } from '../input/flows/sides.js';
import { eachStream } from '../input/trace/each-stream.js';
import { fixedKeys } from '../input/trace/recording.js';
import type { Trace, TraceStreams } from '../input/trace/trace.js';
import type { Scenario } from '../scenario/scenario.js';
import { classificationOf } from './classification.js';

/** The part of a capture that one link carries. */
export interface Portion extends Pick<Trace, 'packets' | 'bytes' | 'keys'> {
  /** The traffic of each group, by its name. */
  readonly groups: ReadonlyMap<string, Count>;
  /** `flowOfKey` and `groupNames` give each packet its numbers. */
  batches(flowOfKey: Int32Array, groupNames: readonly string[]): Iterable<ArrivalBatch>;
}

export interface Count {
  packets: number;
  bytes: number;
}

export function wholeOf(trace: Trace): Portion {
  function* batches(flowOfKey: Int32Array): Iterable<ArrivalBatch> {
    for (const batch of trace.batches()) {
      renumber(batch.flow, batch.count, flowOfKey);
      yield batch;
    }
  }
  return { packets: trace.packets, bytes: trace.bytes, keys: trace.keys, groups: new Map(), batches };
}

function renumber(keys: Int32Array, count: number, flowOfKey: Int32Array): void {
  for (let i = 0; i < count; i++) keys[i] = flowOfKey[keys[i]];
}

/** The streams that go one way, or all if the scenario has one link. Keys are numbered as if there were no others. */
export function portionOf(scenario: Scenario, trace: Trace, streams: TraceStreams, sides?: Sides): Portion {
  const { bytes } = trace.keys;
  const grouping = scenario.groupBy && new Grouping(scenario.groupBy);
  if (grouping) eachStream(streams, ({ headers }, packets, id) => grouping.count(headers, packets, bytes[id]));
  const flows = new Tally(Array.from({ length: fixedKeys(classificationOf(scenario)) }, (_, key) => key));
  const groups = new Tally<string>();
  const keyOfStream = new Int32Array(trace.keys.count).fill(-1);
  const groupOfStream = new Int32Array(trace.keys.count);
  eachStream(streams, ({ key, headers, outer }, packets, id) => {
    if (sides && (sides.directionOf(headers) ?? sides.directionOf(outer)) !== scenario.direction) return;
    keyOfStream[id] = flows.add(key, packets, bytes[id]);
    if (grouping) groupOfStream[id] = groups.add(grouping.nameOf(headers), packets, bytes[id]);
  });
  const column = (field: keyof Count): Float64Array => Float64Array.from(flows.counts, (count) => count[field]);
  const total = (field: keyof Count): number => flows.counts.reduce((sum, count) => sum + count[field], 0);
  return {
    packets: total('packets'),
    bytes: total('bytes'),
    keys: {
      count: flows.items.length,
      packets: column('packets'),
      bytes: column('bytes'),
      name: (key) => streams.flowName(flows.items[key]),
    },
    groups: new Map(groups.items.map((name, group) => [name, groups.counts[group]])),
    *batches(flowOfKey, groupNames) {
      const numbers = new Map(groupNames.map((name, group) => [name, group]));
      const flowOf = keyOfStream.map((key) => (key < 0 ? -1 : flowOfKey[key]));
      const groupOf = groupOfStream.map((group) => numbers.get(groups.items[group]) ?? 0);
      const group = new Int32Array(BATCH_PACKETS);
      for (const batch of trace.batches()) yield select({ ...batch, group }, flowOf, groupOf);
    },
  };
}

/** Keeps the packets whose streams have a flow, in place. */
function select(batch: ArrivalBatch & { group: Int32Array }, flowOf: Int32Array, groupOf: Int32Array): ArrivalBatch {
  const { time, flow, bytes, frame, group } = batch;
  let count = 0;
  for (let i = 0; i < batch.count; i++) {
    const id = flow[i];
    if (flowOf[id] < 0) continue;
    time[count] = time[i];
    bytes[count] = bytes[i];
    if (frame) frame[count] = frame[i];
    group[count] = groupOf[id];
    flow[count++] = flowOf[id];
  }
  return { ...batch, count };
}

/** Numbers items in order of first sight, and counts their traffic. */
class Tally<Item> {
  readonly items: Item[] = [];
  readonly counts: Count[] = [];
  private readonly numbers = new Map<Item, number>();

  constructor(first: readonly Item[] = []) {
    for (const item of first) this.add(item, 0, 0);
  }

  add(item: Item, packets: number, bytes: number): number {
    const number = this.numbers.get(item) ?? this.items.push(item) - 1;
    const count = this.counts[number] ?? { packets: 0, bytes: 0 };
    this.numbers.set(item, number);
    this.counts[number] = { packets: count.packets + packets, bytes: count.bytes + bytes };
    return number;
  }
}

// Divides a capture between the links, and each link's packets among the groups.

import { type ArrivalBatch, BATCH_PACKETS, TUPLE_SHIFT } from '../engine/link/arrivals.js';
import type { Direction } from '../engine/link/settings.js';
import { FLOW_BY } from '../input/flows/flow-by.js';
import { FlowKeys, tupleTrait } from '../input/flows/flow-keys.js';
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
  /** The keys that a class's flowBy has made: the rule of the class, and the value of each of its fields. */
  readonly splits: ReadonlyMap<number, Split>;
  /** `flowOfKey` and `groupNames` give each packet its numbers. */
  batches(flowOfKey: Int32Array, groupNames: readonly string[], withTraits: boolean): Iterable<ArrivalBatch>;
}

interface Split {
  readonly rule: number;
  readonly values: readonly string[];
}

export interface Count {
  packets: number;
  bytes: number;
}

/** A capture by its keys alone, which then stand in for its 5-tuples. */
export function wholeOf(trace: Trace): Portion {
  function* batches(flowOfKey: Int32Array, _groups: unknown, withTraits: boolean): Iterable<ArrivalBatch> {
    for (const batch of trace.batches(withTraits)) {
      const { traits, flow, count } = batch;
      if (traits) for (let i = 0; i < count; i++) traits[i] |= (flow[i] + 1) << TUPLE_SHIFT;
      renumber(batch.flow, batch.count, flowOfKey);
      yield batch;
    }
  }
  return {
    packets: trace.packets,
    bytes: trace.bytes,
    keys: trace.keys,
    groups: new Map(),
    splits: new Map(),
    batches,
  };
}

function renumber(keys: Int32Array, count: number, flowOfKey: Int32Array): void {
  for (let i = 0; i < count; i++) keys[i] = flowOfKey[keys[i]];
}

/** The streams that go one way, or all if the scenario has one link. Keys are numbered as if there were no others. */
export function portionOf(
  scenario: Scenario,
  trace: Trace,
  streams: TraceStreams,
  way?: { sides: Sides; direction: Direction },
): Portion {
  const classification = classificationOf(scenario);
  const { owners } = classification;
  const { bytes } = trace.keys;
  const grouping = scenario.groupBy && new Grouping(scenario.groupBy);
  if (grouping) eachStream(streams, ({ headers }, packets, id) => grouping.count(headers, packets, bytes[id]));
  const isOnWay = (key: number): boolean => !way || (owners[key]?.direction ?? way.direction) === way.direction;
  const flows = new Tally<number | string>([...Array(fixedKeys(classification)).keys()].filter(isOnWay));
  const splits = new Map<number, Split>();
  const namers = new Map(
    FLOW_BY.flatMap((by) => (owners.some(({ flowBy }) => flowBy?.includes(by)) ? [[by, new FlowKeys(by)]] : [])),
  );
  const groups = new Tally<string>();
  const keyOfStream = new Int32Array(trace.keys.count).fill(-1);
  const groupOfStream = new Int32Array(trace.keys.count);
  const tuples = new Int32Array(trace.keys.count);
  eachStream(streams, (stream, packets, id) => {
    const { headers, outer } = stream;
    if (way && (way.sides.directionOf(headers) ?? way.sides.directionOf(outer)) !== way.direction) return;
    const key = way?.direction === 'down' ? stream.downKey : stream.key;
    const values = owners[key]?.flowBy?.map((by) => namers.get(by)?.nameOf(headers) ?? '');
    keyOfStream[id] = flows.add(values ? [key, ...values].join('/') : key, packets, bytes[id]);
    if (values) splits.set(keyOfStream[id], { rule: flows.add(key, 0, 0), values });
    tuples[id] = tupleTrait(headers);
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
      name: (key) => streams.flowName(Number(flows.items[key])),
    },
    groups: new Map(groups.items.map((name, group) => [name, groups.counts[group]])),
    splits,
    *batches(flowOfKey, groupNames, withTraits) {
      const numbers = new Map(groupNames.map((name, group) => [name, group]));
      const flowOf = keyOfStream.map((key) => (key < 0 ? -1 : flowOfKey[key]));
      const groupOf = groupOfStream.map((group) => numbers.get(groups.items[group]) ?? 0);
      const group = new Int32Array(BATCH_PACKETS);
      for (const batch of trace.batches(withTraits)) yield select({ ...batch, group }, flowOf, groupOf, tuples);
    },
  };
}

/** Keeps the packets whose streams have a flow, in place. */
function select(
  batch: ArrivalBatch & { group: Int32Array },
  flowOf: Int32Array,
  groupOf: Int32Array,
  tuples: Int32Array,
): ArrivalBatch {
  const { time, flow, bytes, frame, group, traits } = batch;
  let count = 0;
  for (let i = 0; i < batch.count; i++) {
    const id = flow[i];
    if (flowOf[id] < 0) continue;
    time[count] = time[i];
    bytes[count] = bytes[i];
    if (frame) frame[count] = frame[i];
    if (traits) traits[count] = traits[i] | tuples[id];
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

import { RESULT_VERSION } from '../common/version.js';
import { DIRECTIONS } from '../engine/link/settings.js';
import { tunnelOf } from '../input/flows/tunnels.js';
import { eachStream } from '../input/trace/each-stream.js';
import type { TraceInterface, TraceStreams } from '../input/trace/trace.js';
import type { Scenario } from '../scenario/scenario.js';
import { assignKeys, classificationOf } from './classification.js';
import { conversationsOf } from './local-side.js';
import { type Count, portionOf, wholeOf } from './portions.js';
import type { Result } from './result.js';
import type { Traffic } from './traffic.js';

type Row = Count & { name: string };

export interface Inspection {
  version: typeof RESULT_VERSION;
  title: string;
  /** `activeNs` is the span with every silence counted as at most a second. */
  input: { packets: number; bytes: number; spanNs: number; activeNs: number; largestPacket: number };
  /** Heaviest first. */
  flows: Row[];
  hosts?: Result['hosts'];
  /** With every record, copies included. */
  interfaces: readonly TraceInterface[];
  copies: number;
  /** These need 5-tuples, or local addresses; and `directions` a local side that is given or can be worked out. */
  kinds?: Row[];
  local?: { addresses: readonly string[]; chosen: boolean };
  directions?: Row[];
  /** Packets with the protocol or the port of a tunnel. */
  tunnelled?: number;
  warnings: readonly string[];
}

/** Lists the flows that a scenario would find in its capture. */
export function inspect(scenario: Scenario, traffic: Traffic): Inspection {
  const { trace, name: title, warnings } = traffic;
  const { packets, bytes, spanNs, activeNs, largestPacket, interfaces, copies } = trace;
  const streams = trace.streams?.isSample ? undefined : trace.streams;
  const portion = streams ? portionOf({ ...scenario, groupBy: 'kind' }, trace, streams) : wholeOf(trace);
  const { keys, groups } = portion;
  const { candidates, flowOfKey } = assignKeys(scenario, classificationOf(scenario), portion, []);
  const flows = candidates.map(({ name, bytes }) => ({ name, packets: 0, bytes }));
  for (let key = 0; key < keys.count; key++)
    if (keys.packets[key] > 0) flows[flowOfKey[key]].packets += keys.packets[key];
  const input = { packets, bytes, spanNs, activeNs, largestPacket };
  const hosts = trace.hostNames?.of(flows);
  const named = hosts?.length ? { hosts } : {};
  const listed = { version: RESULT_VERSION, title, input, flows, ...named, interfaces, copies, warnings } as const;
  if (!streams) return listed;
  const kinds = [...groups].map(([name, count]) => ({ name, ...count })).sort((a, b) => b.bytes - a.bytes);
  return { ...listed, kinds, ...directionsOf(scenario, traffic), tunnelled: countTunnelled(streams) };
}

function directionsOf(scenario: Scenario, traffic: Traffic): Pick<Inspection, 'local' | 'directions'> {
  const local = scenario.local ?? conversationsOf(traffic.trace).guessLocal();
  if (local.length === 0) return {};
  const { portions, leftOut } = traffic.divide({ ...scenario, twoWay: true, groupBy: undefined, local }, () => {});
  const rows = portions.map(({ packets, bytes }, way) => ({ name: DIRECTIONS[way], packets, bytes }));
  return {
    local: { addresses: local, chosen: !scenario.local },
    directions: leftOut?.packets ? [...rows, { name: 'neither', ...leftOut }] : rows,
  };
}

function countTunnelled(streams: TraceStreams): number {
  let count = 0;
  eachStream(streams, ({ headers: { protocol, sourcePort, destinationPort } }, packets) => {
    if (tunnelOf(protocol, sourcePort, destinationPort)) count += packets;
  });
  return count;
}

import { RESULT_VERSION } from '../common/version.js';
import type { Scenario } from '../scenario/scenario.js';
import { assignKeys, classificationOf } from './classification.js';
import type { Traffic } from './traffic.js';

export interface Inspection {
  version: typeof RESULT_VERSION;
  title: string;
  /** `activeNs` is the span with every silence counted as at most a second. */
  input: { packets: number; bytes: number; spanNs: number; activeNs: number; largestPacket: number };
  /** Heaviest first. */
  flows: { name: string; packets: number; bytes: number }[];
  warnings: readonly string[];
}

/** Lists the flows that a scenario would find in its capture. */
export function inspect(scenario: Scenario, { trace, name: title, warnings }: Traffic): Inspection {
  const { candidates, flowOfKey } = assignKeys(scenario, classificationOf(scenario), trace.keys, []);
  const flows = candidates.map(({ name, bytes }) => ({ name, packets: 0, bytes }));
  for (let key = 0; key < trace.keys.count; key++) {
    if (trace.keys.packets[key] > 0) flows[flowOfKey[key]].packets += trace.keys.packets[key];
  }
  const { packets, bytes, spanNs, activeNs, largestPacket } = trace;
  const input = { packets, bytes, spanNs, activeNs, largestPacket };
  return { version: RESULT_VERSION, title, input, flows, warnings };
}

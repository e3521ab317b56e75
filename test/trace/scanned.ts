import { onTestFinished } from 'vitest';
import { scanTrace } from '../../src/input/trace/scan.js';
import { openInput } from '../../src/node/files/input-file.js';
import { NODE } from '../../src/node/platform.js';
import { scratch } from '../support/cli.js';

/** Every arrival of a trace, with its exact time. */
export function packetsOf(trace) {
  const packets = [];
  for (const { count, originSeconds, time, flow, bytes, frame } of trace.batches()) {
    for (let i = 0; i < count; i++) {
      const ns = BigInt(originSeconds) * 10n ** 9n + BigInt(time[i]);
      const packet = { ns, flow: trace.keys.name(flow[i]), bytes: bytes[i] };
      packets.push(frame ? { ...packet, frame: trace.frame(frame[i]) } : packet);
    }
  }
  return packets;
}

export const scanPath = async (path, options) => scanTrace(await openInput(path), { platform: NODE, ...options });

/** Scans `content` as a file with no extension. */
export async function scan(content, options = {}) {
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const trace = await scanPath(scratch({ input: content })('input'), {
    rules: [],
    flowBy: '5tuple',
    warn,
    ...options,
  });
  onTestFinished(() => trace.close());
  const { count, name, packets, bytes } = trace.keys;
  const flows = Object.fromEntries(Array.from({ length: count }, (_, key) => [name(key), [packets[key], bytes[key]]]));
  return { trace, flows, warnings: warnings.join('\n'), packets: packetsOf(trace) };
}

import { onTestFinished } from 'vitest';
import { fromChunks } from '../../src/input/byte-source.js';
import { createCaptureWriter } from '../../src/input/capture/writer.js';
import { scanTrace } from '../../src/input/trace/scan.js';
import { openInput } from '../../src/node/files/input-file.js';
import { OutputFile } from '../../src/node/files/output-file.js';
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

export const scanPath = (path, options) => scanTrace([() => openInput(path)], { platform: NODE, ...options });

/** Scans `content` as a file with no extension. */
export const scan = (content, options) => scanFiles({ input: content }, options);

/** Scans files of the given names and contents, in that order. */
export function scanFiles(files, options) {
  const path = scratch(files);
  return scanInputs(
    Object.keys(files).map((name) => () => openInput(path(name))),
    options,
  );
}

/** A pipe that gives `chunks` as they come, and a hash if it is read to its end. */
export const piped = (chunks) => () => ({
  path: '-',
  ...fromChunks(chunks[Symbol.asyncIterator]?.() ?? chunks.values()),
  finish: async () => () => 'hash',
});

/** `content` in pieces of `size` bytes. */
export const pieces = (content, size) =>
  Array.from({ length: Math.ceil(content.length / size) }, (_, i) => content.subarray(i * size, (i + 1) * size));

export async function scanInputs(inputs, options) {
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const trace = await scanTrace(inputs, { platform: NODE, rules: [], flowBy: '5tuple', warn, ...options });
  onTestFinished(() => trace.close());
  const { count, name, packets, bytes } = trace.keys;
  const flows = Object.fromEntries(Array.from({ length: count }, (_, key) => [name(key), [packets[key], bytes[key]]]));
  return { trace, flows, warnings: warnings.join('\n'), packets: packetsOf(trace) };
}

/** Writes the frames of a capture to a file called `name`, and returns its path. */
export async function rewritten(content, name, options) {
  const { trace, packets } = await scan(content, { keepFrames: true, ...options });
  const file = new OutputFile(scratch()(name));
  const writer = createCaptureWriter(file, trace.linkTypes);
  for (const { frame, ns } of packets) writer.write(frame, trace.start.seconds, Number(ns));
  file.commit();
  return file.path;
}

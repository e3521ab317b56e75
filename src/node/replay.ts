// A replay as Node does it: with files, temporary storage and threads.

import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError, type Warn } from '../common/errors.js';
import { DISCIPLINES } from '../engine/disciplines.js';
import type { Input } from '../input/platform.js';
import { type ReplayOptions, replay } from '../run/replay.js';
import type { Result } from '../run/result.js';
import type { Study } from '../run/study.js';
import { Traffic } from '../run/traffic.js';
import type { Scenario } from '../scenario/scenario.js';
import { openInput, type Progress } from './files/input-file.js';
import { type RunPaths, withFiles } from './files/run-files.js';
import { checkMemory } from './memory.js';
import { NODE } from './platform.js';
import { runOnThreads } from './threads/job-threads.js';
import { MeterThread } from './threads/meter-thread.js';

/** Of a record with a short snap length, by which a capture's packets are guessed from its size. */
const RECORD_BYTES = 80;

export interface ReadOptions extends Pick<ReplayOptions, 'onProgress'> {
  /** Takes the place of the scenario's capture. */
  readonly input?: Input;
  readonly keepFrames?: boolean;
  /** Ends the reading of a pipe. */
  readonly signal?: AbortSignal;
  /** Leaves out the capture's hash, which only JSON and reports show. */
  readonly withoutHash?: boolean;
}

export async function readTraffic(scenario: Scenario, warn: Warn, options: ReadOptions): Promise<Traffic> {
  const { capture, document } = scenario;
  const { keepFrames, withoutHash, signal, onProgress } = options;
  const progress: Progress = (read, total) => onProgress?.('reading', total ? read / total : undefined);
  const opened = options.input;
  const resolved = capture?.map((path) => resolve(path)) ?? [];
  const twice = capture?.find((_, place) => resolved.indexOf(resolved[place]) < place);
  if (twice)
    throw new InputError(`${twice}: this capture is named twice, which would double its packets; name it once`);
  const inputs = opened ? [() => opened] : capture?.map((path) => () => openInput(path, progress, !withoutHash));
  if (!inputs) throw new InputError(`${document.place([])}: there is no capture to open; name one`);
  return Traffic.open(scenario, inputs, { platform: NODE, keepFrames, signal, warn });
}

export interface FileReplayOptions extends ReadOptions, Pick<ReplayOptions, 'measures'> {
  /** Open already, and left open. */
  readonly traffic?: Traffic;
  onRead?(): void;
}

export async function replayToFiles(
  study: Study,
  paths: readonly RunPaths[],
  options: FileReplayOptions,
): Promise<Result> {
  const { scenario, catalog, variants, warn } = study;
  await checkMemory(study);
  const keepFrames = paths.some(({ write }) => write);
  const thread = new MeterThread();
  const isPlain =
    catalog.disciplines.length === DISCIPLINES.length && !paths.some(({ write, packets }) => write ?? packets);
  const jobThreads = isPlain && variants.length > 1 ? runOnThreads : undefined;
  // For a large capture the thread starts now, so that it is ready when the reading is done.
  if (!options.traffic && !jobThreads)
    void thread.forRunsOf((scenario.capture ?? []).reduce((sum, path) => sum + sizeOf(path), 0) / RECORD_BYTES);
  options.traffic?.checkFor(scenario, keepFrames);
  for (const message of options.traffic?.warnings ?? []) warn(message);
  let traffic = options.traffic;
  try {
    if (scenario.capture ?? options.input) traffic ??= await readTraffic(scenario, warn, { ...options, keepFrames });
    options.onRead?.();
    const meterThread: ReplayOptions['meterThread'] = (packets) => thread.forRunsOf(packets);
    return await withFiles(paths, (outputsOf) =>
      replay(study, traffic, { ...options, outputsOf, meterThread, jobThreads, platform: NODE }),
    );
  } finally {
    if (!options.traffic) traffic?.close();
    thread.close();
  }
}

function sizeOf(path: string): number {
  try {
    return statSync(path).size;
  } catch {
    return 0;
  }
}

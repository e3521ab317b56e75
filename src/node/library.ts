// The functions of the public API. Each does what the command of its name does.

import { availableParallelism } from 'node:os';
import { InputError } from '../common/errors.js';
import { suggest } from '../common/suggest.js';
import { Catalog, MEASURE_NAMES, type MeasureName } from '../engine/catalog.js';
import type { Discipline } from '../engine/schedulers/scheduler.js';
import type { StoredResult } from '../report/chapter.js';
import type { ReplayOptions } from '../run/replay.js';
import type { Result, RunResult } from '../run/result.js';
import { Study } from '../run/study.js';
import type { SweepResult } from '../run/sweep-result.js';
import type { Traffic } from '../run/traffic.js';
import { documentOf } from '../scenario/document.js';
import { parseScenario, type Scenario } from '../scenario/scenario.js';
import type { ScenarioInput } from '../scenario/schema.js';
import { checkOutputs, checkWritable } from './files/output-file.js';
import { inputOfEvents, type PacketEvents } from './files/packet-events.js';
import { type OutputPaths, planFiles } from './files/run-files.js';
import type { ReportPaths } from './files/save-report.js';
import { openScenario, readDocument, withFileAccess } from './files/scenario-file.js';
import { loadPlugins } from './plugins/load.js';
import { readTraffic, replayToFiles } from './replay.js';
import type { SweepInput } from './sweep/schema.js';

export interface RunOptions extends Pick<OutputPaths, 'packets' | 'write'>, Pick<ReplayOptions, 'onProgress'> {
  /** Disciplines of your own, which the scenario can then name among its schedulers; and files that export some. */
  readonly disciplines?: readonly Discipline[];
  readonly plugins?: readonly string[];
  /** Each takes the place of the scenario's capture: what `openTraffic` gave, or a parser from pcap-parser. */
  readonly traffic?: Traffic;
  readonly source?: PacketEvents;
  readonly onWarning?: (message: string) => void;
}

/** A result whose runs have only the fields of the chosen measures. */
export type PartialResult = Omit<Result, 'runs'> & {
  runs: (Partial<RunResult> & Pick<RunResult, 'scheduler' | 'label' | 'flows' | 'delayNs' | 'dropped'>)[];
};

export interface OpenOptions extends Pick<RunOptions, 'source' | 'onWarning' | 'onProgress'> {
  /** Keeps the packets' bytes, which a run with `write` needs. */
  readonly writable?: boolean;
}

export interface SweepOptions extends Pick<RunOptions, 'plugins'> {
  /** A folder in which finished cells are saved, and from which they are used again. */
  readonly out?: string;
  /** How many cells run at once; default one for each core. */
  readonly jobs?: number;
  readonly onProgress?: (done: number, total: number) => void;
}

function checkKeys(caller: string, options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw new InputError(
    `${caller}() has no option "${unknown}"; ${suggest(unknown, known)} (the link and flows belong in the scenario)`,
  );
}

function scenarioFrom(input: string | ScenarioInput): Scenario {
  return parseScenario(withFileAccess(typeof input === 'string' ? openScenario(input) : documentOf(input)));
}

/** `input` is a scenario, or the path of a scenario, a capture or a packet CSV. */
export function run(
  input: string | ScenarioInput,
  options: RunOptions & { measures: readonly MeasureName[] },
): Promise<PartialResult>;
export function run(input: string | ScenarioInput, options?: RunOptions): Promise<Result>;
export async function run(
  input: string | ScenarioInput,
  options: RunOptions & Pick<ReplayOptions, 'measures'> = {},
): Promise<Result> {
  checkKeys('run', options, [
    'packets',
    'write',
    'disciplines',
    'plugins',
    'measures',
    'traffic',
    'source',
    'onWarning',
    'onProgress',
  ]);
  const unknown = options.measures?.find((name) => !MEASURE_NAMES.includes(name));
  if (unknown !== undefined) throw new InputError(`unknown measure "${unknown}"; ${suggest(unknown, MEASURE_NAMES)}`);
  const events = options.source && inputOfEvents(options.source);
  const study = new Study(
    scenarioFrom(input),
    new Catalog(options.disciplines, await loadPlugins(options.plugins)),
    options.onWarning,
  );
  const inputs = [...(study.scenario.capture ?? []), ...(options.traffic?.trace.paths ?? [])];
  return replayToFiles(study, planFiles(study, options, inputs), { ...options, input: events });
}

/** Reads the capture of `input` once, for any number of runs that classify it alike. */
export async function openTraffic(input: string | ScenarioInput, options: OpenOptions = {}): Promise<Traffic> {
  checkKeys('openTraffic', options, ['writable', 'source', 'onWarning', 'onProgress']);
  const { writable: keepFrames, source, onWarning = () => {}, onProgress } = options;
  return readTraffic(scenarioFrom(input), onWarning, {
    keepFrames,
    onProgress,
    input: source && inputOfEvents(source),
  });
}

/** `input` is a sweep file's path or content. A cell that fails has an `error`. */
export async function sweep(input: string | SweepInput, options: SweepOptions = {}): Promise<SweepResult> {
  checkKeys('sweep', options, ['out', 'jobs', 'plugins', 'onProgress']);
  const { openSweep, runSweep } = await import('./sweep/sweep.js');
  const { out, plugins = [], jobs = availableParallelism(), onProgress } = options;
  const document = typeof input === 'string' ? readDocument(input) : documentOf(input, 'sweep');
  return (await runSweep(await openSweep(document, out, plugins), { jobs, onProgress })).result;
}

/** Draws results, or the files that hold them. Resolves to the paths written. */
export async function report(results: readonly (StoredResult | string)[], paths: ReportPaths): Promise<string[]> {
  checkKeys('report', paths, ['report', 'markdown', 'svg', 'width', 'zoom', 'measure']);
  if (results.length === 0) throw new InputError('report() was given no results; pass a list of one or more');
  const [{ checkResult, loadResult }, { saveReport }] = await Promise.all([
    import('./files/load-result.js'),
    import('./files/save-report.js'),
  ]);
  const inputs = results.filter((each) => typeof each === 'string');
  checkOutputs([paths.report, paths.markdown], inputs);
  const loaded: StoredResult[] = [];
  for (const [index, each] of results.entries()) {
    loaded.push(typeof each === 'string' ? await loadResult(each) : checkResult(each, `result ${index + 1}`));
  }
  for (const path of [paths.report, paths.markdown]) checkWritable(path);
  return saveReport(loaded, paths, inputs);
}

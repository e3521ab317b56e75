import { statSync } from 'node:fs';
import { devNull } from 'node:os';
import { extname } from 'node:path';
import { InputError } from '../common/errors.js';
import type { Discipline } from '../engine/schedulers/scheduler.js';
import { hasGenerator } from '../engine/traffic/spec.js';
import type { Trace } from '../input/trace/trace.js';
import { checkOutputs, isStream } from '../node/files/output-file.js';
import { Outputs } from '../node/files/outputs.js';
import { ON_THIS_THREAD, onSecondThread } from '../node/threads/meter-thread.js';
import type { Scenario } from '../scenario/scenario.js';
import { checkExpectations } from './expectations.js';
import { PACKET_CSV_HEADER } from './outputs/packet-csv.js';
import { prepare } from './prepare.js';
import type { Result, RunResult } from './result.js';
import { runVariant } from './run-variant.js';
import { planServers } from './server-plan.js';
import { summarize } from './summarize.js';
import { captureName, type ReadOptions, readCapture, warningInto } from './traffic.js';
import { variantsOf } from './variants.js';

export interface ReplayOptions extends ReadOptions {
  /** Disciplines of your own, which the scenario can then name among its schedulers. */
  readonly disciplines?: readonly Discipline[];
  /** A CSV file to write, with a row for each packet and scheduler. */
  readonly packets?: string;
  /** A capture file to write. With several schedulers, each writes NAME.SCHEDULER.pcap. */
  readonly write?: string;
  /** @internal A file that the caller will write, which the others must leave alone. */
  readonly report?: string;
}

/** From about this size on, measuring on a second thread saves more time than the thread takes to start. */
const LONG_RUN_PACKETS = 500_000;
const LARGE_CAPTURE_BYTES = 40e6;

function isLarge(capture: string | undefined): boolean {
  try {
    return statSync(capture ?? '').size >= LARGE_CAPTURE_BYTES;
  } catch {
    return false;
  }
}

/** The files that `--write` makes for the runs with these labels. */
export function shapedPaths(path: string | undefined, labels: readonly string[]): string[] {
  if (path === undefined) return [];
  if (labels.length === 1 || path === devNull) return labels.map(() => path);
  if (isStream(path))
    throw new InputError(`${path} cannot take a capture for each scheduler; name a file, or one --scheduler`);
  const stem = path.slice(0, path.length - extname(path).length);
  return labels.map((label) => `${stem}.${label.replace(/[^\w+-]/g, '-')}${extname(path)}`);
}

/** Runs a scenario in simulated time under each of its schedulers. */
export async function replay(scenario: Scenario, options: ReplayOptions): Promise<Result> {
  const hasCapture = (options.source ?? scenario.capture) !== undefined;
  if (!hasCapture && !scenario.flows.some(hasGenerator)) {
    const cure = 'name a capture, or give a flow packets or a generator';
    throw new InputError(`${scenario.document.place([])}: this scenario has no traffic; ${cure}`);
  }
  const warnings: string[] = [];
  const warn = warningInto(warnings, options);
  for (const message of scenario.warnings) warn(message);
  const variants = variantsOf(scenario, warn, options.disciplines);
  const labels = variants.map(({ label }) => label);
  const paths = shapedPaths(options.write, labels);
  checkOutputs([options.packets, ...paths, options.report], [scenario.document.file, scenario.capture]);

  const outputs = new Outputs();
  let trace: Trace | undefined;
  // For a large capture the thread starts now, so that it is ready when the reading is done.
  let measurer = isLarge(scenario.capture) ? onSecondThread() : undefined;
  try {
    const csv = outputs.open(options.packets);
    const shaped = paths.map((path) => outputs.open(path));
    csv?.write(PACKET_CSV_HEADER);
    if (hasCapture) trace = await readCapture(scenario, options, warnings, paths.length > 0);
    const prepared = prepare(scenario, trace, warn);
    // Only for its refusals, which should come before any run.
    for (const variant of variants) planServers(scenario, prepared.plan.link.rate, variant, prepared.leastPacket);
    checkExpectations(
      scenario,
      prepared.plan.flows.map(({ name }) => name),
      labels,
      warn,
    );

    measurer ??= prepared.mostPackets >= LONG_RUN_PACKETS ? onSecondThread() : Promise.resolve(ON_THIS_THREAD);

    const runs: RunResult[] = [];
    for (const [index, variant] of variants.entries()) {
      runs.push(await runVariant(prepared, variant, await measurer, { csv, shaped: shaped[index] }, options));
    }
    outputs.commit();
    const name = trace && captureName(scenario);
    const read = trace && [{ path: scenario.capture ?? captureName(scenario), sha256: trace.sha256 }];
    return summarize(prepared.plan, runs, { mode: 'run', name, files: read, warnings });
  } finally {
    trace?.close();
    (await measurer)?.close();
    outputs.discard();
  }
}

import { InputError } from '../../common/errors.js';
import { obstacles } from '../../report/plan-findings.js';
import { textPlan } from '../../report/text/plan.js';
import { valueAt } from '../../run/planner/patches.js';
import { plan } from '../../run/planner/planner.js';
import type { Planning } from '../../run/planner/planning.js';
import { problemOf } from '../../run/planner/problem.js';
import type { Traffic } from '../../run/traffic.js';
import type { Scenario } from '../../scenario/scenario.js';
import { checkOutputs, checkWritable, isStandardOutput, isStream } from '../files/output-file.js';
import { savePlanReport, saveScenario } from '../files/save-plan.js';
import { openInputs, withFileAccess } from '../files/scenario-file.js';
import { NODE } from '../platform.js';
import { catalogWith } from '../plugins/load.js';
import { readTraffic } from '../replay.js';
import { MeterThread } from '../threads/meter-thread.js';
import { applyScenarioOptions } from './scenario-options.js';
import {
  ExitStatus,
  print,
  printJson,
  say,
  showProgress,
  stopReadingOnSignals,
  terminalWidth,
  warn,
} from './terminal.js';

type Options = {
  readonly capture?: string[];
  readonly plugin?: string[];
  readonly target?: string[];
  readonly out?: string;
  readonly report?: string;
  readonly json?: boolean;
} & Record<string, unknown>;

async function present(planning: Planning, scenario: Scenario, options: Options): Promise<void> {
  const { json, report, plugin = [] } = options;
  const out = planning.best ? options.out : undefined;
  planning.provenance.command = process.argv.slice(2);
  if (!planning.best) process.exitCode = ExitStatus.ExpectationFailed;
  // Files go first, since a reader of stdout that has had enough ends the process.
  if (out !== undefined) saveScenario(planning, scenario, out);
  if (report !== undefined) await savePlanReport(planning, report);
  if (json) for (const obstacle of obstacles(planning)) say(obstacle);
  if ([out, report].some(isStandardOutput)) process.stderr.write(textPlan(planning));
  else await (json ? printJson(planning) : print(textPlan(planning, terminalWidth())));
  const extras = [
    scenario.capture?.some((path) => path === '-' || isStream(path)) && '--capture FILE',
    plugin.length > 0 && '--plugin FILE',
  ].filter(Boolean);
  if (out !== undefined) say(`wrote ${out}${extras.length > 0 ? `; run it with ${extras.join(' and ')}` : ''}`);
  else if (options.out !== undefined) say(`no plan meets the targets, so ${options.out} was not written`);
  if (report !== undefined) say(`wrote ${report}`);
}

export async function planAction(inputs: string[], options: Options): Promise<void> {
  const { out, report, json, target: targets = [] } = options;
  if (json && [out, report].some(isStandardOutput))
    throw new InputError('--json: another output goes to standard output too; name a file for that one');
  const document = applyScenarioOptions(withFileAccess(openInputs(inputs, options.capture)), options);
  const catalog = await catalogWith(options.plugin);
  const captures = [valueAt(document, ['capture']) ?? []]
    .flat()
    .map((path) => document.locate?.(String(path)) ?? String(path));
  checkOutputs(
    [out, report],
    [document.file, ...captures, ...catalog.plugins.flatMap(({ files }) => files.map(({ path }) => path))],
  );
  for (const path of [out, report]) checkWritable(path);

  const { signal, onRead } = stopReadingOnSignals(captures);
  const reading = { signal, onProgress: showProgress, withoutHash: !json && report === undefined };
  const thread = new MeterThread();
  let traffic: Traffic | undefined;
  try {
    const problem = await problemOf({
      ...{ document, targets, catalog, warn },
      async open(scenario, onWarning) {
        traffic?.close();
        traffic = await readTraffic(scenario, onWarning, reading);
        onRead();
        return traffic;
      },
    });
    const { scenario } = problem.study;
    checkOutputs(
      [out, report],
      scenario.traces.map(({ path }) => path),
    );
    const planning = await plan(problem, {
      platform: NODE,
      withCurves: report !== undefined,
      meterThread: (packets) => thread.forRunsOf(packets),
      onProgress: showProgress,
    });
    await present(planning, scenario, options);
  } finally {
    traffic?.close();
    thread.close();
  }
}

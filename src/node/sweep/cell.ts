import { EnvironmentError, InputError } from '../../common/errors.js';
import { suggest } from '../../common/suggest.js';
import type { Catalog } from '../../engine/catalog.js';
import { memberNamed } from '../../run/expectations.js';
import type { Result, RunResult } from '../../run/result.js';
import { Study } from '../../run/study.js';
import { type Cell, SWEEP_READINGS, type SweepReading, type SweepRun } from '../../run/sweep-result.js';
import type { Document } from '../../scenario/document.js';
import { parseScenario } from '../../scenario/scenario.js';
import { openScenario, withFileAccess } from '../files/scenario-file.js';
import { withLiveDefaults } from '../live/plan.js';
import { replayToFiles } from '../replay.js';
import type { CellSpec } from './grid.js';
import { applySettings } from './settings.js';

/** What running a cell gives, wherever in a grid it stands. */
export type Outcome = Omit<Cell, 'index' | 'point' | 'seed'>;

export interface Attempt {
  readonly outcome: Outcome;
  /** The hashes of the files that were really read. */
  readonly hashes?: (string | undefined)[];
  /** Whether the outcome is an error that lies with the machine, and not with the input. */
  readonly environmentFault?: boolean;
}

export function failedAttempt(error: unknown): Attempt {
  const message = error instanceof Error ? error.message : String(error);
  return { outcome: { error: message, runs: [], warnings: [] }, environmentFault: !(error instanceof InputError) };
}

// Neighbouring cells share an input.
let opened: { path: string; document: Document } | undefined;

export function studyOf({ input, settings, lab }: CellSpec, catalog: Catalog): Study {
  if (opened?.path !== input) opened = { path: input, document: withFileAccess(openScenario(input)) };
  const scenario = parseScenario(applySettings(opened.document, settings));
  if (scenario.capture?.includes('-'))
    throw new InputError(`${input}: a sweep cannot read standard input; name a file`);
  return new Study(lab ? withLiveDefaults(scenario) : scenario, catalog);
}

async function runInLab(study: Study): Promise<Result> {
  const { lab } = await import('../live/lab/lab.js');
  const { result, faults } = await lab(study, { paths: {}, signal: new AbortController().signal });
  if (faults.length > 0) throw new EnvironmentError(faults.join('; '));
  // A seed that nothing random uses is still a repeat.
  const ofSeed = `${study.scenario.document.place(['seed'])}: this is not used`;
  return { ...result, warnings: result.warnings.filter((warning) => !warning.startsWith(ofSeed)) };
}

export async function runCell(spec: CellSpec, catalog: Catalog): Promise<Attempt> {
  try {
    const measures = SWEEP_READINGS.map(({ measure }) => measure);
    const study = studyOf(spec, catalog);
    const result = await (spec.lab ? runInLab(study) : replayToFiles(study, [], { measures }));
    const runs = result.runs.map((run) => reduceRun(result, run, spec));
    const outcome = { rateBps: result.link.rateBps, packets: result.input.packets, runs, warnings: result.warnings };
    return { outcome, hashes: result.provenance.files.map(({ sha256 }) => sha256) };
  } catch (error) {
    return failedAttempt(error);
  }
}

function reduceRun({ expectations, link, links, runs }: Result, run: RunResult, { flow, input }: CellSpec): SweepRun {
  const subject = memberNamed(run, flow);
  const group = subject ? undefined : run.groups?.find(({ name }) => name === flow);
  const isNamed = ({ name }: { name: string }): boolean => name === flow;
  if (flow !== undefined && !runs.some((each) => memberNamed(each, flow) ?? each.groups?.some(isNamed))) {
    const names = run.flows.slice(0, 20).map(({ name }) => name);
    throw new InputError(`${input}: no flow is named "${flow}"; ${suggest(flow, names)}`);
  }
  const { direction } = run;
  const { rateBps } = direction && links ? links[direction] : link;
  const read = ({ ofRun, ofFlow, ofGroup }: SweepReading): number | null => {
    if (flow === undefined || !ofFlow) return ofRun?.(run) ?? null;
    if (subject) return ofFlow(subject, rateBps);
    return (group && ofGroup?.(group)) ?? null;
  };
  return {
    label: run.label,
    ...(direction && {
      link: { direction, rateBps, packets: run.flows.reduce((sum, { packets }) => sum + packets, 0) },
    }),
    measures: Object.fromEntries(SWEEP_READINGS.map((reading) => [reading.key, read(reading)])),
    failures: expectations.filter((each) => each.run === run.label && !each.passed).map(({ text }) => text),
  };
}

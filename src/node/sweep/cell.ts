import { InputError } from '../../common/errors.js';
import { suggest } from '../../common/suggest.js';
import { replay } from '../../run/replay.js';
import type { Result, RunResult } from '../../run/result.js';
import type { Cell, SweepRun } from '../../run/sweep-result.js';
import type { Document } from '../../scenario/document.js';
import { parseScenario, type Scenario } from '../../scenario/scenario.js';
import { openScenario } from '../files/scenario-file.js';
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

export function scenarioOf({ input, settings }: CellSpec): Scenario {
  if (opened?.path !== input) opened = { path: input, document: openScenario(input) };
  const scenario = parseScenario(applySettings(opened.document, settings));
  if (scenario.capture === '-') throw new InputError(`${input}: a sweep cannot read standard input; name a file`);
  return scenario;
}

export async function runCell(spec: CellSpec): Promise<Attempt> {
  try {
    const result = await replay(scenarioOf(spec), {});
    const runs = result.runs.map((run) => reduceRun(result, run, spec));
    const outcome = { rateBps: result.link.rateBps, packets: result.input.packets, runs, warnings: result.warnings };
    return { outcome, hashes: result.provenance.files.map(({ sha256 }) => sha256) };
  } catch (error) {
    return failedAttempt(error);
  }
}

function reduceRun({ expectations }: Result, run: RunResult, { flow, input }: CellSpec): SweepRun {
  const subject = flow === undefined ? run : run.flows.find(({ name }) => name === flow);
  if (!subject) {
    const names = run.flows.slice(0, 20).map(({ name }) => name);
    throw new InputError(`${input}: no flow is named "${flow}"; ${suggest(flow ?? '', names)}`);
  }
  const delivered = subject.delayNs.max > 0;
  return {
    label: run.label,
    measures: {
      unfairnessNs: run.unfairnessNs,
      longestStarvationNs: subject.longestStarvationNs,
      idleWhileBackloggedNs: run.idleWhileBackloggedNs,
      jain: run.jain.mean,
      meanDelayNs: delivered ? subject.delayNs.mean : null,
      p99DelayNs: delivered ? subject.delayNs.p99 : null,
      maxDelayNs: delivered ? subject.delayNs.max : null,
      dropped: subject.dropped,
      deadlineMisses: subject.deadlineMisses ?? null,
      guaranteeViolations: run.guaranteeViolations,
    },
    failures: expectations.filter((each) => each.run === run.label && !each.passed).map(({ text }) => text),
  };
}

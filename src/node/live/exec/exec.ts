import { constants } from 'node:os';
import { EnvironmentError } from '../../../common/errors.js';
import { DIRECTIONS } from '../../../engine/link/settings.js';
import { UNSHAPED_RATE } from '../../../run/live-result.js';
import type { Result } from '../../../run/result.js';
import type { Study } from '../../../run/study.js';
import { type Document, isRecord, override } from '../../../scenario/document.js';
import type { Scenario } from '../../../scenario/scenario.js';
import { type OutputPaths, planFiles } from '../../files/run-files.js';
import { ask, order } from '../lab/channel.js';
import { PASSED_SIGNALS, startExec } from '../lab/sandbox.js';
import { keepFirstVariant, liveResult, withOneScheduler } from '../live.js';
import { type LivePlan, planLive } from '../plan.js';
import type { ExecAnswer, ExecJob } from './exec.worker.js';
import type { Ending } from './foreground.js';
import { findGateway, type GatewayName } from './gateway.js';
import { warnOfGateway } from './limits.js';

const SPEED_KEYS = ['rate', 'load', 'trace', 'steps'];
/** Plenty for one program. The thousands of `live` would make each start a third slower. */
const DEFAULT_QUEUES = 512;

export interface ExecOutcome {
  readonly result: Result;
  readonly ending: Ending;
  readonly fault: string | undefined;
}

/** A program always has two links. One whose speed is not given is measured, but not shaped. */
export function withBothWays(document: Document): Document {
  const linkAt = (key: string): Record<string, unknown> =>
    isRecord(document.data) && isRecord(document.data[key]) ? document.data[key] : {};
  return DIRECTIONS.reduce((changed, way) => {
    const hasSpeed = SPEED_KEYS.some((key) => key in linkAt(way) || key in linkAt('link'));
    if (!hasSpeed) return override(changed, [way, 'rate'], `${UNSHAPED_RATE / 1e12}tbit`, `--${way}`);
    return Object.keys(linkAt(way)).length > 0 ? changed : override(changed, [way], {}, `--${way}`);
  }, document);
}

export function withExecDefaults(written: Scenario): Scenario {
  const scenario = withOneScheduler(written);
  return scenario.members.length > 0 ? scenario : { ...scenario, top: scenario.top ?? DEFAULT_QUEUES };
}

/** Runs one program behind a study's two links, on this process's terminal. */
export async function exec(
  study: Study,
  command: readonly string[],
  options: { readonly gateway?: GatewayName; readonly paths: OutputPaths },
): Promise<ExecOutcome> {
  const { scenario, warn } = study;
  keepFirstVariant(study, 'exec');
  study.begin('lab', false);
  const unused = scenario.members.find(({ programs }) => programs);
  if (unused) {
    warn(`${scenario.document.place([...unused.path, 'programs'])}: this is not used: only "fairlink lab" runs these`);
  }
  const paths = planFiles(study, options.paths, []);
  if (process.platform !== 'linux')
    throw new EnvironmentError('exec needs Linux; tcp: and udp: ends of "fairlink live" work everywhere');
  const gateway = findGateway(options.gateway);

  // It loads its code while the plan is made.
  const child = startExec();
  let plan: LivePlan;
  try {
    plan = planLive(study);
  } catch (error) {
    child.disconnect();
    throw error;
  }
  let hasBegun = false;
  const pass = (signal: NodeJS.Signals): void =>
    hasBegun ? order(child, { signal }) : process.exit(128 + constants.signals[signal]);
  for (const signal of PASSED_SIGNALS) process.on(signal, pass);
  // The terminal is the program's until it is done.
  const troubles: string[] = [];
  const job = { plan, command, env: { ...process.env }, gateway, mtu: scenario.mtu, paths };
  const { runs, ending, fault } = await ask<ExecJob, ExecAnswer>(child, job, {
    warn: (trouble) => troubles.push(trouble),
    onReady: () => {
      hasBegun = true;
    },
  });
  hasBegun = false;
  for (const trouble of troubles) warn(trouble);
  warnOfGateway(gateway, plan, runs[1], warn);
  const program = {
    flow: '',
    side: 'client' as const,
    command: [...command],
    exit: ending.signal ?? ending.status,
    output: '',
  };
  if (runs[0].live) runs[0].live.programs = [program];
  return { result: liveResult(study, plan, runs, { name: command[0] }), ending, fault };
}

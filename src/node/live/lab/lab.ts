import { EnvironmentError, InputError } from '../../../common/errors.js';
import type { RunResult } from '../../../run/result.js';
import type { Study } from '../../../run/study.js';
import { planFiles } from '../../files/run-files.js';
import { Linux } from '../ends/linux.js';
import type { LiveOptions, Outcome } from '../live.js';
import { type LivePlan, planLive } from '../plan.js';
import { warnOfWayBack } from '../troubles.js';
import { ask, type Listeners, order } from './channel.js';
import { withRepeats } from './repeats.js';
import { canRun, startLab } from './sandbox.js';
import type { LabJob } from './trial.js';
import { warnOfUnmatched } from './unmatched.js';

export interface LabOptions extends LiveOptions {
  /** How many times to run the whole comparison. */
  readonly repeat?: number;
  /** Hears each line that a program writes. */
  readonly onOutput?: (line: string) => void;
}

/** Runs a scenario's programs across a shaped link, once for each scheduler and repeat. */
export async function lab(study: Study, options: LabOptions): Promise<Outcome> {
  const { signal, repeat = 1, onReady, onOutput } = options;
  study.begin('lab', false);
  const programs = programsOf(study);
  const plan = planLive(study);
  const paths = planFiles(study, options.paths, []);
  await Linux.load('lab');
  // Each repeat runs every scheduler, so that a drift in the machine's load falls on all alike.
  const rounds: RunResult[][] = [];
  const faults: string[] = [];
  for (let round = 0; round < repeat && (round === 0 || !signal.aborted); round++) {
    const job = {
      plan: reseeded(plan, round),
      programs,
      mtu: study.scenario.mtu,
      paths: round === 0 ? paths : [],
      showsOutput: onOutput !== undefined,
    };
    const placed = (text: string): string => (repeat > 1 ? `repeat ${round + 1} of ${repeat}: ${text}` : text);
    const runs = await runInside(job, signal, {
      ...options,
      warn: (text) => study.warn(placed(text)),
      onReady: (line) => onReady?.(placed(line)),
    });
    // A repeat that was cut short is no sample of the whole.
    if (round === 0 || !signal.aborted) rounds.push(runs);
    faults.push(...failedPrograms(runs).map(placed));
  }
  warnOfWayBack(study, rounds[0]);
  warnOfUnmatched(study, rounds[0]);
  const results = rounds.map((runs) => study.result(plan, runs, { mode: 'lab' }));
  return { result: repeat > 1 ? withRepeats(results) : results[0], faults };
}

/** Random loss would otherwise strike the same packets in every repeat. */
function reseeded(plan: LivePlan, round: number): LivePlan {
  const links = plan.links.map((way) => ({ ...way, link: { ...way.link, seed: (way.link.seed ?? 0) + round } }));
  return { ...plan, links };
}

function programsOf({ scenario: { members, duration = Infinity, document }, warn }: Study): LabJob['programs'] {
  const programs = members.flatMap(({ name, programs = [], path }) =>
    programs.map((program, index) => ({ ...program, flow: name, place: document.place([...path, 'programs', index]) })),
  );
  if (!programs.some(({ side, start }) => side === 'client' || start !== undefined)) {
    const cure = 'give a flow one, such as programs: [{ command: [ping, -c, 5, 10.0.0.2] }]';
    throw new InputError(`${document.place(['flows'])}: there is no client program to run; ${cure}`);
  }
  for (const { place } of programs.filter(({ start = 0 }) => start >= duration)) {
    warn(`${place}: this starts after the duration is over, so it never runs`);
  }
  const missing = programs.find(({ command }) => !canRun(command[0]));
  if (!missing) return programs;
  const [name] = missing.command;
  const cure = name.includes(' ') ? 'write each argument as an item of its own' : 'install it, or give its path';
  throw new EnvironmentError(`${missing.place}: cannot find the program "${name}"; ${cure}`);
}

function runInside(job: LabJob, signal: AbortSignal, listeners: Listeners): Promise<RunResult[]> {
  const child = startLab();
  const stop = (): void => order(child, { signal: 'SIGINT' });
  const answer = ask<LabJob, RunResult[]>(child, job, listeners);
  if (signal.aborted) stop();
  signal.addEventListener('abort', stop);
  return answer.finally(() => signal.removeEventListener('abort', stop));
}

function failedPrograms(runs: readonly RunResult[]): string[] {
  return runs.flatMap(({ label, live }) =>
    (live?.programs ?? [])
      .filter(({ exit }) => exit !== 0 && exit !== null)
      .map(({ flow, command, exit, output }) => {
        const lastLines = output
          .trim()
          .split(/\s*\n\s*/)
          .slice(-2)
          .join(' / ')
          .slice(-300);
        const how = typeof exit === 'number' ? `exited with status ${exit}` : `ended by ${exit}`;
        return `under ${label}, "${command.join(' ')}" of flow "${flow}" ${how}${lastLines && `: ${lastLines}`}`;
      }),
  );
}

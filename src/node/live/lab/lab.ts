import { fileURLToPath } from 'node:url';
import { EnvironmentError, InputError, type Warn } from '../../../common/errors.js';
import type { Result, RunResult } from '../../../run/result.js';
import type { Study } from '../../../run/study.js';
import { planFiles } from '../../files/run-files.js';
import { Linux } from '../ends/linux.js';
import type { LiveOptions, Outcome } from '../live.js';
import { planLive } from '../plan.js';
import type { LabJob, News, Order } from './messages.js';
import { canRun, startSandboxed } from './sandbox.js';

/** Runs a scenario's programs across a shaped link, once for each scheduler. */
export async function lab(study: Study, options: LiveOptions): Promise<Outcome> {
  study.begin('lab', false);
  const programs = programsOf(study);
  const plan = planLive(study);
  const paths = planFiles(study, options.paths, []);
  await Linux.load('lab');
  const result = study.result(
    plan,
    await runInside({ plan, programs, mtu: study.scenario.mtu, paths }, options, study.warn),
    { mode: 'lab' },
  );
  return { result, faults: failedPrograms(result) };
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

function runInside(job: LabJob, { signal, onReady, onStatus }: LiveOptions, warn: Warn): Promise<RunResult[]> {
  const child = startSandboxed(fileURLToPath(new URL('lab.worker.js', import.meta.url)));
  const order = (message: Order): unknown => child.send(message, () => {});
  order({ kind: 'start', job });
  if (signal.aborted) order({ kind: 'stop' });
  signal.addEventListener('abort', () => order({ kind: 'stop' }));

  return new Promise((resolve, reject) => {
    let last: News | undefined;
    child.on('message', (news: News) => {
      last = news;
      if (news.kind === 'ready') onReady?.(news.text);
      else if (news.kind === 'warning') warn(news.text);
      else if (news.kind === 'status') onStatus?.(news.status);
      else child.disconnect();
    });
    child.on('error', reject).on('exit', (code, killer) => {
      if (last?.kind === 'runs') resolve(last.runs);
      else if (last?.kind === 'error') reject(new (last.badInput ? InputError : EnvironmentError)(last.text));
      else
        reject(
          new EnvironmentError(`the lab's process ended before its work was done (${killer ?? `status ${code}`})`),
        );
    });
  });
}

function failedPrograms({ runs }: Result): string[] {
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

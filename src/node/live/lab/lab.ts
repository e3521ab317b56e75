import { fileURLToPath } from 'node:url';
import { EnvironmentError, InputError, type Warn } from '../../../common/errors.js';
import { shapedPaths } from '../../../run/replay.js';
import type { Result } from '../../../run/result.js';
import { warningInto } from '../../../run/traffic.js';
import { variantsOf } from '../../../run/variants.js';
import type { Scenario } from '../../../scenario/scenario.js';
import { checkOutputs } from '../../files/output-file.js';
import { Linux } from '../ends/linux.js';
import type { LiveOptions, Outcome } from '../live.js';
import { planLive } from '../plan.js';
import type { LabJob, News, Order } from './messages.js';
import { canRun, startSandboxed } from './sandbox.js';

/** Runs a scenario's programs across a shaped link, once for each scheduler. */
export async function lab(scenario: Scenario, options: LiveOptions): Promise<Outcome> {
  const warnings: string[] = [];
  const warn = warningInto(warnings, options);
  for (const message of scenario.warnings) warn(message);
  const { data, file, sha256 } = scenario.document;
  const variants = variantsOf(scenario, warn);
  checkPrograms(scenario, warn);
  // The lab makes the plan again, but only here does a fault come with its line in the file.
  planLive(scenario, variants, undefined, warn);
  const labels = variants.map(({ label }) => label);
  const [record, write] = [shapedPaths(options.record, labels), shapedPaths(options.write, labels)];
  checkOutputs([options.packets, ...record, ...write, options.report], [file]);
  await Linux.load('lab');

  const job = { document: { data, file, sha256 }, packets: options.packets, record, write, warnings };
  const result = await runInside(job, options);
  return { result, faults: failedPrograms(result) };
}

function checkPrograms({ flows, duration = Infinity, document }: Scenario, warn: Warn): void {
  const programs = flows.flatMap(({ programs = [], path }) =>
    programs.map((program, index) => ({ ...program, place: document.place([...path, 'programs', index]) })),
  );
  if (!programs.some(({ side, start }) => side === 'client' || start !== undefined)) {
    const cure = 'give a flow one, such as programs: [{ command: [ping, -c, 5, 10.0.0.2] }]';
    throw new InputError(`${document.place(['flows'])}: there is no client program to run; ${cure}`);
  }
  for (const { place } of programs.filter(({ start = 0 }) => start >= duration)) {
    warn(`${place}: this starts after the duration is over, so it never runs`);
  }
  const missing = programs.find(({ command }) => !canRun(command[0]));
  if (!missing) return;
  const [name] = missing.command;
  const cure = name.includes(' ') ? 'write each argument as an item of its own' : 'install it, or give its path';
  throw new EnvironmentError(`${missing.place}: cannot find the program "${name}"; ${cure}`);
}

function runInside(job: LabJob, { signal, onReady, onWarning, onStatus }: LiveOptions): Promise<Result> {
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
      else if (news.kind === 'warning') onWarning?.(news.text);
      else if (news.kind === 'status') onStatus?.(news.status);
      else child.disconnect();
    });
    child.on('error', reject).on('exit', (code, killer) => {
      if (last?.kind === 'result') resolve(last.result);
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

// Starts a process in namespaces of its own, with unshare(1), since a program with threads cannot enter a user namespace.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EnvironmentError } from '../../../common/errors.js';

const OWN_PROCESSES = ['--pid', '--fork', '--kill-child'];
/** So that a program finds itself under /proc. Containers that hide parts of /proc refuse it. */
const OWN_PROC = '--mount-proc';
/** Debian keeps these off an ordinary user's path, and ip may be there. */
const PATH = [process.env.PATH, '/usr/sbin', '/sbin'].filter(Boolean).join(delimiter);
const env = { ...process.env, PATH };

/** Options of unshare: what a command needs besides processes of its own, and how an ordinary user gets it. */
const SANDBOXES = {
  lab: { own: ['--net'], asUser: ['--user', '--map-root-user'] },
  // It starts in the host's network, where its gateway must stay.
  exec: { own: ['--mount', '--propagation', 'slave'], asUser: ['--user', '--map-current-user', '--keep-caps'] },
};
type Command = keyof typeof SANDBOXES;

/** What `exec` passes on to its program. */
export const PASSED_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2'] as const;

export function canRun(program: string): boolean {
  const paths = program.includes('/') ? [program] : PATH.split(delimiter).map((folder) => join(folder, program));
  return paths.some((path) => {
    try {
      accessSync(path, constants.X_OK);
      return statSync(path).isFile();
    } catch {
      return false;
    }
  });
}

/** A user namespace is added only if it is needed: root within one cannot reach other users' files. */
function unshareOptions(command: Command): string[] {
  for (const [tool, source] of Object.entries({ unshare: 'util-linux', ip: 'iproute2' })) {
    if (!canRun(tool)) throw new EnvironmentError(`${command} needs the program ${tool}; install ${source}`);
  }
  const { own, asUser } = SANDBOXES[command];
  let complaint = '';
  const withOrWithoutProc = (options: string[]): string[][] => [[...options, OWN_PROC], options];
  for (const options of [own, [...asUser, ...own]].flatMap(withOrWithoutProc)) {
    const attempt = [...options, ...OWN_PROCESSES, '--net', 'ip', 'link', 'set', 'lo', 'up'];
    const { status, stderr } = spawnSync('unshare', attempt, { env, encoding: 'utf8' });
    if (status === 0) return [...options, ...OWN_PROCESSES];
    complaint = stderr.trim();
  }
  throw new EnvironmentError(
    `${command} cannot make its namespaces (${complaint}); it needs the capabilities CAP_SYS_ADMIN and CAP_NET_ADMIN, or a ` +
      `system that allows user namespaces. Run it as root, or see docs/${command}.md`,
  );
}

function workerOf(command: Command): string[] {
  return [process.execPath, fileURLToPath(new URL(`${command}.worker.js`, import.meta.url))];
}

/** The lab's process has a session of its own, so Ctrl-C reaches only this one. */
export function startLab(): ChildProcess {
  return spawn('unshare', [...unshareOptions('lab'), ...workerOf('lab')], {
    env,
    detached: true,
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    serialization: 'advanced',
  });
}

/**
 * That of `exec` stays in the terminal's job, for its program's sake, so unshare must sit out the job's signals.
 * A shell is the first process of the PID namespace, since Node would not reap the program's orphans.
 */
export function startExec(): ChildProcess {
  const deaf = `trap "" ${PASSED_SIGNALS.map((signal) => signal.slice(3)).join(' ')}; exec "$@"`;
  const reaper = ['/bin/sh', '-c', '"$@"; exit', 'sh'];
  return spawn('/bin/sh', ['-c', deaf, 'sh', 'unshare', ...unshareOptions('exec'), ...reaper, ...workerOf('exec')], {
    env,
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    serialization: 'advanced',
  });
}

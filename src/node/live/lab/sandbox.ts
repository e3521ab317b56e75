// Starts a process in namespaces of its own, with unshare(1), since a program with threads cannot enter a user namespace.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { EnvironmentError } from '../../../common/errors.js';

const ISOLATED = ['--net', '--pid', '--fork', '--kill-child'];
/** So that a program finds itself under /proc. Containers that hide parts of /proc refuse it. */
const OWN_PROC = '--mount-proc';
const AS_ROOT_WITHIN = ['--user', '--map-root-user'];
/** Debian keeps these off an ordinary user's path, and ip may be there. */
const PATH = [process.env.PATH, '/usr/sbin', '/sbin'].filter(Boolean).join(delimiter);
const env = { ...process.env, PATH };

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
function unshareOptions(): string[] {
  let complaint = '';
  const withOrWithoutProc = (options: string[]): string[][] => [[...options, OWN_PROC], options];
  for (const options of [ISOLATED, [...AS_ROOT_WITHIN, ...ISOLATED]].flatMap(withOrWithoutProc)) {
    const { status, stderr } = spawnSync('unshare', [...options, 'ip', 'link', 'set', 'lo', 'up'], {
      env,
      encoding: 'utf8',
    });
    if (status === 0) return options;
    complaint = stderr.trim();
  }
  throw new EnvironmentError(
    `lab cannot make its namespaces (${complaint}); it needs the capabilities CAP_SYS_ADMIN and CAP_NET_ADMIN, or a ` +
      'system that allows user namespaces. Run it as root, or see docs/lab.md',
  );
}

/** Runs a script with a channel to this process. It has a session of its own, so Ctrl-C reaches only this one. */
export function startSandboxed(script: string): ChildProcess {
  for (const [tool, source] of Object.entries({ unshare: 'util-linux', ip: 'iproute2' })) {
    if (!canRun(tool)) throw new EnvironmentError(`lab needs the program ${tool}; install ${source}`);
  }
  return spawn('unshare', [...unshareOptions(), process.execPath, script], {
    env,
    detached: true,
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    serialization: 'advanced',
  });
}

import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import type { Linux } from '../ends/linux.js';
import { PASSED_SIGNALS } from '../lab/sandbox.js';

/** A signal that the command passes on and that this process got too, within this time, went to the whole job. */
const SAME_SIGNAL_MS = 300;
const HEARING_MS = 20;
/** How long a program has to sum up when its time is over. */
const GRACE_MS = 1000;

export interface Ending {
  /** As a shell would give it. */
  readonly status: number;
  readonly signal?: NodeJS.Signals;
  /** Why the program could not be started, such as "ENOENT". */
  readonly failure?: string;
}

/** The one program of `exec`, on the user's terminal. */
export class Foreground {
  /** To be called for a signal that comes when no program runs. */
  onStray: (signal: NodeJS.Signals) => void = () => {};
  private child: ChildProcess | undefined;
  private readonly heardAt = new Map<NodeJS.Signals, number>();

  constructor() {
    for (const signal of PASSED_SIGNALS) process.on(signal, () => this.heardAt.set(signal, performance.now()));
  }

  run([program, ...args]: readonly string[], env: NodeJS.ProcessEnv): Promise<Ending> {
    return new Promise<Ending>((resolve) => {
      const fail = ({ code }: NodeJS.ErrnoException): void =>
        resolve({ status: code === 'ENOENT' || code === 'ENOTDIR' ? 127 : 126, failure: code });
      try {
        this.child = spawn(program, args, { env, stdio: 'inherit' })
          .on('error', fail)
          .on('exit', (code, signal) =>
            resolve(signal ? { status: 128 + constants.signals[signal], signal } : { status: code ?? 128 }),
          );
      } catch (error) {
        fail(error as Error);
      }
    }).finally(() => {
      this.child = undefined;
    });
  }

  /** Passes on a signal that the command got, unless the program got it too, as it does a Ctrl-C. */
  async pass(signal: NodeJS.Signals, linux: Linux): Promise<void> {
    const { child } = this;
    if (!child?.pid) return this.onStray(signal);
    const since = performance.now() - SAME_SIGNAL_MS;
    await setTimeout(HEARING_MS);
    const wentToJob = (this.heardAt.get(signal) ?? -Infinity) > since;
    if (!wentToJob || linux.getpgid(child.pid) !== linux.getpgid(0)) child.kill(signal);
  }

  async stop(): Promise<void> {
    this.child?.kill('SIGTERM');
    await setTimeout(GRACE_MS);
    this.child?.kill('SIGKILL');
  }
}

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import type { ProgramResult } from '../../../run/result.js';
import type { ProgramSpec } from '../../../scenario/lab-schema.js';
import type { Host } from './host.js';

/** Waits for a line, and then becomes the program. The shell passes the arguments on without reading them. */
const GATE = 'read -r _ && exec "$@"';
const MOST_OUTPUT = 64_000;
/** How long a program has to sum up when it is told to stop. */
const GRACE_MS = 300;

/** A program of a flow. Its process is made ahead of its start, since forking would stall the shaper. */
export class Program {
  /** Settles when it has exited. */
  readonly exited: Promise<void>;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly closed: Promise<void>;
  private output = '';
  private exit: ProgramResult['exit'] = null;
  private stopped = false;

  constructor(
    readonly flow: string,
    readonly spec: ProgramSpec,
    host: Host,
    onLine?: (line: string) => void,
  ) {
    // In a process group of its own, so that its children can be stopped with it.
    const child = host.inside(() => spawn('/bin/sh', ['-c', GATE, 'sh', ...spec.command], { detached: true }));
    const keep = (text: string): void => {
      this.output = (this.output + text).slice(-MOST_OUTPUT);
    };
    child.stdout.setEncoding('utf8').on('data', keep);
    child.stderr.setEncoding('utf8').on('data', keep);
    for (const input of onLine ? [child.stdout, child.stderr] : []) {
      createInterface({ input }).on('line', (line) =>
        onLine?.(`[${flow}, ${spec.side}] ${line.replaceAll('\t', ' ')}`),
      );
    }
    child.stdin.on('error', () => {});
    this.child = child;
    this.closed = new Promise((resolve) => child.on('close', resolve));
    this.exited = new Promise((resolve) => {
      const end = (exit: ProgramResult['exit']): void => {
        if (!this.stopped) this.exit = exit;
        resolve();
      };
      child.on('exit', (code, signal) => end(code ?? signal)).on('error', ({ message }) => end(message));
    });
  }

  get running(): boolean {
    return this.exit === null;
  }

  start(): void {
    this.child.stdin.end('\n');
  }

  async stop(): Promise<ProgramResult> {
    this.stopped = true;
    for (const signal of ['SIGINT', 'SIGKILL'] as const) {
      this.signal(signal);
      await Promise.race([this.closed, setTimeout(GRACE_MS)]);
    }
    const { flow, spec, exit, output } = this;
    return { flow, side: spec.side, command: spec.command, exit, output };
  }

  private signal(signal: NodeJS.Signals): void {
    try {
      if (this.child.pid) process.kill(-this.child.pid, signal);
    } catch {
      // The whole group has gone already.
    }
  }
}

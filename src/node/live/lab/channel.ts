// How a command and the process inside its namespaces talk: one job, news of it, and then its answer.

import type { ChildProcess } from 'node:child_process';
import { EnvironmentError, InputError, type Warn } from '../../../common/errors.js';
import type { Status } from '../../../report/text/status.js';

/** After the job, a command sends only signals. */
type Order<Job> = { readonly job: Job } | { readonly signal: NodeJS.Signals };

type News =
  | { readonly kind: 'ready' | 'warning' | 'output'; readonly text: string }
  | { readonly kind: 'status'; readonly status: Status[] };

type Ending<Answer> =
  | { readonly kind: 'answer'; readonly answer: Answer }
  | { readonly kind: 'error'; readonly text: string; readonly badInput: boolean };

export interface Listeners {
  readonly warn: Warn;
  readonly onReady?: (line: string) => void;
  readonly onOutput?: (line: string) => void;
  readonly onStatus?: (statuses: Status[]) => void;
}

export function order<Job>(child: ChildProcess, message: Order<Job>): void {
  // If nobody hears it, "exit" follows.
  child.send(message, () => {});
}

/** Gives a sandboxed process its job, and waits until that and all that it started are gone. */
export function ask<Job, Answer>(child: ChildProcess, job: Job, listeners: Listeners): Promise<Answer> {
  order(child, { job });
  return new Promise((resolve, reject) => {
    let ending: Ending<Answer> | undefined;
    child.on('message', (news: News | Ending<Answer>) => {
      if (news.kind === 'answer' || news.kind === 'error') {
        ending = news;
        child.disconnect();
      } else if (news.kind === 'status') {
        listeners.onStatus?.(news.status);
      } else {
        ({ ready: listeners.onReady, warning: listeners.warn, output: listeners.onOutput })[news.kind]?.(news.text);
      }
    });
    child.on('error', reject).on('exit', (code, killer) => {
      const early = `the process that shapes ended before its work was done (${killer ?? `status ${code}`})`;
      if (ending?.kind === 'answer') resolve(ending.answer);
      else reject(new (ending?.badInput ? InputError : EnvironmentError)(ending?.text ?? early));
    });
  });
}

export function tell<Answer>(news: News | Ending<Answer>): void {
  // If nobody hears it, "disconnect" follows.
  process.send?.(news, undefined, undefined, () => {});
}

/** The sandboxed process's side. When that ends, for whatever reason, the kernel kills all others in its PID namespace. */
export function serve<Job, Answer>(
  work: (job: Job) => Promise<Answer>,
  onSignal: (signal: NodeJS.Signals) => void,
): void {
  // The channel closes when the parent ends, even by SIGKILL. The exit handlers then remove unfinished outputs.
  if (!process.connected) process.exit();
  process.on('disconnect', () => process.exit());
  process.on('message', (message: Order<Job>) => {
    if ('signal' in message) return onSignal(message.signal);
    work(message.job).then(
      (answer) => tell({ kind: 'answer', answer }),
      (error: Error) => tell({ kind: 'error', text: error.message, badInput: error instanceof InputError }),
    );
  });
}

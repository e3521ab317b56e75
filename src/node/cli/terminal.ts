// The command's three channels: results on stdout, warnings and progress on stderr, and the exit status.

import { once } from 'node:events';
import { constants } from 'node:os';
import { printable } from '../../common/format.js';
import { jsonPieces } from '../../report/json.js';
import { isStream } from '../files/output-file.js';

export enum ExitStatus {
  Done,
  ExpectationFailed,
  BadInput,
  Environment,
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const CLEAR_LINE = '\r\x1b[K';
const BAR_WIDTH = 30;
/** A run shorter than this shows no progress bar. */
const QUIET_MS = 700;
const CHUNK_LENGTH = 1 << 16;
let barShown = false;

export function showProgress(stage: string, fraction: number | undefined): void {
  if (!process.stderr.isTTY || performance.now() < QUIET_MS) return;
  const bar = (part: number): string =>
    `${'█'.repeat(Math.round(part * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')} ${Math.floor(part * 100)}%`;
  process.stderr.write(`${CLEAR_LINE}${fraction === undefined ? '…' : bar(Math.min(1, fraction))} ${printable(stage)}`);
  barShown = true;
}

function clearProgress(): void {
  if (barShown) process.stderr.write(CLEAR_LINE);
  barShown = false;
}

/** A line on stderr. */
export function say(message: string): void {
  clearProgress();
  process.stderr.write(`${printable(message)}\n`);
}

export function warn(message: string): void {
  say(`warning: ${message}`);
}

/** Text on stdout. It must be safe for a terminal already. */
export async function print(text: string): Promise<void> {
  clearProgress();
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export async function printJson(value: unknown): Promise<void> {
  let chunk = '';
  for (const piece of jsonPieces(value)) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    await print(chunk);
    chunk = '';
  }
  await print(`${chunk}\n`);
}

/** Ends quietly when the reader of stdout has had enough, and with a message when the disk behind it is full. */
export function watchOutput(): void {
  process.stderr.on('error', () => {});
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') process.exit();
    say(
      `error: cannot write to standard output: ${error.code === 'ENOSPC' ? 'the disk is full; free some space' : error.message}`,
    );
    process.exit(ExitStatus.Environment);
  });
}

/** Leaves through the exit handlers, which remove unfinished outputs. */
function exitBy(signal: NodeJS.Signals): never {
  clearProgress();
  process.exit(128 + constants.signals[signal]);
}

export function exitOnSignals(): void {
  for (const signal of SIGNALS) process.once(signal, exitBy);
}

/** A wrapper such as npm or timeout passes on a signal that the whole group got too. That is not a second Ctrl-C. */
const REPEAT_MS = 1000;

/** While the job `canStop`, the first Ctrl-C makes it stop with its results. Any other ends the process. */
export function stopOnSignals(canStop: () => boolean): AbortSignal {
  const stopping = new AbortController();
  for (const signal of SIGNALS) process.on(signal, () => (canStop() ? stopping.abort() : exitBy(signal)));
  stopping.signal.addEventListener('abort', () => setTimeout(exitOnSignals, REPEAT_MS).unref());
  return stopping.signal;
}

/** The same for reading captures, of which only a pipe has no end of its own. Call `onRead` when the reading is done. */
export function stopReadingOnSignals(captures: readonly string[] = []): { signal: AbortSignal; onRead(): void } {
  const isPiped = captures.some(isStream);
  let readAt = Infinity;
  // The writer gets the same Ctrl-C, and its end can come first.
  const signal = stopOnSignals(() => isPiped && performance.now() < readAt + REPEAT_MS);
  return {
    signal,
    onRead() {
      readAt = performance.now();
    },
  };
}

/** The width that tables must fit. */
export function terminalWidth(): number {
  return (process.stdout.isTTY && process.stdout.columns) || Infinity;
}

// The command's three channels: results on stdout, warnings and progress on stderr, and the exit status.
import { once } from 'node:events';
import { constants } from 'node:os';
import { printable } from '../../common/format.js';
import { jsonPieces } from '../../report/json.js';

export enum ExitStatus {
  Done,
  ExpectationFailed,
  BadInput,
  Environment,
}

export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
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
export function exitBy(signal: NodeJS.Signals): never {
  clearProgress();
  process.exit(128 + constants.signals[signal]);
}

export function exitOnSignals(): void {
  for (const signal of SIGNALS) process.once(signal, exitBy);
}

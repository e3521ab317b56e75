// What live and lab share: their options, Ctrl-C, and the status view.

import type { Command } from 'commander';
import { type Status, statusLines } from '../../report/text/status.js';
import type { Study } from '../../run/study.js';
import { type Document, override } from '../../scenario/document.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { LiveOptions, Outcome } from '../live/live.js';
import { addOutputOptions, type OutputOptions, present } from './present.js';
import { addScenarioOptions, SCENARIO_OPTIONS, studyFrom } from './scenario-options.js';
import { ExitStatus, say, stopOnSignals, warn } from './terminal.js';

export interface LiveFlags extends OutputOptions, Record<string, unknown> {
  readonly reverseRate?: string;
  readonly reverseDelay?: string;
}

const REPLAY_ONLY: readonly string[] = ['load', 'reserve', 'local', 'react', 'rtt', 'cc'];
export const LIVE_SCENARIO_OPTIONS = SCENARIO_OPTIONS.filter((name) => !REPLAY_ONLY.includes(name));

export function addLiveOptions(command: Command): Command {
  addScenarioOptions(command, LIVE_SCENARIO_OPTIONS)
    .option('--reverse-rate <RATE>', 'shape the way back too, first in first out')
    .option('--reverse-delay <TIME>', 'propagation delay of the way back');
  return addOutputOptions(command).option('--record <FILE.pcap>', 'write the packets as they arrive, for replay');
}

export function liveStudy(
  document: Document,
  options: LiveFlags,
  adapt: (scenario: Scenario) => Scenario,
): Promise<Study> {
  const reversed = Object.entries({ rate: options.reverseRate, delay: options.reverseDelay }).reduce(
    (changed, [key, value]) =>
      value === undefined ? changed : override(changed, ['reverse', key], value, `--reverse-${key}`, true),
    document,
  );
  return studyFrom(reversed, options, adapt, above(warn));
}

/** Lines at the foot of the terminal that are drawn over again. */
class StatusView {
  private lineCount = 0;

  show(statuses: Status[]): void {
    const { isTTY, columns, rows } = process.stderr;
    if (isTTY)
      this.draw(
        statuses.flatMap((status) => statusLines(status, columns || 80, Math.floor((rows || 24) / statuses.length))),
      );
  }

  draw(lines: readonly string[]): void {
    const erase = this.lineCount > 0 ? `\r\x1b[${this.lineCount}A\x1b[J` : '';
    if (erase || lines.length > 0) process.stderr.write(erase + lines.map((line) => `${line}\n`).join(''));
    this.lineCount = lines.length;
  }
}

const view = new StatusView();

function above(tell: (line: string) => void): (line: string) => void {
  return (line) => {
    view.draw([]);
    tell(line);
  };
}

/** Runs a study until it ends or the user stops it, and presents its result. */
export async function runUntilStopped(
  start: (options: LiveOptions, say: (line: string) => void) => Promise<Outcome>,
  options: LiveFlags,
): Promise<void> {
  let begun = false;
  const onReady = above((line) => {
    begun = true;
    say(line);
  });
  const outcome = start(
    {
      paths: options,
      signal: stopOnSignals(() => begun),
      onReady,
      onStatus: (status) => view.show(status),
    },
    above(say),
  );
  const { result, faults } = await outcome.finally(() => view.draw([]));
  await present(result, options);
  for (const fault of faults) say(`error: ${fault}`);
  if (faults.length > 0) process.exitCode = ExitStatus.Environment;
}

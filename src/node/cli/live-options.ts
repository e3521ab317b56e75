// What live and lab share: their options, Ctrl-C, and the status view.
import type { Command } from 'commander';
import { statusLines } from '../../report/text/status.js';
import { type Document, override } from '../../scenario/document.js';
import { parseScenario, type Scenario } from '../../scenario/scenario.js';
import { checkOutputs } from '../files/output-file.js';
import type { LiveOptions, Outcome } from '../live/live.js';
import type { Status } from '../live/session.js';
import { addOutputOptions, type OutputOptions, present } from './present.js';
import { addScenarioOptions, applyScenarioOptions, SCENARIO_OPTIONS } from './scenario-options.js';
import { ExitStatus, exitBy, exitOnSignals, SIGNALS, say, warn } from './terminal.js';

export interface RealTimeOptions extends OutputOptions, Record<string, unknown> {
  readonly reverseRate?: string;
  readonly reverseDelay?: string;
}

/** A wrapper such as npm or timeout passes on a signal that the whole group got too. That is not a second Ctrl-C. */
const REPEAT_MS = 1000;
const REPLAY_ONLY: readonly string[] = ['load', 'reserve', 'mtu', 'reorder-window'];

export function addRealTimeOptions(command: Command): Command {
  addScenarioOptions(
    command,
    SCENARIO_OPTIONS.filter((name) => !REPLAY_ONLY.includes(name)),
  )
    .option('--reverse-rate <RATE>', 'shape the way back too, first in first out')
    .option('--reverse-delay <TIME>', 'propagation delay of the way back');
  return addOutputOptions(command).option('--record <FILE.pcap>', 'write the packets as they arrive, for replay');
}

export function realTimeScenario(document: Document, options: RealTimeOptions): Scenario {
  const reverse = Object.entries({ rate: options.reverseRate, delay: options.reverseDelay });
  return parseScenario(
    reverse.reduce(
      (changed, [key, value]) =>
        value === undefined ? changed : override(changed, ['reverse', key], value, `--reverse-${key}`),
      applyScenarioOptions(document, options),
    ),
  );
}

/** Lines at the foot of the terminal that are drawn over again. */
class StatusView {
  private lineCount = 0;

  show(status: Status): void {
    const { isTTY, columns, rows } = process.stderr;
    if (isTTY) this.draw(statusLines(status, columns || 80, rows || 24));
  }

  draw(lines: readonly string[]): void {
    const erase = this.lineCount > 0 ? `\r\x1b[${this.lineCount}A\x1b[J` : '';
    if (erase || lines.length > 0) process.stderr.write(erase + lines.map((line) => `${line}\n`).join(''));
    this.lineCount = lines.length;
  }
}

/** The first Ctrl-C ends the run with its results. A later one, or one before the run has begun, ends the process. */
function stopOnSignals(hasBegun: () => boolean): AbortSignal {
  const stopping = new AbortController();
  for (const signal of SIGNALS) process.on(signal, () => (hasBegun() ? stopping.abort() : exitBy(signal)));
  stopping.signal.addEventListener('abort', () => setTimeout(exitOnSignals, REPEAT_MS).unref());
  return stopping.signal;
}

/** Runs a job with the files that `options` name, and presents its result. It must not write over `inputs`. */
export async function runInRealTime(
  job: (options: LiveOptions) => Promise<Outcome>,
  options: RealTimeOptions,
  inputs: readonly (string | undefined)[],
): Promise<void> {
  const { packets, record, write, report } = options;
  checkOutputs([packets, record, write, report], inputs);
  const view = new StatusView();
  const above = (tell: (line: string) => void) => (line: string) => {
    view.draw([]);
    tell(line);
  };
  let begun = false;
  const onReady = above((line) => {
    begun = true;
    say(line);
  });
  const listeners = { onReady, onWarning: above(warn), onStatus: (status: Status) => view.show(status) };
  const outcome = job({ packets, record, write, report, signal: stopOnSignals(() => begun), ...listeners });
  const { result, faults } = await outcome.finally(() => view.draw([]));
  await present(result, options);
  for (const fault of faults) say(`error: ${fault}`);
  if (faults.length > 0) process.exitCode = ExitStatus.Environment;
}

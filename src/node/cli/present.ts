// The last step of run, live and lab: a result in the forms that the user asked for.

import type { Command } from 'commander';
import { InputError } from '../../common/errors.js';
import { textSummary } from '../../report/text/summary.js';
import { parseZoom } from '../../report/zoom.js';
import type { Result } from '../../run/result.js';
import { isStandardOutput } from '../files/output-file.js';
import type { OutputPaths } from '../files/run-files.js';
import { ExitStatus, print, printJson, say, terminalWidth, warn } from './terminal.js';

export interface OutputOptions extends OutputPaths {
  readonly json?: boolean;
  readonly zoom?: string;
}

function takesStandardOutput({ packets, write, report, record }: OutputOptions): boolean {
  return [packets, write, report, record].some(isStandardOutput);
}

function checkOutputOptions(options: OutputOptions): void {
  if (options.json && takesStandardOutput(options)) {
    throw new InputError('--json: another output goes to standard output too; name a file for that one');
  }
  if (options.zoom === undefined) return;
  parseZoom(options.zoom);
  if (options.json && options.report === undefined) warn('--zoom: this is not used: JSON holds the whole run');
}

export function addOutputOptions(command: Command): Command {
  return command
    .option('--json', 'print the result as JSON')
    .option('--packets <FILE.csv>', 'write a row for each packet and scheduler')
    .option('--write <FILE.pcap>', 'write the shaped packets; one file for each scheduler')
    .option('--report <FILE.html>', 'write a self-contained report with charts')
    .option('--zoom <FROM..TO>', 'draw only this stretch of time, such as 60ms..72ms')
    .hook('preAction', () => checkOutputOptions(command.opts()));
}

async function writeReport(result: Result, report: string, zoom?: string): Promise<void> {
  const { saveReport } = await import('../files/save-report.js');
  await saveReport([result], { report, zoom });
}

export async function present(result: Result, options: OutputOptions): Promise<void> {
  result.provenance.command = process.argv.slice(2);
  const failed = result.expectations.filter(({ passed }) => !passed);
  if (failed.length > 0) process.exitCode = ExitStatus.ExpectationFailed;
  if (options.json) for (const { text } of failed) say(`failed: ${text}`);
  const zoom = options.zoom === undefined ? undefined : parseZoom(options.zoom);
  try {
    // The report goes first, since a reader of stdout that has had enough ends the process.
    if (options.report !== undefined) await writeReport(result, options.report, options.zoom);
  } finally {
    if (takesStandardOutput(options)) process.stderr.write(textSummary(result, Infinity, zoom));
    else await (options.json ? printJson(result) : print(textSummary(result, terminalWidth(), zoom)));
  }
  if (options.report !== undefined) say(`wrote ${options.report}`);
}

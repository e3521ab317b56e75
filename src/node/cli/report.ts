import { extname } from 'node:path';
import { Command, Option } from 'commander';
import { InputError } from '../../common/errors.js';
import type { ReportPaths } from '../files/save-report.js';
import { report } from '../library.js';
import { exitOnSignals, say } from './terminal.js';

const EXAMPLES = `
With no output named, the report of a.json is a.html, and that of several results is report.html.

Examples:
  fairlink run trace.pcap --json > trace.json
  fairlink report trace.json
  fairlink report before.json after.json --report both.html
  fairlink report sweep.json --svg figures --markdown summary.md
  fairlink report sweep.json --measure p99Delay --svg figures --width column`;

function defaultPath([first, ...others]: readonly string[]): string {
  const extension = extname(first);
  return others.length === 0 && extension.toLowerCase() === '.json'
    ? `${first.slice(0, -extension.length)}.html`
    : 'report.html';
}

async function action(inputs: string[], { output, ...named }: ReportPaths & { output?: string }): Promise<void> {
  exitOnSignals();
  const unnamed = (named.report ?? named.markdown ?? named.svg) === undefined;
  const paths = { ...named, report: named.report ?? output ?? (unnamed ? defaultPath(inputs) : undefined) };
  if (paths.svg === '') throw new InputError('--svg needs the name of a folder');
  const written = await report(inputs, paths);
  say(written.length > 0 ? `wrote ${written.join(', ')}` : 'there is nothing to draw, so no file was written');
}

export const reportCommand = new Command('report')
  .summary('draw saved results as a report, as SVG charts or as Markdown')
  .argument('<RESULT.json...>', 'what --json saved from run, live, lab or sweep (- for stdin)')
  .option('--report <FILE.html>', 'write a self-contained report with charts')
  .addOption(new Option('-o, --output <FILE.html>', 'the same as --report').conflicts('report'))
  .option('--markdown <FILE.md>', 'write the findings and tables as Markdown')
  .option('--svg <DIR>', 'write each chart as an SVG file in this folder')
  .option(
    '--width <LENGTH>',
    'draw those for a paper, with no title and the legend apart: column, page, or such as 85mm',
  )
  .option('--zoom <FROM..TO>', 'show this stretch of time, such as 60ms..72ms')
  .option('--measure <NAME>', 'what sweeps and several results are compared by, such as p99Delay')
  .addHelpText('after', EXAMPLES)
  .action(action);

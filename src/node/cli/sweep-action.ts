import { availableParallelism } from 'node:os';
import { basename, extname, join } from 'node:path';
import { counted } from '../../common/format.js';
import { whole } from '../../common/values.js';
import { jsonPieces } from '../../report/json.js';
import { differencesCsv, sweepCsv } from '../../report/sweep-csv.js';
import { textSweep } from '../../report/text/sweep.js';
import type { Cell, SweepResult } from '../../run/sweep-result.js';
import { type Document, override } from '../../scenario/document.js';
import { validate } from '../../scenario/validate.js';
import { checkOutputs, writeWhole } from '../files/output-file.js';
import { saveReport } from '../files/save-report.js';
import { readDocument } from '../files/scenario-file.js';
import { mergeShards, parseShard, shardPath } from '../sweep/shards.js';
import { openSweep, runSweep } from '../sweep/sweep.js';
import { optionSettings } from './scenario-options.js';
import { ExitStatus, exitOnSignals, print, printJson, say, showProgress, terminalWidth, warn } from './terminal.js';

interface Options extends Record<string, unknown> {
  readonly plugin?: string[];
  readonly out?: string;
  readonly jobs?: string;
  readonly shard?: string;
  readonly lab?: boolean;
  readonly merge?: boolean;
  readonly json?: boolean;
  readonly report?: string;
}

const MOST_LISTED = 20;

/** An option fixes its value for every cell, also where the file varies it. */
function withOptions(document: Document, options: Options): Document {
  return optionSettings(options).reduce(
    (sweep, { path, value, origin }) => {
      const key = path.join('.');
      if (key === 'seed') return override(sweep, ['seeds'], [value], origin);
      if (key === 'schedulers') return override(sweep, ['schedulers'], value, origin, true);
      const rivals =
        key === 'link.rate' ? [['vary', key], ['vary', 'link.load'], ['rates'], ['loads']] : [['vary', key]];
      const cleared = rivals.reduce((changed, rival) => override(changed, rival, undefined, origin), sweep);
      return override(cleared, ['set', key], value, origin, true);
    },
    options.lab ? override(document, ['lab'], true, '--lab', true) : document,
  );
}

function listSome(lines: readonly string[], show: (line: string) => void): void {
  for (const line of lines.slice(0, MOST_LISTED)) show(line);
  if (lines.length > MOST_LISTED) show(`and ${lines.length - MOST_LISTED} more, which the JSON result lists`);
}

/** Tells of whatever went wrong in the cells, and gives the status for it. */
function review({ cells }: SweepResult, environmentFault: boolean): ExitStatus {
  const name = ({ point, seed }: Cell): string =>
    [...Object.entries(point), ['seed', seed]].map((pair) => pair.join(' ')).join(', ');
  const errors = cells.flatMap((cell) => (cell.error ? `cell (${name(cell)}): ${cell.error}` : []));
  const failures = cells.flatMap((cell) =>
    cell.runs.flatMap((run) => run.failures.map((text) => `cell (${name(cell)}): ${text}`)),
  );
  listSome([...new Set(cells.flatMap(({ warnings }) => warnings))], warn);
  listSome(failures, (line) => say(`failed: ${line}`));
  listSome(errors, (line) => say(`error: ${line}`));
  if (errors.length > 0) return environmentFault ? ExitStatus.Environment : ExitStatus.BadInput;
  return failures.length > 0 ? ExitStatus.ExpectationFailed : ExitStatus.Done;
}

export async function sweepAction(file: string, options: Options): Promise<void> {
  exitOnSignals();
  if (options.merge && options.jobs) warn('--jobs: this is not used: --merge runs no cell');
  const shard = options.shard === undefined ? undefined : parseShard(options.shard);
  const jobs = validate(whole(1, 1024), { data: options.jobs ?? availableParallelism(), place: () => '--jobs' });
  const folder = options.out ?? `${basename(file, extname(file))}.results`;
  const sweep = await openSweep(withOptions(readDocument(file), options), folder, options.plugin);
  const isLab = sweep.grid.cells[0].lab;
  if (isLab && options.jobs && jobs > 1)
    warn('--jobs: this is not used: labs keep real time, so they run one at a time');
  const json = shard ? shardPath(folder, shard) : join(folder, 'results.json');
  const [csv, report] = [join(folder, 'results.csv'), options.report ?? join(folder, 'report.html')];
  const inputs = new Set(sweep.cells.flatMap(({ spec, files }) => [spec.input, ...files.map(({ path }) => path)]));
  const differences = join(folder, 'differences.csv');
  checkOutputs([json, csv, differences, report], [file, ...inputs]);

  const onProgress = (done: number, total: number): void => showProgress(`${done} of ${total} cells`, done / total);
  if (isLab && !options.merge) say('running programs in the lab, one cell at a time');
  const { result, reused, environmentFault } = options.merge
    ? { result: await mergeShards(sweep, folder), reused: 0, environmentFault: false }
    : await runSweep(sweep, { shard, jobs, onProgress });
  writeWhole(json, `${[...jsonPieces(result)].join('')}\n`);
  if (!shard) {
    writeWhole(csv, sweepCsv(result));
    writeWhole(differences, differencesCsv(result));
    await saveReport([result], { report });
  }
  process.exitCode = review(result, environmentFault);
  if (options.json) await printJson(result);
  else if (!shard) await print(textSweep(result, terminalWidth()));
  say(
    `wrote ${shard ? json : `${csv}, ${differences}, ${json} and ${report}`}${reused > 0 ? `; ${counted(reused, 'cell')} had been done before` : ''}`,
  );
}

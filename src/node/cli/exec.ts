import { Command, Option } from 'commander';
import { InputError } from '../../common/errors.js';
import { jsonPieces } from '../../report/json.js';
import type { Result } from '../../run/result.js';
import type { Document } from '../../scenario/document.js';
import { checkOutputs, checkWritable, writeWhole } from '../files/output-file.js';
import { readDocument } from '../files/scenario-file.js';
import type { GatewayName } from '../live/exec/gateway.js';
import { LIVE_SCENARIO_OPTIONS, type LiveFlags } from './live-options.js';
import { addScenarioOptions, applyScenarioOptions, studyFrom } from './scenario-options.js';
import { ExitStatus, say } from './terminal.js';

const EXAMPLES = `
--rate sets both ways, and --delay and --loss are each way's. A way with no rate is measured, but not shaped.
The host's loopback services are at the address in FAIRLINK_HOST. The exit status is the program's.
Defaults: --scheduler wfq and --buffer 1000p.

Examples:
  fairlink exec --up 1mbit --down 10mbit --delay 20ms -- curl -O https://example.com/file
  fairlink exec --down 4mbit -- sh -c 'curl -O http://$FAIRLINK_HOST:8000/file'
  fairlink exec --rate 2mbit --scheduler droptail --report shell.html -- bash`;

const START_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such program; install it, or give its path',
  EACCES: 'it may not be run; make it executable',
};

interface Options extends LiveFlags {
  readonly gateway?: GatewayName;
  readonly out?: string;
  readonly quiet?: boolean;
}

/** Commander drops the "--" that parts the scenario from the command. */
function split(words: readonly string[]): { document: Document; command: string[] } {
  const mark = process.argv.indexOf('--');
  const command = mark < 0 ? [] : process.argv.slice(mark + 1);
  const before = words.slice(0, words.length - command.length);
  if (!command[0] || before.length > 1) {
    throw new InputError('write the program after "--", as in: fairlink exec --rate 1mbit -- curl example.com');
  }
  return { document: before[0] ? readDocument(before[0]) : { data: {}, place: () => 'exec' }, command };
}

/** Standard output is the program's, so all of this goes to stderr or to files. */
async function present(result: Result, { json, quiet, out, report }: Options): Promise<void> {
  result.provenance.command = process.argv.slice(2);
  const jsonText = (): string => `${[...jsonPieces(result)].join('')}\n`;
  if (!json && !quiet) {
    const { execSummary } = await import('../../report/text/exec.js');
    process.stderr.write(execSummary(result, (process.stderr.isTTY && process.stderr.columns) || Infinity));
  }
  for (const { passed, text } of result.expectations) if (!passed) say(`failed: ${text}`);
  if (out !== undefined) writeWhole(out, jsonText());
  if (report !== undefined) await (await import('../files/save-report.js')).saveReport([result], { report });
  if (json) process.stderr.write(jsonText());
  else if (report !== undefined && !quiet) say(`wrote ${report}`);
}

async function action(words: string[], options: Options): Promise<void> {
  const { document, command } = split(words);
  const { exec, withBothWays, withExecDefaults } = await import('../live/exec/exec.js');
  const { plugin, out, packets, write, record, report, gateway } = options;
  const study = await studyFrom(withBothWays(applyScenarioOptions(document, options)), { plugin }, withExecDefaults);
  checkOutputs(
    [packets, write, record, report, out],
    study.filesRead([]).map(({ path }) => path),
  );
  checkWritable(out);
  const { result, ending, fault } = await exec(study, command, { gateway, paths: options });
  if (ending.failure) say(`error: cannot run "${command[0]}": ${START_FAULTS[ending.failure] ?? ending.failure}`);
  else await present(result, options);
  if (fault) say(`error: ${fault}, so the program lost its network`);
  const isMet = result.expectations.every(({ passed }) => passed);
  process.exitCode = fault ? ExitStatus.Environment : ending.status || (isMet ? 0 : ExitStatus.ExpectationFailed);
}

export const execCommand = addScenarioOptions(new Command('exec'), LIVE_SCENARIO_OPTIONS)
  .summary('run one program behind a shaped link')
  .usage('[SCENARIO] [options] -- COMMAND...')
  .argument('[COMMAND...]', 'the program and its arguments; a scenario with flows and links may come before the "--"')
  .addOption(new Option('--gateway <NAME>', 'the way out of the namespace').choices(['slirp4netns', 'passt']))
  .option('--quiet', 'print no summary')
  .option('--json', 'print the result as JSON on stderr, in place of the summary')
  .option('--out <FILE.json>', 'write the result as JSON')
  .option('--packets <FILE.csv>', 'write a row for each packet')
  .option('--write <FILE.pcap>', 'write the shaped packets')
  .option('--record <FILE.pcap>', 'write the packets as they arrive, for replay')
  .option('--report <FILE.html>', 'write a self-contained report with charts')
  .addHelpText('after', EXAMPLES)
  .action(action);

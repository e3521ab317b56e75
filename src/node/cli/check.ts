import { Command } from 'commander';
import { readDocument } from '../files/scenario-file.js';
import { readTraffic } from '../replay.js';
import { addScenarioOptions, studyFrom } from './scenario-options.js';
import { ExitStatus, print, printJson, showProgress, terminalWidth } from './terminal.js';

const EXAMPLES = `
Exits 1 if a deadline is not guaranteed, or if there is no sound test.

Examples:
  fairlink check scenarios/servers/double-hit.yaml
  fairlink check scenarios/servers/control-loop.yaml --server deferrable,sporadic,cbs --rate 5mbit`;

async function action(file: string, options: Record<string, unknown>): Promise<void> {
  const [{ check, withBothPolicies }, { textCheck }] = await Promise.all([
    import('../../run/check.js'),
    import('../../report/text/check.js'),
  ]);
  const study = await studyFrom(readDocument(file), options, withBothPolicies);
  const reading = { withoutHash: true, onProgress: showProgress };
  const traffic = study.scenario.capture ? await readTraffic(study.scenario, study.warn, reading) : undefined;
  traffic?.close();
  const result = check(study, traffic);
  if (!result.guaranteed) process.exitCode = ExitStatus.ExpectationFailed;
  await (options.json ? printJson(result) : print(textCheck(result, terminalWidth())));
}

export const checkCommand = addScenarioOptions(new Command('check'), [
  'rate',
  'up',
  'down',
  'scheduler',
  'server',
  'overhead',
  'mpu',
  'cells',
  'mtu',
])
  .summary('say whether periodic deadlines are guaranteed under rm or edf, before anything runs')
  .argument('<SCENARIO>', 'a scenario with periodic flows')
  .option('--json', 'print the verdicts as JSON')
  .addHelpText('after', EXAMPLES)
  .action(action);

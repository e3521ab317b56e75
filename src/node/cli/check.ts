import { Command } from 'commander';
import { readDocument } from '../../scenario/document.js';
import { parseScenario } from '../../scenario/scenario.js';
import { addScenarioOptions, applyScenarioOptions } from './scenario-options.js';
import { ExitStatus, print, printJson, showProgress, warn } from './terminal.js';

const EXAMPLES = `
Exits 1 if a deadline is not guaranteed, or if there is no sound test.

Examples:
  fairlink check scenarios/servers/double-hit.yaml
  fairlink check scenarios/servers/control-loop.yaml --server deferrable,sporadic,cbs --rate 5mbit`;

async function action(file: string, options: Record<string, unknown>): Promise<void> {
  const [{ check }, { textCheck }] = await Promise.all([
    import('../../run/check.js'),
    import('../../report/text/check.js'),
  ]);
  const scenario = parseScenario(applyScenarioOptions(readDocument(file), options));
  const result = await check(scenario, { brief: true, onWarning: warn, onProgress: showProgress });
  if (!result.guaranteed) process.exitCode = ExitStatus.ExpectationFailed;
  await (options.json ? printJson(result) : print(textCheck(result)));
}

export const checkCommand = addScenarioOptions(new Command('check'), ['rate', 'scheduler', 'server', 'overhead', 'mtu'])
  .summary('say whether periodic deadlines are guaranteed under rm or edf, before anything runs')
  .argument('<SCENARIO>', 'a scenario with periodic flows')
  .option('--json', 'print the verdicts as JSON')
  .addHelpText('after', EXAMPLES)
  .action(action);

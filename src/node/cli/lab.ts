import { Command } from 'commander';
import { readDocument } from '../../scenario/document.js';
import { addRealTimeOptions, type RealTimeOptions, realTimeScenario, runInRealTime } from './live-options.js';

const EXAMPLES = `
The client is 10.0.0.1 and fd00::1, the server 10.0.0.2 and fd00::2, and the way from client to server is shaped.
The scenario's programs run with your rights, so read a scenario before you run it here.
Defaults: --scheduler tbs,cus,wfq and --buffer 1000p.

Examples:
  fairlink lab scenarios/lab/late-joiner.yaml
  fairlink lab scenarios/lab/ping-beside-bulk.yaml --scheduler fifo,wfq --codel --report ping.html`;

async function action(path: string, options: RealTimeOptions): Promise<void> {
  const { lab } = await import('../live/lab/lab.js');
  const scenario = realTimeScenario(readDocument(path), options);
  await runInRealTime((common) => lab(scenario, common), options, [path]);
}

export const labCommand = addRealTimeOptions(new Command('lab'))
  .summary('run real programs across a shaped link between throw-away network namespaces')
  .argument('<SCENARIO>', 'the link, and flows with their match rules and programs')
  .addHelpText('after', EXAMPLES)
  .action(action);

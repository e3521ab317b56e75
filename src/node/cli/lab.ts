import { Command } from 'commander';
import { readDocument } from '../files/scenario-file.js';
import { addLiveOptions, type LiveFlags, liveStudy, runUntilStopped } from './live-options.js';

const EXAMPLES = `
The client is 10.0.0.1 and fd00::1, the server 10.0.0.2 and fd00::2, and the way from client to server is shaped.
The scenario's programs run with your rights, so read a scenario before you run it here.
Defaults: --scheduler tbs,cus,wfq and --buffer 1000p.

Examples:
  fairlink lab scenarios/lab/late-joiner.yaml
  fairlink lab scenarios/lab/ping-beside-bulk.yaml --scheduler fifo,wfq --codel --report ping.html`;

async function action(path: string, options: LiveFlags): Promise<void> {
  const [{ lab }, { withLiveDefaults }] = await Promise.all([import('../live/lab/lab.js'), import('../live/plan.js')]);
  const study = await liveStudy(readDocument(path), options, withLiveDefaults);
  await runUntilStopped((common) => lab(study, common), options);
}

export const labCommand = addLiveOptions(new Command('lab'))
  .summary('run real programs across a shaped link between throw-away network namespaces')
  .argument('<SCENARIO>', 'the link, and flows with their match rules and programs')
  .addHelpText('after', EXAMPLES)
  .action(action);

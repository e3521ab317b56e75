import { Command } from 'commander';
import { textInspection } from '../../report/text/inspection.js';
import { inspect } from '../../run/inspect.js';
import { documentOf } from '../../scenario/document.js';
import { parseScenario } from '../../scenario/scenario.js';
import { readTraffic } from '../replay.js';
import { addScenarioOptions, applyScenarioOptions } from './scenario-options.js';
import { exitOnSignals, print, printJson, showProgress, warn } from './terminal.js';

const EXAMPLES = `
The table shows the 20 heaviest flows, and --json all of them, unless --top says otherwise.

Examples:
  fairlink inspect trace.pcap
  fairlink inspect trace.pcapng --flow-by src --top all`;

async function action(capture: string, options: Record<string, unknown>): Promise<void> {
  exitOnSignals();
  const scenario = parseScenario(applyScenarioOptions(documentOf({ capture }), options));
  const top = scenario.top ?? (options.json ? Infinity : 20);
  const traffic = await readTraffic(scenario, warn, { withoutHash: true, onProgress: showProgress });
  traffic.close();
  const inspection = inspect({ ...scenario, top }, traffic);
  await (options.json ? printJson(inspection) : print(textInspection(inspection)));
}

export const inspectCommand = addScenarioOptions(new Command('inspect'), [
  'flow-by',
  'top',
  'duration',
  'mtu',
  'reorder-window',
])
  .summary('list the flows of a capture, to help write a scenario')
  .argument('<CAPTURE>', 'a capture (pcap, pcapng, gzipped, - for stdin) or a packet CSV')
  .option('--json', 'print the list as JSON')
  .addHelpText('after', EXAMPLES)
  .action(action);

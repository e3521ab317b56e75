import { Command } from 'commander';
import { textInspection } from '../../report/text/inspection.js';
import { inspect } from '../../run/inspect.js';
import { documentOf } from '../../scenario/document.js';
import { parseScenario } from '../../scenario/scenario.js';
import { readTraffic } from '../replay.js';
import { addScenarioOptions, applyScenarioOptions } from './scenario-options.js';
import { print, printJson, showProgress, stopReadingOnSignals, terminalWidth, warn } from './terminal.js';

const EXAMPLES = `
The table shows the 20 heaviest flows, and --json all of them, unless --top says otherwise.

Examples:
  fairlink inspect trace.pcap
  fairlink inspect trace.pcapng --flow-by src --top all`;

async function action(captures: string[], options: Record<string, unknown>): Promise<void> {
  const { signal } = stopReadingOnSignals(captures);
  const scenario = parseScenario(applyScenarioOptions(documentOf({ capture: captures }), options));
  const top = options.top === undefined ? (options.json ? Infinity : 20) : scenario.top;
  const traffic = await readTraffic(scenario, warn, { signal, withoutHash: true, onProgress: showProgress });
  traffic.close();
  const inspection = inspect({ ...scenario, top }, traffic);
  await (options.json ? printJson(inspection) : print(textInspection(inspection, terminalWidth())));
}

export const inspectCommand = addScenarioOptions(new Command('inspect'), [
  'flow-by',
  'top',
  'local',
  'inner',
  'interface',
  'duration',
  'mtu',
  'reorder-window',
])
  .summary('list the directions, interfaces, kinds and flows of a capture')
  .argument('<CAPTURE...>', 'captures (pcap, pcapng, compressed, - for stdin) or a packet CSV')
  .option('--json', 'print the list as JSON')
  .addHelpText('after', EXAMPLES)
  .action(action);

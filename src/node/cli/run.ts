import { Command } from 'commander';
import { formatRate } from '../../common/format.js';
import { DISCIPLINES } from '../../engine/disciplines.js';
import { replay, shapedPaths } from '../../run/replay.js';
import { parseScenario } from '../../scenario/scenario.js';
import { checkOutputs } from '../files/output-file.js';
import { openScenario, withCapture } from '../files/scenario-file.js';
import { addOutputOptions, type OutputOptions, present } from './present.js';
import { addScenarioOptions, applyScenarioOptions, SCENARIO_OPTIONS } from './scenario-options.js';
import { exitOnSignals, say, showProgress, warn } from './terminal.js';

const EXAMPLES = `
Schedulers: ${DISCIPLINES.map(({ name }) => name).join(', ')}
Defaults: --scheduler tbs,cus,wfq, --top 7, unlimited buffers, and a rate that congests the capture.

Examples:
  fairlink run scenarios/late-joiner.yaml
  fairlink run trace.pcap --rate 2500kbit --flow-by src --report trace.html
  fairlink run trace.pcapng --rate 10mbit --scheduler wfq --buffer 64kB --write shaped.pcap
  fairlink run classes.yaml --capture trace.pcap
  zstdcat trace.pcap.zst | fairlink run - --top all --json`;

type RunOptions = OutputOptions & { readonly capture?: string } & Record<string, unknown>;

async function run(input: string, options: RunOptions): Promise<void> {
  exitOnSignals();
  const opened = openScenario(input);
  const document = options.capture === undefined ? opened : withCapture(opened, options.capture);
  const scenario = parseScenario(applyScenarioOptions(document, options));
  checkOutputs([options.packets, options.write, options.report], [input, scenario.capture]);
  const { packets, write, report } = options;
  const brief = !options.json && report === undefined;
  const result = await replay(scenario, { packets, write, report, brief, onWarning: warn, onProgress: showProgress });
  if (options.json && result.link.rateChosen)
    say(`chose a link rate of ${formatRate(result.link.rateBps)}; set it with --rate`);
  const shaped = shapedPaths(
    write,
    result.runs.map(({ label }) => label),
  );
  if (new Set(shaped).size > 1) say(`wrote ${shaped.join(', ')}`);
  await present(result, options);
}

export const runCommand = addOutputOptions(addScenarioOptions(new Command('run'), SCENARIO_OPTIONS))
  .summary('schedule a scenario or capture in simulated time, and compare schedulers')
  .argument('<INPUT>', 'a scenario (YAML, JSON), a capture (pcap, pcapng, gzipped, - for stdin) or a packet CSV')
  .option('--capture <FILE>', "a capture or packet CSV, in place of the scenario's own")
  .addHelpText('after', EXAMPLES)
  .action(run);

import { Command } from 'commander';
import { formatRate } from '../../common/format.js';
import { MEASURE_NAMES } from '../../engine/catalog.js';
import { DISCIPLINES } from '../../engine/disciplines.js';
import { planFiles } from '../files/run-files.js';
import { openScenario, withCapture } from '../files/scenario-file.js';
import { replayToFiles } from '../replay.js';
import { addOutputOptions, type OutputOptions, present } from './present.js';
import { addScenarioOptions, SCENARIO_OPTIONS, studyFrom } from './scenario-options.js';
import { exitOnSignals, say, showProgress } from './terminal.js';

const EXAMPLES = `
Schedulers: ${DISCIPLINES.map(({ name }) => name).join(', ')}
Defaults: --scheduler tbs,cus,wfq, --top 7, unlimited buffers, and a rate that congests the capture.

Examples:
  fairlink run scenarios/late-joiner.yaml
  fairlink run trace.pcap --rate 2500kbit --flow-by src --report trace.html
  fairlink run trace.pcapng --rate 10mbit --scheduler wfq --buffer 64kB --write shaped.pcap
  fairlink run classes.yaml --capture trace.pcap
  zstdcat trace.pcap.zst | fairlink run - --top all --json`;

type Options = OutputOptions & { readonly capture?: string } & Record<string, unknown>;

async function run(input: string, options: Options): Promise<void> {
  exitOnSignals();
  const opened = openScenario(input);
  const document = options.capture === undefined ? opened : withCapture(opened, options.capture);
  const study = await studyFrom(document, options);
  const paths = planFiles(study, options, [study.scenario.capture]);
  // Only JSON and reports show the ideal service and the capture's hash.
  const withoutHash = !options.json && options.report === undefined;
  const measures = MEASURE_NAMES.filter((name) => !withoutHash || name !== 'ideal');
  const result = await replayToFiles(study, paths, { measures, withoutHash, onProgress: showProgress });
  if (options.json && result.link.rateChosen)
    say(`chose a link rate of ${formatRate(result.link.rateBps)}; set it with --rate`);
  const shaped = paths.map(({ write }) => write);
  if (new Set(shaped).size > 1) say(`wrote ${shaped.join(', ')}`);
  await present(result, options);
}

export const runCommand = addOutputOptions(addScenarioOptions(new Command('run'), SCENARIO_OPTIONS))
  .summary('schedule a scenario or capture in simulated time, and compare schedulers')
  .argument('<INPUT>', 'a scenario (YAML, JSON), a capture (pcap, pcapng, gzipped, - for stdin) or a packet CSV')
  .option('--capture <FILE>', "a capture or packet CSV, in place of the scenario's own")
  .addHelpText('after', EXAMPLES)
  .action(run);

import { Command } from 'commander';
import { formatRate } from '../../common/format.js';
import { MEASURE_NAMES } from '../../engine/catalog.js';
import { DISCIPLINES } from '../../engine/disciplines.js';
import { planFiles } from '../files/run-files.js';
import { openInputs } from '../files/scenario-file.js';
import { replayToFiles } from '../replay.js';
import { addOutputOptions, type OutputOptions, present } from './present.js';
import { addScenarioOptions, collect, SCENARIO_OPTIONS, studyFrom } from './scenario-options.js';
import { say, showProgress, stopReadingOnSignals } from './terminal.js';

const EXAMPLES = `
Schedulers: ${DISCIPLINES.map(({ name }) => name).join(', ')}
Defaults: --scheduler tbs,cus,wfq, --top 7, unlimited buffers, and a rate that congests the capture.
With --up and --down: --scheduler droptail,fq_codel,wfq, --top all and --group-by kind.

Examples:
  fairlink run office.pcap --up 1mbit --down 10mbit
  fairlink run scenarios/late-joiner.yaml
  fairlink run scenarios/servers/double-hit.yaml --zoom 62ms..72ms
  fairlink run trace.pcap --rate 2500kbit --flow-by src --report trace.html
  fairlink run trace.pcapng --rate 10mbit --scheduler wfq --buffer 64kB --write shaped.pcap
  fairlink run classes.yaml --capture trace.pcap
  tcpdump -U -i eth0 -w - | fairlink run - --rate 10mbit --duration 30s`;

type Options = OutputOptions & { readonly capture?: string[] } & Record<string, unknown>;

async function run(inputs: string[], options: Options): Promise<void> {
  const study = await studyFrom(openInputs(inputs, options.capture), options);
  const stopping = stopReadingOnSignals(study.scenario.capture);
  const paths = planFiles(study, options, study.scenario.capture ?? []);
  // Only JSON and reports show the ideal service and the capture's hash.
  const withoutHash = !options.json && options.report === undefined;
  const measures = MEASURE_NAMES.filter((name) => !withoutHash || name !== 'ideal');
  const result = await replayToFiles(study, paths, { ...stopping, measures, withoutHash, onProgress: showProgress });
  if (options.json) {
    for (const [name, { rateChosen, rateBps }] of Object.entries(result.links ?? { rate: result.link })) {
      if (rateChosen) say(`chose a link rate of ${formatRate(rateBps)}; set it with --${name}`);
    }
    if (result.local?.chosen) say(`took ${result.local.addresses.join(', ')} as local; set it with --local`);
  }
  const shaped = paths.map(({ write }) => write);
  if (new Set(shaped).size > 1) say(`wrote ${shaped.join(', ')}`);
  await present(result, options);
}

export const runCommand = addOutputOptions(addScenarioOptions(new Command('run'), SCENARIO_OPTIONS))
  .summary('schedule a scenario or capture in simulated time, and compare schedulers')
  .argument('<INPUT...>', 'a scenario (YAML, JSON), captures (pcap, pcapng, compressed, - for stdin) or a packet CSV')
  .option('--capture <FILE>', "a capture or packet CSV, in place of the scenario's own; repeatable", collect)
  .addHelpText('after', EXAMPLES)
  .action(run);

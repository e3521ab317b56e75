import { Command } from 'commander';
import { whole } from '../../common/values.js';
import { validate } from '../../scenario/validate.js';
import { readDocument } from '../files/scenario-file.js';
import { addLiveOptions, type LiveFlags, liveStudy, runUntilStopped } from './live-options.js';

const EXAMPLES = `
The client is 10.0.0.1 and fd00::1, the server 10.0.0.2 and fd00::2, and --rate shapes the way from client to server.
To shape a download too, give --up and --down.
The scenario's programs run with your rights, so read a scenario before you run it here.
Defaults: --scheduler tbs,cus,wfq and --buffer 1000p.

Examples:
  fairlink lab scenarios/lab/late-joiner.yaml
  fairlink lab scenarios/lab/ping-beside-bulk.yaml --scheduler fifo,wfq --codel --report ping.html
  fairlink lab scenarios/lab/download.yaml --up 1mbit --down 5mbit --repeat 5`;

const MOST_REPEATS = 1000;

interface Options extends LiveFlags {
  readonly repeat?: string;
  readonly verbose?: boolean;
}

async function action(path: string, options: Options): Promise<void> {
  const repeat = validate(whole(1, MOST_REPEATS), { data: options.repeat ?? 1, place: () => '--repeat' });
  const [{ lab }, { withLiveDefaults }] = await Promise.all([import('../live/lab/lab.js'), import('../live/plan.js')]);
  const study = await liveStudy(readDocument(path), options, withLiveDefaults);
  await runUntilStopped(
    (common, say) => lab(study, { ...common, repeat, onOutput: options.verbose ? say : undefined }),
    options,
  );
}

export const labCommand = addLiveOptions(new Command('lab'))
  .option('--repeat <N>', 'run the comparison N times, and give means with 95% confidence intervals')
  .option('--verbose', 'show all that the programs write, as it comes')
  .summary('run real programs across a shaped link between throw-away network namespaces')
  .argument('<SCENARIO>', 'the link, and flows with their match rules and programs')
  .addHelpText('after', EXAMPLES)
  .action(action);

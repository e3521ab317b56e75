import { Command, Option } from 'commander';
import { addScenarioOptions } from './scenario-options.js';

const EXAMPLES = `
The folder gets results.csv, results.json and report.html. Run the same command again to resume.

Examples:
  fairlink sweep scenarios/sweeps/load.yaml
  fairlink sweep scenarios/sweeps/cubic-and-bbr.yaml
  parallel fairlink sweep grid.yaml --shard {}/4 ::: 1 2 3 4
  fairlink sweep grid.yaml --merge`;

export const sweepCommand = addScenarioOptions(new Command('sweep'), [
  'rate',
  'up',
  'down',
  'trace',
  'up-trace',
  'down-trace',
  'local',
  'scheduler',
  'seed',
  'duration',
  'buffer',
  'react',
  'rtt',
  'cc',
  'flow-by',
  'top',
  'param',
])
  .summary('run a grid of inputs, schedulers, parameters and seeds')
  .argument('<FILE>', 'a sweep file (YAML or JSON)')
  .option('--out <FOLDER>', 'where results go (default: NAME.results, after the file)')
  .option('--lab', "run each input's programs across a real link, one cell at a time")
  .option('--jobs <N>', 'how many cells run at once (default: one for each core)')
  .option('--shard <I/N>', 'run only part I of N, counted from 1')
  .addOption(new Option('--merge', 'join the shards in the folder into the whole result').conflicts('shard'))
  .option('--json', 'print the result as JSON')
  .addOption(new Option('--report <FILE.html>', 'write the report here instead').conflicts('shard'))
  .addHelpText('after', EXAMPLES)
  .action(async (file, options) => (await import('./sweep-action.js')).sweepAction(file, options));

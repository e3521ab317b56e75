import { Command } from 'commander';
import { addScenarioOptions, collect, SCENARIO_OPTIONS } from './scenario-options.js';

const EXAMPLES = `
The targets are the scenario's "expect", and --target. A bare capture gets classes by kind, a p99 delay of 30 ms for
all but bulk, and --scheduler fifo,tbs,cus,wfq. A rate that an option gives is fixed, and only reservations are sought.

Examples:
  fairlink plan office.pcap --out office.yaml
  fairlink plan office.pcap --target 20ms --target calls=max:10ms --target bulk=2s
  fairlink plan scenarios/planning.yaml --report plan.html
  fairlink plan scenarios/planning.yaml --rate 10mbit`;

export const planCommand = addScenarioOptions(new Command('plan'), SCENARIO_OPTIONS)
  .summary('find the least link rate, and the reservations, that meet delay and loss targets')
  .argument('<INPUT...>', 'a scenario (YAML, JSON), captures (pcap, pcapng, compressed, - for stdin) or a packet CSV')
  .option('--capture <FILE>', "a capture or packet CSV, in place of the scenario's own; repeatable", collect)
  .option(
    '--target <[FLOW=][max:]TIME>',
    'a bound on the p99 (or p50, mean, max) delay of all but bulk; repeatable',
    collect,
  )
  .option('--out <FILE.yaml>', 'write the scenario of the best plan')
  .option('--json', 'print the plans as JSON')
  .option('--report <FILE.html>', 'write a self-contained report of delay against link rate')
  .addHelpText('after', EXAMPLES)
  .action(async (inputs, options) => (await import('./plan-action.js')).planAction(inputs, options));

#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { EnvironmentError, InputError } from '../../common/errors.js';
import { VERSION } from '../../common/version.js';
import { checkCommand } from './check.js';
import { execCommand } from './exec.js';
import { inspectCommand } from './inspect.js';
import { labCommand } from './lab.js';
import { liveCommand } from './live.js';
import { planCommand } from './plan.js';
import { playgroundCommand } from './playground.js';
import { reportCommand } from './report.js';
import { runCommand } from './run.js';
import { sweepCommand } from './sweep.js';
import { tcCommand } from './tc.js';
import { ExitStatus, say, watchOutput } from './terminal.js';

const EXAMPLES = `
Examples:
  fairlink run office.pcap --up 1mbit --down 10mbit   does interactive traffic suffer on this line?
  fairlink run scenarios/late-joiner.yaml             compare TBS, CUS and WFQ on a scenario
  fairlink run trace.pcap --rate 10mbit               what would this traffic see at 10 Mbit/s?
  fairlink inspect trace.pcap                         list a capture's flows
  fairlink lab scenarios/lab/late-joiner.yaml         compare them on real TCP, between throw-away namespaces
  fairlink exec --rate 1mbit -- curl example.com      put any program behind a slow link
  fairlink playground                                 move sliders and step through schedules in a browser
  fairlink run --help                                 the options of one command

Exit status: 0 done, 1 an expectation failed, 2 bad input or usage, 3 a fault of the environment.`;

function statusOf(error: unknown): ExitStatus {
  if (error instanceof CommanderError) return error.exitCode === 0 ? ExitStatus.Done : ExitStatus.BadInput;
  const message = error instanceof Error ? error.message : String(error);
  if (error instanceof InputError || error instanceof EnvironmentError) say(`error: ${message}`);
  else if (/allocation failed/i.test(message)) say('error: out of memory; raise --rate, or set --buffer or --top');
  else if (process.env.FAIRLINK_DEBUG) throw error;
  else say(`error: ${message}; this is a fault in fairlink, and FAIRLINK_DEBUG=1 shows where`);
  return error instanceof InputError ? ExitStatus.BadInput : ExitStatus.Environment;
}

const program = new Command('fairlink')
  .description("Schedule packets under TBS, CUS, WFQ and their relatives, and measure each flow's delay and fairness.")
  .version(VERSION)
  .addHelpText('after', EXAMPLES)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();

const commands = [
  runCommand,
  planCommand,
  inspectCommand,
  checkCommand,
  liveCommand,
  labCommand,
  execCommand,
  sweepCommand,
  reportCommand,
  tcCommand,
  playgroundCommand,
];
for (const command of commands) program.addCommand(command.copyInheritedSettings(program));

watchOutput();
try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = statusOf(error);
}

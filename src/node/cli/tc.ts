import { createReadStream } from 'node:fs';
import { Command } from 'commander';
import { InputError } from '../../common/errors.js';
import { formatBytes } from '../../common/format.js';
import { decodeText } from '../../common/text.js';
import type { ImportOptions, Source } from '../../scenario/tc/import.js';
import type { DeviceChoice } from '../../scenario/tc/ways.js';
import { fileError } from '../files/file-errors.js';
import { openScenario } from '../files/scenario-file.js';
import { addScenarioOptions, collect, studyFrom } from './scenario-options.js';
import { print, warn } from './terminal.js';

const MOST_BYTES = 32e6;

const IMPORT_EXAMPLES = `
Nothing that is read is run. Warnings go to stderr, and into the scenario as comments.

Examples:
  fairlink tc import scenarios/tc/router.tc > router.yaml
  fairlink run router.yaml --capture pcaps/office.pcap
  for each in qdisc class filter; do tc -d $each show dev eth0; done | fairlink tc import -
  fairlink tc import shaper.sh --mark '5={ proto: udp, dport: 5060 }'`;

const EXPORT_EXAMPLES = `
It runs nothing. The script's first lines say how to undo it, and where Linux will differ from the scenario.

Examples:
  fairlink tc export scenarios/capture-classes.yaml --dev eth0 --scheduler wfq > shape.sh
  fairlink tc export line.yaml --dev wan0 --down-dev lan0 --up 9mbit --down 45mbit`;

async function readSource(path: string): Promise<Source> {
  const file = path === '-' ? 'stdin' : path;
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      bytes += chunk.length;
      if (bytes > MOST_BYTES)
        throw new InputError(
          `${file}: this is over ${formatBytes(MOST_BYTES)}, too large for a tc configuration; check the path`,
        );
      chunks.push(chunk);
    }
  } catch (error) {
    throw fileError(error, 'read', file);
  }
  return { file, text: decodeText(Buffer.concat(chunks), file) };
}

async function importAction(paths: string[], options: ImportOptions): Promise<void> {
  const { importTc } = await import('../../scenario/tc/import.js');
  const sources: Source[] = [];
  for (const path of paths) sources.push(await readSource(path));
  await print(importTc(sources, options, warn));
}

async function exportAction(file: string, options: DeviceChoice & Record<string, unknown>): Promise<void> {
  const { exportTc } = await import('../../run/tc/export.js');
  await print(exportTc(await studyFrom(openScenario(file), options), options));
}

// A subcommand takes these from its parent when it is made, which is before the program has handed them down.
export const tcCommand = new Command('tc')
  .summary('import a Linux traffic-control configuration as a scenario, or export one')
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();

tcCommand
  .command('import')
  .summary('print the scenario that a configuration amounts to')
  .argument('<FILE...>', 'tc commands, or what "sh -x" or "tc ... show" printed, as text or JSON; - for stdin')
  .option('--dev <NAME>', 'the device to take, if there are several')
  .option('--down-dev <NAME>', 'the device whose way out is the down link')
  .option('--rate <RATE>', "the device's own speed (default 1gbit, or more if the classes need it)")
  .option('--mark <N=RULE>', 'the packets that bear a firewall mark; repeatable', collect)
  .option('--classify <ID=RULE>', "the packets that iptables' CLASSIFY puts in a class; repeatable", collect)
  .addHelpText('after', IMPORT_EXAMPLES)
  .action(importAction);

addScenarioOptions(
  tcCommand
    .command('export')
    .summary('print a shell script of tc commands that sets up a scenario')
    .argument('<SCENARIO>', 'a scenario whose link has a rate')
    .requiredOption('--dev <NAME>', 'the device to shape; with two links, the one that leads up')
    .option('--down-dev <NAME>', 'shape the down link on the way out of this device, and not on an ifb'),
  ['rate', 'up', 'down', 'scheduler', 'param', 'overbook', 'buffer', 'overhead', 'mpu', 'cells'],
)
  .addHelpText('after', EXPORT_EXAMPLES)
  .action(exportAction);

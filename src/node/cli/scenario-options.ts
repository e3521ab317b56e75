// The options that override a scenario. Each means the same in every command that takes it.

import { type Command, Option } from 'commander';
import { InputError } from '../../common/errors.js';
import { AQMS } from '../../engine/catalog.js';
import { Study } from '../../run/study.js';
import { shapeOf } from '../../scenario/catalog-schema.js';
import { type Document, override } from '../../scenario/document.js';
import { forBothLinks, parseScenario, type Scenario } from '../../scenario/scenario.js';
import { withFileAccess } from '../files/scenario-file.js';
import { catalogWith } from '../plugins/load.js';
import { warn } from './terminal.js';

interface ScenarioOption {
  readonly argument?: string;
  readonly help: string;
  /** The key that it sets. */
  readonly path: readonly string[];
  /** A key that cannot stand beside it, and gives way. */
  readonly replaces?: readonly string[];
  readonly isList?: boolean;
}

const OPTIONS = {
  rate: { argument: 'RATE', help: 'link rate, such as 10mbit', path: ['link', 'rate'], replaces: ['link', 'load'] },
  load: {
    argument: 'LOAD',
    help: 'set the rate so that traffic fills this part of it',
    path: ['link', 'load'],
    replaces: ['link', 'rate'],
  },
  up: {
    argument: 'RATE',
    help: 'with --down, two links: the rate from the local side',
    path: ['up', 'rate'],
    replaces: ['up', 'load'],
  },
  down: { argument: 'RATE', help: 'the rate to the local side', path: ['down', 'rate'], replaces: ['down', 'load'] },
  trace: {
    argument: 'FILE',
    help: 'a rate that varies: a Mahimahi trace, or seconds and Mbit/s',
    path: ['link', 'trace'],
    replaces: ['link', 'steps'],
  },
  'up-trace': { argument: 'FILE', help: 'the same for the up link', path: ['up', 'trace'], replaces: ['up', 'steps'] },
  'down-trace': {
    argument: 'FILE',
    help: 'the same for the down link',
    path: ['down', 'trace'],
    replaces: ['down', 'steps'],
  },
  local: { argument: 'NET,NET', help: 'the local addresses (default: worked out)', path: ['local'], isList: true },
  scheduler: { argument: 'A,B,C', help: 'the schedulers to use', path: ['schedulers'], isList: true },
  param: {
    argument: 'NAME.KEY=VALUE',
    help: 'a parameter of fq_codel or of a plug-in; repeatable',
    path: ['parameters'],
  },
  server: {
    argument: 'A,B,C',
    help: "kinds of server to try in place of the flows' own",
    path: ['servers'],
    isList: true,
  },
  'flow-by': {
    argument: 'KEY',
    help: '5tuple (default), src, dst, hosts, dport, dscp or vlan; or nested, as dst,5tuple',
    path: ['flowBy'],
  },
  'group-by': { argument: 'KEY', help: 'the rows of the results: kind, a --flow-by key, or none', path: ['groupBy'] },
  top: { argument: 'N|all', help: 'how many flows stand alone; the rest are "other"', path: ['top'] },
  reserve: { argument: 'HOW', help: 'equal (default), or measured: in proportion to bytes', path: ['reserve'] },
  overbook: { help: 'allow reservations above the link rate', path: ['overbook'] },
  buffer: { argument: 'SIZE', help: "limit of each flow's queue, such as 100p or 64kB", path: ['link', 'buffer'] },
  'shared-buffer': {
    argument: 'SIZE',
    help: 'limit of all queues; the longest loses a packet',
    path: ['link', 'sharedBuffer'],
  },
  ...shapeOf(AQMS, ({ name, title }) => ({ help: `${title} on each flow's queue`, path: ['link', name] })),
  ecn: { help: 'mark ECN-capable packets in place of dropping them', path: ['link', 'ecn'] },
  overhead: {
    argument: 'BYTES|PRESET',
    help: 'added to each packet, such as 24, -14, ethernet or docsis',
    path: ['link', 'overhead'],
  },
  mpu: { argument: 'BYTES', help: 'the least that a packet takes on the link', path: ['link', 'mpu'] },
  cells: { argument: 'KIND', help: 'round packets up to cells: atm or ptm', path: ['link', 'cells'] },
  delay: { argument: 'TIME', help: 'propagation delay, such as 20ms', path: ['link', 'delay'] },
  jitter: {
    argument: 'TIME',
    help: 'how far the delay varies either way; flows keep their order',
    path: ['link', 'jitter'],
  },
  loss: { argument: 'P', help: 'random loss, such as 0.01 or 1%', path: ['link', 'loss'] },
  'loss-burst': { argument: 'N', help: 'lose this many packets in a row, on average', path: ['link', 'lossBurst'] },
  react: { help: "let a capture's TCP answer to delay, loss and ECN marks", path: ['react'] },
  rtt: { argument: 'TIME', help: 'the round trip of reacting TCP (default: as captured)', path: ['rtt'] },
  cc: { argument: 'NAME', help: 'its congestion control: cubic (default) or reno', path: ['cc'] },
  quantum: { argument: 'BYTES', help: 'drr quantum of the lightest flow (default 1514)', path: ['quantum'] },
  window: { argument: 'TIME', help: "window for Jain's index", path: ['window'] },
  duration: { argument: 'TIME', help: 'take packets for this long', path: ['duration'] },
  seed: { argument: 'N', help: 'seed of random traffic and loss (default 1)', path: ['seed'] },
  inner: { help: 'classify by the innermost IP header of a tunnel', path: ['inner'] },
  interface: {
    argument: 'NAME|INDEX|all',
    help: 'take one interface of a capture, or every record',
    path: ['interface'],
  },
  mtu: { argument: 'BYTES', help: 'split offloaded super-packets into packets of this size', path: ['mtu'] },
  'reorder-window': { argument: 'TIME', help: 'put right timestamps this far out of order', path: ['reorderWindow'] },
} satisfies Record<string, ScenarioOption>;

export type ScenarioOptionName = keyof typeof OPTIONS;
export const SCENARIO_OPTIONS = Object.keys(OPTIONS) as ScenarioOptionName[];

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function addScenarioOptions(command: Command, names: readonly ScenarioOptionName[]): Command {
  for (const name of names) {
    const { argument, help }: ScenarioOption = OPTIONS[name];
    const option = new Option(`--${name}${argument ? ` <${argument}>` : ''}`, help);
    if (name === 'load') option.conflicts('rate');
    if (name === 'param' || name === 'local') option.argParser(collect);
    command.addOption(option);
    if (name === 'scheduler')
      command.option('--plugin <FILE>', 'load disciplines from an ES module; repeatable', collect);
  }
  return command;
}

interface OptionSetting extends ScenarioOption {
  readonly value: unknown;
  readonly origin: string;
}

function parameterSetting(text: string): OptionSetting {
  const [, scheduler, key, value] = /^([^=]+)\.([^.=]+)=(.*)$/s.exec(text) ?? [];
  if (!key)
    throw new InputError(
      `--param: "${text}" will not do; write the discipline, a dot, and KEY=VALUE, like aging.limit=5ms`,
    );
  return { ...OPTIONS.param, path: ['parameters', scheduler, key], value, origin: `--param ${scheduler}.${key}` };
}

/** The scenario options among a command's `values`. */
export function optionSettings(values: Record<string, unknown>): OptionSetting[] {
  return SCENARIO_OPTIONS.flatMap((name) => {
    const option: ScenarioOption = OPTIONS[name];
    const value = values[new Option(`--${name}`).attributeName()];
    if (value === undefined) return [];
    if (name === 'param') return (value as string[]).map(parameterSetting);
    const isList = option.isList || (name === 'flow-by' && String(value).includes(','));
    return { ...option, value: isList ? String(value).split(',') : value, origin: `--${name}` };
  });
}

/** The document with the values of a command's options in it. The schema then checks both alike. */
export function applyScenarioOptions(document: Document, values: Record<string, unknown>): Document {
  return optionSettings(values).reduce((changed, { path, replaces, value, origin }) => {
    const shared = forBothLinks(changed, path, origin);
    return override(replaces ? override(shared, replaces, undefined, origin) : shared, path, value, origin, true);
  }, document);
}

/** The study of a command. `adapt` fills in the command's own defaults. */
export async function studyFrom(
  document: Document,
  values: Record<string, unknown>,
  adapt = (scenario: Scenario): Scenario => scenario,
  onWarning = warn,
): Promise<Study> {
  const scenario = adapt(parseScenario(applyScenarioOptions(withFileAccess(document), values)));
  return new Study(scenario, await catalogWith(values.plugin as string[] | undefined), onWarning);
}

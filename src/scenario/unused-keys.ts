// No key or option is ignored in silence: this finds those that a command will not act on.

import type { Warn } from '../common/errors.js';
import { AQMS } from '../engine/catalog.js';
import { DIRECTIONS } from '../engine/link/settings.js';
import { SERVER_NAMES, type ServerName } from '../engine/realtime/servers/kinds.js';
import { ENDLESS } from '../engine/traffic/schema.js';
import { isRecord, type KeyPath, pathText } from './document.js';
import type { ScenarioFlow } from './flows.js';
import { type Scenario, waysOf } from './scenario.js';

export type Command = 'run' | 'check' | 'live' | 'lab';

/** What is known only once a command has its inputs. */
export interface Situation {
  readonly command: Command;
  readonly readsCapture: boolean;
  /** Whether a scheduler runs, or a plug-in that may read what it does. */
  runs(scheduler: string): boolean;
}

/** Keys, with [] for any item of a list, and what to say if they go unused in a situation. */
type Rule = readonly [keys: string, applies: (situation: Situation, scenario: Scenario) => boolean, why: string];

const GENERATORS = ['packets', ...ENDLESS, 'tcp'].map((kind) => `flows[].${kind}`).join(' ');
const QUEUE_KEYS = [
  'buffer',
  'sharedBuffer',
  ...AQMS.map(({ name }) => name),
  'ecn',
  'delay',
  'jitter',
  'loss',
  'lossBurst',
];
const onEachLink = (keys: readonly string[]): string =>
  ['link', ...DIRECTIONS].flatMap((link) => keys.map((key) => `${link}.${key}`)).join(' ');
const isLive = ({ command }: Situation): boolean => command === 'live' || command === 'lab';

function hasServer({ flows, servers }: Scenario, ...kinds: ServerName[]): boolean {
  const inUse = servers?.map(({ changes }) => changes) ?? flows.map(({ server }) => server);
  return inUse.some((server) => server && kinds.includes(server.kind));
}

function isRandom({ link, up, down, flows, members }: Scenario): boolean {
  const varies = (flow: ScenarioFlow): boolean =>
    [...(flow.packets ?? []), ...ENDLESS.map((kind) => flow[kind])].some((spec) => typeof spec?.bytes === 'object');
  return (
    [link, up, down].some((each) => each?.loss || each?.jitter || each?.pie) ||
    members.some(({ loss }) => loss) ||
    flows.some((flow) => flow.poisson || (flow.onOff && flow.onOff.distribution !== 'fixed') || varies(flow))
  );
}

/** The first rule that applies to a key speaks for it. */
const RULES: readonly Rule[] = [
  [
    `${onEachLink(QUEUE_KEYS)} react rtt cc title duration seed quantum window reserve expect flowBy top groupBy local inner reorderWindow parameters flows[].buffer flows[].delay flows[].loss flows[].weight flows[].priority flows[].quantum flows[].direct flows[].server.hard flows[].server.reclaim flows[].server.admission`,
    ({ command }) => command === 'check',
    'check bounds the worst case of periods and budgets alone; "fairlink run" uses the rest',
  ],
  [
    'overbook flows[].share flows[].rate',
    ({ command }, scenario) => command === 'check' && !hasServer(scenario, ...SERVER_NAMES),
    'check takes reservations only as the shares of servers',
  ],
  [
    'reverse',
    (situation) => !isLive(situation),
    'only live and lab shape a way back; for two links here, give up and down',
  ],
  ['flows[].programs', ({ command }) => command !== 'lab', 'only "fairlink lab" runs programs'],
  [GENERATORS, isLive, 'only real packets are shaped here; generators send under "fairlink run"'],
  ['react rtt cc', isLive, 'real senders react by themselves, and a played capture does not'],
  ['react', ({ readsCapture }) => !readsCapture, 'no capture is read'],
  ['rtt cc', (_, { react, flows }) => !react && !flows.some(({ tcp }) => tcp), 'no TCP reacts; add --react'],
  [
    onEachLink(['lossBurst']),
    (_, scenario) => !waysOf(scenario).some(({ link }) => link.loss),
    'the link has no loss; add one',
  ],
  ['capture', isLive, 'to play a capture, use "fairlink live --from FILE"'],
  ['local', isLive, 'up is the way from --from, or from the client'],
  [
    'mtu',
    ({ command, readsCapture }) => !readsCapture && (command === 'run' || command === 'live'),
    'it splits the packets of a capture, and none is read',
  ],
  ['reorderWindow interface', ({ readsCapture }) => !readsCapture, 'no capture is read'],
  ['inner', (situation) => !situation.readsCapture && !isLive(situation), 'no capture is read'],
  [
    'local flowBy top flows[].match flows[].flowBy flows[].default',
    ({ command, readsCapture }) => !readsCapture && command === 'run',
    'no capture is read; name one, or give --capture',
  ],
  [
    'groupBy',
    ({ command, readsCapture }, { groupBy }) => groupBy !== undefined && !readsCapture && command === 'run',
    'no capture is read, so each flow is a group of its own',
  ],
  ['seed', (_, scenario) => scenario.seed !== 1 && !isRandom(scenario), 'nothing here is random'],
  [
    'overbook',
    (_, { members }) => !members.some(({ rate, share, server }) => rate ?? share ?? server),
    'no flow has a rate or a share',
  ],
  ['flows[].direction expect[].direction', (_, { twoWay }) => !twoWay, 'there is one link; give up and down for two'],
  ['quantum', ({ runs }) => !runs('drr'), 'add the scheduler drr'],
  ['flows[].priority', ({ runs }) => !runs('priority') && !runs('htb'), 'add the scheduler priority'],
  ['flows[].quantum flows[].direct', ({ runs }) => !runs('htb'), 'add the scheduler htb'],
  ['flows[].cburst', (_, { members }) => !members.some(({ ceil }) => ceil), 'it is the burst of a ceil; add one'],
  [
    'flows[].burst',
    ({ runs }, { members }) => !runs('htb') && !members.some(({ ceil }) => ceil),
    'it is the burst of a ceil; add one',
  ],
  [
    onEachLink(['ecn']),
    ({ runs }, scenario) =>
      !runs('fq_codel') && !waysOf(scenario).some(({ link }) => AQMS.some(({ name }) => link[name])),
    'nothing here marks packets; add --codel or --pie',
  ],
  [
    'top',
    (_, { members }) => members.some(({ path }) => path[0] === 'flowBy'),
    'with several keys, every flow has a queue',
  ],
  ['flows[].server.hard', (_, scenario) => !hasServer(scenario, 'cbs'), 'it is for a cbs server'],
  [
    'flows[].server.reclaim flows[].server.admission',
    (_, scenario) => !hasServer(scenario, 'tbs', 'cus'),
    'it is for a tbs or cus server',
  ],
  [
    'flows[].onOff.shape',
    (_, { flows }) => !flows.some(({ onOff }) => onOff?.distribution === 'pareto'),
    'add distribution: pareto',
  ],
];

/** Where in `data` a key first stands, if it does. */
function find(data: unknown, steps: readonly string[], from = 0): KeyPath | undefined {
  const step = steps.at(from);
  if (step === undefined) return data === undefined ? undefined : [];
  if (isRecord(data)) {
    const path = find(data[step], steps, from + 1);
    return path && [step, ...path];
  }
  if (step !== '[]' || !Array.isArray(data)) return undefined;
  for (let index = 0; index < data.length; index++) {
    const path = find(data[index], steps, from + 1);
    if (path) return [index, ...path];
    // What is said of a flow's key holds at any depth.
    const deeper = find(data[index]?.flows, steps, from);
    if (deeper) return [index, 'flows', ...deeper];
  }
  return undefined;
}

export function warnOfUnusedKeys(scenario: Scenario, situation: Situation, warn: Warn): void {
  const { document, link } = scenario;
  const shadowed = Object.keys(link).filter((key) =>
    DIRECTIONS.every((way) => find(document.data, [way, key]) ?? (key === 'load' && scenario[way]?.rate)),
  );
  const rules: Rule[] = [
    ...RULES,
    [shadowed.map((key) => `link.${key}`).join(' '), () => true, 'up and down both have their own'],
  ];
  const told = new Set<string>();
  for (const [keys, applies, why] of rules) {
    if (!applies(situation, scenario)) continue;
    const paths = keys.split(' ').flatMap((key) => {
      const path = told.has(key) ? undefined : find(document.data, key.match(/\w+|\[\]/g) ?? ['']);
      told.add(key);
      return path ? [path] : [];
    });
    if (paths.length === 0) continue;
    const [first, ...others] = paths;
    const more =
      others.length > 0 ? `, nor ${others.map((path) => document.optionAt?.(path) ?? pathText(path)).join(', ')}` : '';
    warn(`${document.place(first)}: this is not used${more}: ${why}`);
  }
}

import { InputError } from '../common/errors.js';
import type { HashedFile } from '../common/stored.js';
import { parseRate } from '../common/units.js';
import { DIRECTIONS, type Direction } from '../engine/link/settings.js';
import type { FlowBy, GroupBy } from '../input/flows/flow-by.js';
import { type Document, isRecord, type KeyPath, override } from './document.js';
import {
  acknowledgementsOf,
  checkDepth,
  isClass,
  membersOf,
  needsTree,
  type Refuse,
  type ScenarioFlow,
} from './flows.js';
import { LINK_KEYS, type Links, linkOf, rateOf, readLinks } from './links.js';
import { type ScenarioData, scenarioSchema } from './schema.js';
import { processorOf, sizedFor } from './timed-work.js';
import { validate } from './validate.js';

/** A checked scenario, in ns, bytes and bit/s, with its copies of flows made and its capture's path resolved. */
export interface Scenario extends Omit<ScenarioData, 'flows' | 'groupBy' | 'flowBy' | keyof Links>, Links {
  /** The files of the links' rates. */
  readonly traces: readonly HashedFile[];
  /** Whether there are two links. `waysOf` gives a scenario for each, which has its `direction`. */
  readonly twoWay: boolean;
  readonly direction?: Direction;
  /** Whether all work is time and the scenario gives no rate, so that bytes mean nothing to its author. */
  readonly isProcessor: boolean;
  readonly groupBy: GroupBy | undefined;
  readonly flowBy: FlowBy | undefined;
  /** The flows and classes, each class after its children; and the same without the classes. */
  readonly members: readonly ScenarioFlow[];
  readonly flows: readonly ScenarioFlow[];
  readonly document: Document;
  /** About things that were accepted, but may not mean what the user thinks. */
  readonly warnings: readonly string[];
}

function refusalIn(document: Document): Refuse<KeyPath> {
  return (path, message) => {
    throw new InputError(`${document.place(path)}: ${message}`);
  };
}

export function parseScenario(document: Document): Scenario {
  if (!isRecord(document.data)) {
    throw new InputError(
      `${document.file ?? 'scenario'}: this is not a capture, a packet CSV or a scenario; ` +
        'a scenario is YAML or JSON with keys such as "link" and "flows"',
    );
  }
  if ('inputs' in document.data) {
    throw new InputError(`${document.place(['inputs'])}: this is a sweep file; run it with "fairlink sweep"`);
  }
  const refuse = refusalIn(document);
  checkDepth(document.data, refuse);
  const written = validate(scenarioSchema, document);
  const declared = membersOf(written.flows, refuse);
  const processor = processorOf(written, declared, document);
  const data = { ...written, ...processor };
  const twoWay = Boolean(data.up ?? data.down ?? data.local);
  const links = readLinks(data, document, refuse);
  const warnings: string[] = [];
  warnOfRates(document.data, [], (path, message) => warnings.push(`${document.place(path)}: ${message}`));
  const capture = data.capture?.map((path) => document.locate?.(path) ?? path);
  const { top = twoWay ? Infinity : undefined, groupBy = twoWay ? 'kind' : 'none' } = data;
  // With two links, `waysOf` sizes the work for each.
  const members = twoWay ? declared : declared.map((flow) => sizedFor(links.link, flow, Boolean(capture), refuse));
  const [flowBy, thenBy] = data.flowBy ?? [];
  // Several keys make a tree, so the packets that match no rule form a class.
  if (thenBy) members.push({ name: members.length > 0 ? 'the rest' : 'all', flowBy: data.flowBy, path: ['flowBy'] });
  if (twoWay) members.push(...members.flatMap(acknowledgementsOf));
  checkTree(data, members, refuse);
  return {
    ...data,
    ...links,
    twoWay,
    isProcessor: processor !== undefined,
    top,
    groupBy: groupBy === 'none' ? undefined : groupBy,
    capture,
    flowBy: thenBy ? undefined : flowBy,
    members,
    flows: members.filter((member) => !isClass(member)),
    document,
    warnings,
  };
}

/** A scenario of one link for each link. */
export function waysOf(scenario: Scenario): Scenario[] {
  if (!scenario.twoWay) return [scenario];
  return DIRECTIONS.map((direction) => {
    const link = linkOf(scenario, direction);
    const members = scenario.members
      .filter((flow) => (flow.direction ?? direction) === direction)
      .map((flow) => sizedFor(link, flow, Boolean(scenario.capture), refusalIn(scenario.document)));
    const flows = members.filter((member) => !isClass(member));
    return { ...scenario, direction, link, members, flows };
  });
}

/** The document without the values that `up` and `down` have of their own for a key of `link`, so that it holds for both. */
export function forBothLinks(document: Document, [holder, key]: readonly PropertyKey[], origin: string): Document {
  const { data } = document;
  const links = holder === 'link' && key ? DIRECTIONS.filter((way) => isRecord(data) && data[way]) : [];
  const keys = key === 'rate' || key === 'load' ? ['rate', 'load'] : [key];
  return links
    .flatMap((way) => keys.map((each) => [way, each]))
    .reduce((rest, path) => override(rest, path, undefined, origin), document);
}

/** The rate of a link whose traffic `who` cannot know beforehand. */
export function givenRate({ link, direction, document }: Scenario, who: string): number {
  const rate = rateOf(link);
  if (rate) return rate;
  const problem = `${who} needs the link's rate${link.load ? ', and cannot work it out from a load' : ''}`;
  const option = `--${direction ?? 'rate'}`;
  throw new InputError(
    `${document.place([direction ?? 'link'])}: ${problem}; pass ${option}, such as ${option} 10mbit`,
  );
}

/** Servers and interrupted packets need a discipline that has the link to itself. */
function checkTree(data: ScenarioData, members: readonly ScenarioFlow[], refuse: Refuse<KeyPath>): void {
  const served = members.find(({ server }) => server);
  if (served && LINK_KEYS.some((key) => data[key]?.steps ?? data[key]?.trace)) {
    refuse(
      [...served.path, 'server'],
      'a budget is time on a link of constant rate; remove the server, or the changes of rate',
    );
  }
  const nested = members.find(needsTree);
  if (!nested) return;
  const cause = `classes, ceilings or a scheduler of a flow's own, as "${nested.name}" has; remove one or the other`;
  if (served) refuse([...served.path, 'server'], `a server cannot run beside ${cause}`);
  const preemptive = LINK_KEYS.find((key) => data[key]?.preemptive);
  if (preemptive) refuse([preemptive, 'preemptive'], `packets cannot be interrupted on a link with ${cause}`);
}

/** The schema has no way to warn, so the rates that it accepted are read once more here. */
function warnOfRates(data: unknown, path: KeyPath, warn: (path: KeyPath, message: string) => void): void {
  if (typeof data === 'string' && !path.includes('steps') && (path.at(-1) === 'rate' || path.at(-1) === 'ceil'))
    parseRate(data, (message) => warn(path, message));
  if (typeof data !== 'object' || data === null || path.at(-1) === 'packets') return;
  for (const [key, value] of Object.entries(data))
    warnOfRates(value, [...path, Array.isArray(data) ? +key : key], warn);
}

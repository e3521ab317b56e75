import { InputError } from '../common/errors.js';
import { formatCount } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { parseRate } from '../common/units.js';
import { AQMS } from '../engine/catalog.js';
import { DIRECTIONS, type Direction } from '../engine/link/settings.js';
import { ENDLESS, hasGenerator } from '../engine/traffic/schema.js';
import type { GroupBy } from '../input/flows/flow-by.js';
import { type Document, isRecord, type KeyPath, override } from './document.js';
import { type FlowData, type ScenarioData, scenarioSchema } from './schema.js';
import { validate } from './validate.js';

export interface ScenarioFlow extends FlowData {
  /** Where it is declared, for `document.place`. */
  readonly path: KeyPath;
}

/** A checked scenario, in ns, bytes and bit/s, with its copies of flows made and its capture's path resolved. */
export interface Scenario extends Omit<ScenarioData, 'flows' | 'groupBy'> {
  /** Whether there are two links. `waysOf` gives a scenario for each, which has its `direction`. */
  readonly twoWay: boolean;
  readonly direction?: Direction;
  readonly groupBy: GroupBy | undefined;
  readonly flows: readonly ScenarioFlow[];
  readonly document: Document;
  /** About things that were accepted, but may not mean what the user thinks. */
  readonly warnings: readonly string[];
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
  const data = validate(scenarioSchema, document);
  const refuse = (path: KeyPath, message: string): never => {
    throw new InputError(`${document.place(path)}: ${message}`);
  };
  const twoWay = Boolean(data.up ?? data.down ?? data.local);
  for (const key of ['link', ...DIRECTIONS] as const) {
    checkLink(key === 'link' ? data.link : linkOf(data, key), (name, message) => refuse([key, name], message));
  }
  if (twoWay) checkTwoWays(data, refuse);
  data.flows.forEach((flow, index) => {
    checkFlow(flow, (key, message) => refuse(['flows', index, key], `flow "${flow.name}" ${message}`));
  });
  const warnings: string[] = [];
  warnOfRates(document.data, [], (path, message) => warnings.push(`${document.place(path)}: ${message}`));
  const capture = data.capture?.map((path) => document.locate?.(path) ?? path);
  const { top = twoWay ? Infinity : undefined, groupBy = twoWay ? 'kind' : 'none' } = data;
  const flows = copyFlows(data.flows, refuse);
  return {
    ...data,
    twoWay,
    top,
    groupBy: groupBy === 'none' ? undefined : groupBy,
    capture,
    flows,
    document,
    warnings,
  };
}

/** A scenario of one link for each link. */
export function waysOf(scenario: Scenario): Scenario[] {
  if (!scenario.twoWay) return [scenario];
  return DIRECTIONS.map((direction) => {
    const flows = scenario.flows.filter((flow) => (flow.direction ?? direction) === direction);
    return { ...scenario, direction, link: linkOf(scenario, direction), flows };
  });
}

export function linkOf(data: Pick<ScenarioData, 'link' | Direction>, direction: Direction): ScenarioData['link'] {
  const own = data[direction] ?? {};
  const speed = (own.rate ?? own.load) ? { rate: undefined, load: undefined } : {};
  return { ...data.link, ...speed, ...own };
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
  if (link.rate) return link.rate;
  const problem = `${who} needs the link's rate${link.load ? ', and cannot work it out from a load' : ''}`;
  const option = `--${direction ?? 'rate'}`;
  throw new InputError(
    `${document.place([direction ?? 'link'])}: ${problem}; pass ${option}, such as ${option} 10mbit`,
  );
}

function checkTwoWays(data: ScenarioData, refuse: Refuse<KeyPath>): void {
  if (data.reverse)
    refuse(['reverse', Object.keys(data.reverse)[0] ?? 'rate'], 'there is a down link already; set this there');
  const [given, missing] = data.up?.rate ? DIRECTIONS : DIRECTIONS.toReversed();
  const { rate, load } = linkOf(data, missing);
  if (data[given]?.rate && !(rate ?? load))
    refuse([given, 'rate'], `the ${missing} link has no rate; add --${missing} RATE`);
}

type Refuse<Place> = (place: Place, message: string) => never;

function checkLink(link: ScenarioData['link'], refuse: Refuse<string>): void {
  if (link.rate && link.load) refuse('load', 'the link has both a rate and a load; keep one');
  const [aqm, second] = AQMS.filter(({ name }) => link[name]);
  if (second) refuse(second.name, `the link has both ${aqm.title} and ${second.title}; keep one`);
  if (link.preemptive && (aqm || link.sharedBuffer)) {
    const problem = `${aqm?.title ?? 'a shared buffer'} drops whole packets`;
    refuse('preemptive', `${problem}; use it on a link that is not preemptive`);
  }
}

function checkFlow(flow: FlowData, refuse: Refuse<string>): void {
  const [first, second] = (['weight', 'share', 'rate'] as const).filter((key) => flow[key] !== undefined);
  if (second) refuse(second, `has both a ${first} and a ${second}; keep one`);
  if (flow.match && (flow.copies ?? 1) > 1)
    refuse('copies', 'has a match, which only its first copy could win; drop one');
  if (flow.direction && (flow.match || !hasGenerator(flow))) {
    refuse('direction', 'takes captured packets, whose addresses tell their direction; match on src or dst instead');
  }
  for (const kind of ENDLESS) {
    const { start = 0, stop = Infinity } = flow[kind] ?? {};
    if (stop <= start) refuse(kind, 'stops before it starts; make stop later than start');
    if (kind !== 'backlogged' && flow[kind] && flow.backlogged) refuse(kind, `is backlogged already; drop ${kind}`);
  }
  if (flow.backlogged && (flow.packets || flow.match)) {
    refuse('backlogged', 'cannot be backlogged and have other packets too; make it two flows');
  }
}

function copyFlows(declared: readonly FlowData[], refuse: Refuse<KeyPath>): ScenarioFlow[] {
  // Each copy of a flow has generators of its own, one for each entry of its list.
  const total = declared.reduce((sum, { copies = 1, packets = [] }) => sum + copies * Math.max(1, packets.length), 0);
  if (total > LIMITS.flows) {
    refuse(['flows'], `these come to over ${formatCount(LIMITS.flows)} flows and list entries; make fewer copies`);
  }
  const flows = declared.flatMap((flow, index) => {
    const path = ['flows', index];
    if (flow.copies === undefined) return { ...flow, path };
    return Array.from({ length: flow.copies }, (_, copy) => ({ ...flow, name: `${flow.name}-${copy + 1}`, path }));
  });
  const names = new Set<string>();
  for (const { name, path } of flows) {
    if (names.has(name)) refuse([...path, 'name'], `two flows are named "${name}"; rename one`);
    names.add(name);
  }
  return flows;
}

/** The schema has no way to warn, so the rates that it accepted are read once more here. */
function warnOfRates(data: unknown, path: KeyPath, warn: (path: KeyPath, message: string) => void): void {
  if (typeof data === 'string' && path.at(-1) === 'rate') parseRate(data, (message) => warn(path, message));
  if (typeof data !== 'object' || data === null || path.at(-1) === 'packets') return;
  for (const [key, value] of Object.entries(data))
    warnOfRates(value, [...path, Array.isArray(data) ? +key : key], warn);
}

// From a Linux traffic-control configuration to the text of a scenario.

import { at, InputError, type Warn } from '../../common/errors.js';
import { fileName, formatBytes, formatCount, formatRate, list, someOf } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { parseRate } from '../../common/units.js';
import { DIRECTIONS } from '../../engine/link/settings.js';
import { parseText } from '../document.js';
import { type MatchInput, matchSchema } from '../match-schema.js';
import { validate } from '../validate.js';
import { type Branch, isTotal, type Routes } from './branch.js';
import { readCommands } from './commands.js';
import { devicesOf } from './devices.js';
import { overlapFinder, reachable } from './patterns.js';
import { comment, flowLines, inline } from './print.js';
import { type Condition, matchOf } from './rules.js';
import { shellCommands, tracedCommands } from './shell.js';
import { isShown, readShown, UNNAMED } from './show.js';
import { rateText, tcId, tcNumber, timeText } from './units.js';
import { type DeviceChoice, type Way, waysAmong } from './ways.js';
import type { Statement } from './words.js';

const LEAST_DEVICE_RATE = 1e9;
/** With more exclusions than this in their rules, classes are put in the order of their filters. */
const FEW_EXCLUSIONS = 1000;
/** So many would not fit in a scenario file. */
const MOST_EXCLUSIONS = 1_000_000;

export interface Source {
  readonly file: string;
  readonly text: string;
}

export interface ImportOptions extends DeviceChoice {
  /** The device's own speed. */
  readonly rate?: string;
  /** Each is N=RULE, or ID=RULE. */
  readonly mark?: readonly string[];
  readonly classify?: readonly string[];
}

export function importTc(sources: readonly Source[], options: ImportOptions, onWarning: Warn): string {
  const said = new Set<string>();
  const warn: Warn = (message) => void said.add(message);
  const files = list(sources.map(({ file }) => file));
  const firewall = {
    marks: rulesBy('--mark', options.mark, tcNumber),
    classes: rulesBy('--classify', options.classify, tcId),
  };
  const ways = waysAmong(devicesOf(statementsOf(sources, options.dev, warn)), options, files, firewall, warn);
  const schedulers = ways.flatMap(({ root }) =>
    root.keys.ceil || root.children.length === 0 ? [] : root.keys.scheduler,
  );
  const scheduler = schedulers.includes('htb') ? 'htb' : (schedulers[0] ?? 'fifo');
  const links = ways.map((way) => linkOf(way, scheduler, warn));

  const fastest = Math.max(...links.map(({ flows }) => flows.reduce((sum, flow) => sum + shapedRate(flow), 0)));
  const { rate: text } = options;
  const given =
    text === undefined ? undefined : at('--rate', () => parseRate(text, (message) => warn(`--rate: ${message}`)));
  const rate = given ?? Math.min(1e15, Math.max(LEAST_DEVICE_RATE, 10 ** Math.ceil(Math.log10(2 * fastest))));
  if (!given && fastest === 0)
    warn(
      `${files}: nothing here limits the rate, so the device's own speed does; give it with --rate, or ${formatRate(rate)} is taken`,
    );

  const warnings = gathered(said);
  for (const message of warnings) onWarning(message);
  const [up, down] = ways.map(({ device }) => (device.startsWith(UNNAMED) ? 'the device' : device));
  const flows = links.flatMap((link, way) =>
    link.flows.flatMap((flow) =>
      flowLines(
        down ? { ...flow, keys: { direction: DIRECTIONS[way], ...flow.keys } } : flow,
        down ? `${DIRECTIONS[way]} ` : '',
        '  ',
      ),
    ),
  );
  const scenario = [
    ...comment(`The traffic control of ${down ? `${up} (up) and ${down} (down)` : up}, imported from ${files}.`),
    ...comment('Replay a capture through it with: fairlink run THIS-FILE --capture FILE.pcap'),
    ...(down
      ? comment('Up is from the local addresses. If they cannot be worked out from the capture, give --local.')
      : []),
    ...(flows.some((line) => line.includes('0.0.0.0/0'))
      ? comment('In a rule, host: 0.0.0.0/0 stands for "protocol ip", which leaves out IPv6.')
      : []),
    ...warnings.flatMap((message, index) => [...(index > 0 ? [] : ['#']), ...comment(`Warning: ${message}.`, '  ')]),
    '',
    `title: ${inline(fileName(sources[0].file))}`,
    `link: ${inline({ rate: rateText(Math.ceil(rate)), ...(!down && links[0].keys) })}  # the device's own speed, which --rate changes`,
    ...(down ? [...links.map(({ keys }, way) => `${DIRECTIONS[way]}: ${inline(keys)}`), 'groupBy: none'] : []),
    `schedulers: [${scheduler}]`,
    'flows:',
    ...flows,
    '',
  ].join('\n');
  if (scenario.length > LIMITS.documentBytes)
    throw new InputError(
      `${files}: the scenario would be over ${formatBytes(LIMITS.documentBytes)}, which is the limit; import fewer classes or filters`,
    );
  return scenario;
}

/** One warning for all the lines of which the same is said. */
function gathered(messages: Iterable<string>): string[] {
  const places = new Map<string, string[]>();
  for (const message of messages) {
    const [, place, text] = /^(.*?): (.*)$/s.exec(message) ?? [];
    if (!places.get(text)?.push(place)) places.set(text, [place]);
  }
  return [...places].map(
    ([text, [first, ...others]]) =>
      `${first}: ${text}${others.length > 0 ? `. The same holds for ${someOf(others.map(fileName), 20)}` : ''}`,
  );
}

function statementsOf(sources: readonly Source[], device: string | undefined, warn: Warn): Statement[] {
  const binary = sources.find(({ text }) => text.includes('\0'));
  if (binary) throw new InputError(`${binary.file}: this is not text; give tc commands, or what "tc ... show" prints`);
  const isTrace = sources.map(({ text }) =>
    /^\++ .*\btc\S* .*\b(a|add|rep|replace|-b|-batch)\b|^\++ .*\btc\S* -b/m.test(text),
  );
  if (sources.some(({ text }, source) => !isTrace[source] && isShown(text))) return readShown(sources, device, warn);
  const statements = sources.flatMap(({ text, file }, source) =>
    readCommands(isTrace[source] ? tracedCommands(text) : shellCommands(text, file), file, isTrace[source], warn),
  );
  const [inBytes] = statements.flatMap(({ place, options }) =>
    options.filter((word) => /^[\d.]+[kmg]?bps$/i.test(word)).map((word) => `${place}: "${word}"`),
  );
  if (inBytes) warn(`${inBytes} is bytes a second to tc, as is every rate in bps; write kbit or mbit for bits`);
  return statements;
}

function rulesBy(
  option: string,
  settings: readonly string[] = [],
  keyOf: (text: string) => number,
): Map<number, MatchInput> {
  const rules = new Map<number, MatchInput>();
  for (const setting of settings) {
    const [, key, rule] = /^([^=]+)=\s*(\S.*)$/s.exec(setting) ?? [];
    const example = `${option} '${option === '--mark' ? '5' : '1:10'}={ proto: udp, dport: 5060 }'`;
    if (!rule) throw new InputError(`${option}: "${setting}" will not do; write it like ${example}`);
    const place = (): string => `${option} ${key}`;
    // A shell user leaves out the braces and the spaces.
    const { data } = parseText(
      /^[[{]/.test(rule) ? rule : `{${rule.replace(/(^|[\s,])([a-z]+)[:=]\s*/gi, '$1$2: ')}}`,
      place(),
    );
    validate(matchSchema, { data, place });
    const id = at(option, () => keyOf(key));
    rules.set(id, [rules.get(id) ?? [], data as MatchInput].flat());
  }
  return rules;
}

function shapedRate({ keys, children }: Branch): number {
  return Math.max(
    keys.ceil ?? 0,
    children.reduce((sum, child) => sum + shapedRate(child), 0),
  );
}

/** A way's flows with their rules, and the keys of its link. */
function linkOf(
  { root, routes, bypass, framing }: Way,
  scheduler: string,
  warn: Warn,
): { flows: Branch[]; keys: Record<string, unknown> } {
  const { delay, loss, ceil, scheduler: own } = root.keys;
  // A root that does only what the run's scheduler does is the link itself.
  const isLink = own === scheduler && !ceil && root.children.length > 0;
  const top = { ...root, children: [...(isLink ? root.children : [root]), ...(bypass ? [bypass] : [])] };
  if (bypass && scheduler === 'htb') bypass.keys.direct = true;
  checkDepth(top, 0);
  addRules(top, routes.slice(0, routes.findIndex(isTotal) + 1), warn);
  return { flows: top.children, keys: { ...framing, ...(isLink && { delay: delay && timeText(delay), loss }) } };
}

function checkDepth({ children, places }: Branch, depth: number): void {
  if (depth > LIMITS.classDepth)
    throw new InputError(`${places[0]}: classes nest more than ${LIMITS.classDepth} deep here; flatten them`);
  for (const child of children) checkDepth(child, depth + 1);
}

const leavesOf = (branch: Branch): Branch[] =>
  branch.children.length > 0 ? branch.children.flatMap(leavesOf) : [branch];

type Contest = [route: Routes[number], rivals: Condition[]];

/** A rule need exclude only the earlier filters that overlap it and whose flows are tried after its own. Absent past `most` of those. */
function contestsOf(top: Branch, routes: Routes, most: number): Contest[] | undefined {
  const overlapping = overlapFinder(routes.map(({ pattern }) => pattern));
  const rankOf = new Map(leavesOf(top).map((leaf, rank) => [leaf, rank]));
  const ranks = routes.map(({ to }) => rankOf.get(to) ?? 0);
  const contests: Contest[] = [];
  let [exclusions, highest] = [0, 0];
  for (const [index, route] of routes.entries()) {
    const isRival = (other: number): boolean => other < index && ranks[other] > ranks[index];
    const rivals = ranks[index] < highest ? overlapping(route.pattern, isRival) : [];
    highest = Math.max(highest, ranks[index]);
    exclusions += rivals.length;
    if (exclusions > most) return undefined;
    contests.push([route, rivals.map((other) => routes[other])]);
  }
  return contests;
}

function addRules(top: Branch, routes: Routes, warn: Warn): void {
  const last = routes[routes.length - 1];
  const filters = reachable(routes.slice(0, -1), ({ also }) => also.length === 0);
  let contests = contestsOf(top, filters, FEW_EXCLUSIONS);
  if (!contests) sortByFilters(top, new Map(filters.map(({ to }, index) => [to, index])));
  contests ??= contestsOf(top, filters, MOST_EXCLUSIONS);
  if (!contests) {
    const problem = `these filters overlap in over ${formatCount(MOST_EXCLUSIONS)} pairs, which rules would have to spell out`;
    throw new InputError(`${top.places[0]}: ${problem}; put the filters of each class together, or import fewer`);
  }
  const byLeaf = new Map(leavesOf(top).map((leaf) => [leaf, [] as Contest[]]));
  for (const contest of contests) byLeaf.get(contest[0].to)?.push(contest);
  for (const [leaf, own] of byLeaf) {
    if (own.length > 0) leaf.keys.match = matchOf(own);
    if (leaf === last.to) leaf.keys.default = true;
    // With no rule, a flow that is split by a key would take every packet.
    else if (own.length === 0 && leaf.keys.flowBy) leaf.keys.match = { not: {} };
  }
  const [idle, ...more] = [...byLeaf]
    .filter(([leaf, own]) => own.length === 0 && leaf !== last.to && leaf.keys.rate)
    .map(([leaf]) => leaf);
  if (idle)
    warn(
      `${idle.places[0]}: no filter that was read leads to class ${idle.name}${more.length > 0 ? `, nor to ${more.length} more` : ''}, so it gets no packets`,
    );
}

/** Returns the place of a branch's last filter. */
function sortByFilters(branch: Branch, lastFilters: ReadonlyMap<Branch, number>): number {
  const ranked = branch.children
    .map((child) => ({ child, rank: sortByFilters(child, lastFilters) }))
    .sort((a, b) => a.rank - b.rank);
  branch.children = ranked.map(({ child }) => child);
  return ranked.at(-1)?.rank ?? lastFilters.get(branch) ?? -1;
}

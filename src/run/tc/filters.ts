// A scenario's rules as u32 filters. u32 has no "not", so what a rule excludes is sent on, by filters before the rule's own.

import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';
import { formatAddress, parsePrefix } from '../../input/flows/addresses.js';
import type { MatchRule, Range } from '../../input/flows/match.js';
import { hasPorts, Protocol } from '../../input/flows/protocols.js';
import {
  addressOf,
  EVERYTHING,
  FIELDS,
  type Field,
  freeBitsOf,
  intersect,
  overlap,
  overlapFinder,
  type Pattern,
  partOf,
  patternOf,
  patternsOfRange,
  UNCOUNTED_BYTES,
  type Version,
  within,
  wordsOfAddress,
} from '../../scenario/tc/patterns.js';

/** The kernel tries them one by one, for every packet. */
const MOST_FILTERS = 20_000;
const PORTED = Object.values(Protocol).filter(hasPorts);

/** In a list of these the first match wins. A packet that finds no class is left to what comes after the list. */
export interface Step {
  readonly pattern: Pattern;
  readonly minor: number | undefined;
}

const PASS: Step = { pattern: EVERYTHING, minor: undefined };

export function bounded<Item>(items: Item[], count = items.length): Item[] {
  if (count <= MOST_FILTERS) return items;
  throw new InputError(
    `with this rule there would be over ${formatCount(MOST_FILTERS)} u32 filters; use fewer lists, ranges and "not"`,
  );
}

/** The patterns of a rule's own fields. */
function patternsOf(rule: MatchRule, version: Version): Pattern[] {
  const at = FIELDS[version];
  const ranges = (all: Range[] | undefined, ...fields: Field[]): Pattern[] | undefined =>
    all && fields.flatMap((field) => all.flatMap((range) => patternsOfRange(field, range)));
  const networks = (all: string[] | undefined, ...fields: Field[]): Pattern[] | undefined =>
    all
      ?.map(parsePrefix)
      .flatMap(({ words, masks }) =>
        32 * words.length === at.src[1]
          ? fields.map((field) => patternOf(field, addressOf(words), addressOf(masks)))
          : [],
      );
  const protocols = (all: number[] | undefined): Pattern[] | undefined => all?.map((each) => patternOf(at.proto, each));
  const uncounted = UNCOUNTED_BYTES[version];
  return [
    protocols(rule.proto),
    protocols(rule.tcpFlags ? [Protocol.tcp] : (rule.sport ?? rule.dport ?? rule.port) && PORTED),
    networks(rule.src, at.src),
    networks(rule.dst, at.dst),
    networks(rule.host, at.src, at.dst),
    ranges(rule.sport, at.sport),
    ranges(rule.dport, at.dport),
    ranges(rule.port, at.dport, at.sport),
    ranges(rule.dscp, at.dscp),
    ranges(rule.ecn, at.ecn),
    ranges(
      rule.bytes?.map(([low, high]) => [low - uncounted, high - uncounted]),
      at.bytes,
    ),
    rule.tcpFlags?.map(({ set, mask }) => patternOf(at.tcpFlags, set, mask)),
  ].reduce<Pattern[]>(
    (all, any) =>
      any
        ? bounded(all, (all.length * any.length) / PORTED.length).flatMap((one) =>
            any.flatMap((other) => intersect(one, other) ?? []),
          )
        : all,
    [EVERYTHING],
  );
}

/** Without the steps that pass on packets which no later step would take. */
function tidy(steps: readonly Step[]): Step[] {
  const taking: Pattern[] = [];
  return steps
    .toReversed()
    .filter(({ pattern, minor }) =>
      minor === undefined ? taking.some((later) => overlap(later, pattern)) : taking.push(pattern),
    )
    .reverse();
}

const passes = ({ minor }: Step): boolean => minor === undefined;

/** Hands the packets that the first steps take to the second. */
function and(first: readonly Step[], second: readonly Step[]): Step[] {
  const total = [...second, PASS];
  let count = 0;
  return tidy(
    first.flatMap((step) => {
      const made = passes(step) ? [step] : within(total, step.pattern);
      count += made.length;
      return bounded(made, count);
    }),
  );
}

/** Lists of steps as one: what a list passes on goes to those after it. `blame` runs the work for the list of that number. */
export function inTurn(lists: readonly Step[][], blame = (_list: number, work: () => void): void => work()): Step[] {
  const steps = lists.flat();
  const overlapping = steps.some(passes) ? overlapFinder(steps.map(({ pattern }) => pattern)) : () => [];
  const made = steps.map((step) => [step]);
  let [end, count] = [steps.length, 0];
  const settle = (index: number): void => {
    const { pattern } = steps[index];
    if (passes(steps[index])) {
      const later = overlapping(pattern, (other) => other >= end);
      made[index] = within([...later.flatMap((other) => made[other]), PASS], pattern);
    }
    count += made[index].length;
    bounded(made[index], count);
  };
  for (let list = lists.length - 1; list >= 0; end -= lists[list--].length) {
    blame(list, () => {
      for (let index = end - lists[list].length; index < end; index++) settle(index);
    });
  }
  return made.flat();
}

export function stepsOf(rule: MatchRule, version: Version, minor: number): Step[] {
  let steps: Step[] = bounded(patternsOf(rule, version)).map((pattern) => ({ pattern, minor }));
  if (rule.any) steps = and(steps, inTurn(rule.any.map((each) => stepsOf(each, version, minor))));
  if (!rule.not) return steps;
  const opposite = [...stepsOf(rule.not, version, minor), PASS].map((step) => ({
    ...step,
    minor: passes(step) ? minor : undefined,
  }));
  return and(steps, opposite);
}

export function matchText(pattern: Pattern, version: Version): string {
  const at = FIELDS[version];
  const ip = version === 4 ? 'ip' : 'ip6';
  const hex = (bits: bigint): string => `0x${bits.toString(16)}`;
  const ask = (field: Field, text: (part: Pattern) => string): string[] =>
    partOf(pattern, field).mask ? [`match ${text(partOf(pattern, field))}`] : [];
  const named = (name: string, field: Field): string[] =>
    ask(field, ({ value, mask }) => `${ip} ${name} ${value} ${hex(mask)}`);
  const network = (name: 'src' | 'dst', [, bits] = at[name]): string[] =>
    ask(
      at[name],
      (part) =>
        `${ip} ${name} ${formatAddress(wordsOfAddress(part.value, bits))}/${bits - freeBitsOf(part, bits).trailing}`,
    );
  const raw = ([first, bits]: Field): string[] =>
    ask([first, bits], ({ value, mask }) => `u${bits} ${hex(value)} ${hex(mask)} at ${first / 8}`);
  const matches = [
    named('protocol', at.proto),
    network('src'),
    network('dst'),
    named('sport', at.sport),
    named('dport', at.dport),
    ask(
      [at.dscp[0], 8],
      ({ value, mask }) => `${ip} ${version === 4 ? 'dsfield' : 'priority'} ${hex(value)} ${hex(mask)}`,
    ),
    raw(at.bytes),
    raw(at.tcpFlags),
  ];
  return matches.flat().join(' ') || 'match u32 0 0';
}

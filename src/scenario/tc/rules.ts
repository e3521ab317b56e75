// From filters, of which the first match wins, to the rules of a scenario, which are tried in the order of its flows.

import { formatAddress } from '../../input/flows/addresses.js';
import type { Range } from '../../input/flows/match.js';
import { hasPorts, PROTOCOL_NUMBERS, Protocol, protocolName, TcpFlag } from '../../input/flows/protocols.js';
import type { MatchInput } from '../match-schema.js';
import {
  FIELDS,
  type Field,
  type FieldName,
  freeBitsOf,
  overlap,
  PATTERN_BITS,
  type Pattern,
  partOf,
  patternOf,
  UNCOUNTED_BYTES,
  VERSION,
  type Version,
  wordsOfAddress,
} from './patterns.js';

/** A mask with more gaps than this would make too long a list. */
const MOST_HOLES = 12;
const ANY_ADDRESS = { 4: '0.0.0.0/0', 6: '::/0' };
/** What nearly every packet has: a header of 20 bytes, and no fragments. */
const USUAL = [patternOf([4, 4], 5), patternOf([50, 14], 0)];
const NUMERIC = ['dport', 'sport', 'bytes', 'dscp', 'ecn'];

/** A pattern, and the user's own rules that must hold too. */
export interface Condition {
  readonly pattern: Pattern;
  readonly also: readonly MatchInput[];
}

export interface Route<Target> extends Condition {
  readonly to: Target;
}

export type Rule = Record<string, unknown>;

const fieldsOf = (version: Version): [FieldName, Field][] => Object.entries(FIELDS[version]) as [FieldName, Field][];
const versionOf = (pattern: Pattern): Version => (partOf(pattern, VERSION).value === 6n ? 6 : 4);
const [KNOWN_4, KNOWN_6] = ([4, 6] as const).map((version) =>
  fieldsOf(version).reduce((mask, [, field]) => mask | patternOf(field, 0).mask, patternOf(VERSION, 0).mask),
);

/** The pattern with its IP version settled, or why no rule can ask the same. */
export function readablePattern(pattern: Pattern): Pattern | string {
  if (pattern.mask === 0n) return pattern;
  const tries = ([4, 6] as const)
    .filter((version) => overlap(pattern, patternOf(VERSION, version)))
    .map((version) => readAs(pattern, version));
  return tries.find((each) => typeof each !== 'string') ?? tries[0] ?? 'it asks for neither IPv4 nor IPv6';
}

function readAs(asked: Pattern, version: Version): Pattern | string {
  const granted = version === 4 ? USUAL.filter((usual) => overlap(usual, asked)) : [];
  const mask = granted.reduce((left, usual) => left & ~usual.mask, asked.mask);
  const own = patternOf(VERSION, version);
  const pattern = { value: (asked.value & mask) | own.value, mask: mask | own.mask };
  const stray = mask & ~(version === 4 ? KNOWN_4 : KNOWN_6);
  if (stray)
    return `rules cannot ask for byte ${Math.floor((PATTERN_BITS - stray.toString(2).length) / 8)} of an IPv${version} packet`;
  const { proto, sport, dport, tcpFlags } = FIELDS[version];
  const asks = (field: Field): boolean => partOf(pattern, field).mask !== 0n;
  const protocol = partOf(pattern, proto).mask === 0xffn ? Number(partOf(pattern, proto).value) : Protocol.tcp;
  if ((asks(tcpFlags) && protocol !== Protocol.tcp) || ((asks(sport) || asks(dport)) && !hasPorts(protocol)))
    return `rules cannot look that far into ${protocolName(protocol)}`;
  const ragged = fieldsOf(version).find(
    ([, field]) => asks(field) && freeBitsOf(partOf(pattern, field), field[1]).holes.length > MOST_HOLES,
  );
  return ragged ? `its mask for ${ragged[0]} has too many gaps to write as a list; match a network too` : pattern;
}

function valuesOf(name: FieldName, part: Pattern, bits: number, version: Version): unknown[] {
  if (name === 'tcpFlags') {
    const flags = Object.entries(TcpFlag).filter(([, bit]) => part.mask & BigInt(bit));
    return [flags.map(([flag, bit]) => (part.value & BigInt(bit) ? flag : `!${flag}`)).join('+')];
  }
  const { trailing, holes } = freeBitsOf(part, bits);
  const starts = holes.reduce((lows, bit) => lows.concat(lows.map((low) => low | (1n << BigInt(bit)))), [part.value]);
  if (name === 'src' || name === 'dst')
    return starts.map((start) => formatAddress(wordsOfAddress(start, bits)) + (trailing ? `/${bits - trailing}` : ''));
  const lows = starts.map((start) => Number(start) + (name === 'bytes' ? UNCOUNTED_BYTES[version] : 0));
  if (name !== 'proto') return rangeTexts(lows.map((low) => [low, low + 2 ** trailing - 1]));
  return lows
    .flatMap((low) => Array.from({ length: 2 ** trailing }, (_, step) => low + step))
    .map((protocol) => (PROTOCOL_NUMBERS.has(protocolName(protocol)) ? protocolName(protocol) : protocol));
}

/** Ranges as a scenario has them, with those that touch made one. */
function rangeTexts(ranges: Range[]): (number | string)[] {
  const joined: Range[] = [];
  for (const [low, high] of ranges.sort(([a], [b]) => a - b)) {
    const last = joined.at(-1);
    if (last && low <= last[1] + 1) last[1] = Math.max(last[1], high);
    else joined.push([low, high]);
  }
  return joined.map(([low, high]) => (low === high ? low : `${low}-${high}`));
}

const listOf = (value: unknown): unknown[] => [value ?? []].flat();

function rulesOf({ pattern, also }: Condition): Rule[] {
  const version = versionOf(pattern);
  const own: Rule = {};
  for (const [name, field] of fieldsOf(version)) {
    const part = partOf(pattern, field);
    if (part.mask) own[name] = valuesOf(name, part, field[1], version);
  }
  if (pattern.mask && !own.src && !own.dst) own.host = [ANY_ADDRESS[version]];
  const and = (rule: Rule, other: Rule): Rule =>
    Object.keys(other).some((key) => key in rule)
      ? { ...rule, not: [...listOf(rule.not), { not: other }] }
      : { ...other, ...rule };
  return also.reduce<Rule[]>(
    (rules, any) => rules.flatMap((rule) => [any].flat().map((other) => and(rule, other))),
    [own],
  );
}

/** Makes one rule of those that differ in a single field. */
function merged(rules: Rule[]): Rule[] {
  const shorter = [...NUMERIC, 'dst', 'src', 'proto', 'host'].reduce((all, field) => {
    const byRest = new Map<string, { rule: Rule; values: Set<unknown> }>();
    for (const rule of all) {
      const key = JSON.stringify({ ...rule, [field]: field in rule });
      const values = byRest.get(key)?.values ?? new Set();
      for (const value of listOf(rule[field])) values.add(value);
      byRest.set(key, { rule, values });
    }
    return [...byRest.values()].map(({ rule, values }) =>
      field in rule ? { ...rule, [field]: tidied(field, [...values]) } : rule,
    );
  }, rules);
  return shorter.map((rule) => {
    const { host, ...rest } = rule;
    const isAnyHost = Object.values(ANY_ADDRESS).every((address) => listOf(host).includes(address));
    return isAnyHost && (rest.proto ?? rest.sport ?? rest.dport ?? rest.dscp) !== undefined ? rest : rule;
  });
}

function tidied(field: string, values: unknown[]): unknown[] {
  const ends = values.map((value) => /^(\d+)(?:-(\d+))?$/.exec(String(value)) ?? []);
  if (!NUMERIC.includes(field) || ends.some(([whole]) => !whole)) return values;
  return rangeTexts(ends.map(([, low, high = low]) => [Number(low), Number(high)]));
}

/** The rules of one flow: each of its routes, but for the packets of the rivals that are given with it. */
export function matchOf(routes: readonly (readonly [Condition, readonly Condition[]])[]): Rule[] {
  return merged(
    routes.flatMap(([route, rivals]) => {
      const excluded = merged(rivals.flatMap(rulesOf));
      return rulesOf(route).map((rule) =>
        excluded.length > 0 ? { ...rule, not: [...listOf(rule.not), ...excluded] } : rule,
      );
    }),
  );
}

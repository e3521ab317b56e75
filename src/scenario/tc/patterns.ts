// What u32 can ask of a packet: that some bits, counted from the start of its IP header, have given values.

import { groupedBy } from '../../common/grouped.js';
import { ETHERNET_HEADER_BYTES } from '../../engine/link/framing.js';
import { blocksOf, type Range } from '../../input/flows/match.js';

export interface Pattern {
  readonly value: bigint;
  readonly mask: bigint;
}

export type Version = 4 | 6;
export type Field = readonly [firstBit: number, bits: number];

export const PATTERN_BITS = 512;
export const EVERYTHING: Pattern = { value: 0n, mask: 0n };
export const VERSION: Field = [0, 4];

/** With no IP options or extension headers. */
export const FIELDS = {
  4: {
    proto: [72, 8],
    src: [96, 32],
    dst: [128, 32],
    sport: [160, 16],
    dport: [176, 16],
    dscp: [8, 6],
    ecn: [14, 2],
    tcpFlags: [264, 8],
    bytes: [16, 16],
  },
  6: {
    proto: [48, 8],
    src: [64, 128],
    dst: [192, 128],
    sport: [320, 16],
    dport: [336, 16],
    dscp: [4, 6],
    ecn: [10, 2],
    tcpFlags: [424, 8],
    bytes: [32, 16],
  },
} as const satisfies Record<Version, Record<string, Field>>;

export type FieldName = keyof (typeof FIELDS)[4];

/** The bytes of an Ethernet frame that the IP header's length does not count. */
export const UNCOUNTED_BYTES = { 4: ETHERNET_HEADER_BYTES, 6: ETHERNET_HEADER_BYTES + 40 };

const ones = (bits: number): bigint => (1n << BigInt(bits)) - 1n;
const shiftOf = ([first, bits]: Field): bigint => BigInt(PATTERN_BITS - first - bits);

export function patternOf(field: Field, value: number | bigint, mask: number | bigint = ones(field[1])): Pattern {
  return { value: (BigInt(value) & BigInt(mask)) << shiftOf(field), mask: BigInt(mask) << shiftOf(field) };
}

/** What a pattern asks of one field, counted from that field's last bit. */
export function partOf({ value, mask }: Pattern, field: Field): Pattern {
  return { value: (value >> shiftOf(field)) & ones(field[1]), mask: (mask >> shiftOf(field)) & ones(field[1]) };
}

export function overlap(a: Pattern, b: Pattern): boolean {
  return ((a.value ^ b.value) & a.mask & b.mask) === 0n;
}

function covers(wide: Pattern, narrow: Pattern): boolean {
  return (wide.mask & narrow.mask) === wide.mask && (narrow.value & wide.mask) === wide.value;
}

export function intersect(a: Pattern | undefined, b: Pattern | undefined): Pattern | undefined {
  return a && b && overlap(a, b) ? { value: a.value | b.value, mask: a.mask | b.mask } : undefined;
}

/** A list in which the first match wins, for the packets of one pattern. `isSure` says that a step asks no more than its pattern. */
export function within<Step extends { readonly pattern: Pattern }>(
  steps: readonly Step[],
  outer: Pattern,
  isSure: (step: Step) => boolean = () => true,
): Step[] {
  const kept: Step[] = [];
  for (const step of steps) {
    const pattern = intersect(step.pattern, outer);
    if (pattern) kept.push({ ...step, pattern });
    if (covers(step.pattern, outer) && isSure(step)) break;
  }
  return kept;
}

/** The fewest patterns that make up a range of a field of at most 16 bits. */
export function patternsOfRange(field: Field, range: Range): Pattern[] {
  const values = 2 ** field[1];
  return Array.from(blocksOf(range, values), ([low, size]) => patternOf(field, low, values - size));
}

/** How many of a part's last bits are free, and which others are. */
export function freeBitsOf({ mask }: Pattern, bits: number): { trailing: number; holes: number[] } {
  const digits = mask.toString(2).padStart(bits, '0');
  const end = digits.lastIndexOf('1') + 1;
  const holes: number[] = [];
  for (let at = digits.indexOf('0'); at >= 0 && at < end; at = digits.indexOf('0', at + 1))
    holes.unshift(bits - 1 - at);
  return { trailing: bits - end, holes };
}

/** Maps hash a bigint by its last digits alone, which are all zero here. */
const keyOf = (bits: bigint): string => bits.toString(32);

/** Without the steps that an earlier one hides. `isSure` says that a step asks no more than its pattern. */
export function reachable<Step extends { readonly pattern: Pattern }>(
  steps: readonly Step[],
  isSure: (step: Step) => boolean = () => true,
): Step[] {
  const earlier: { mask: bigint; values: Set<string> }[] = [];
  return steps.filter((step) => {
    const { value, mask } = step.pattern;
    if (earlier.some((wide) => (wide.mask & mask) === wide.mask && wide.values.has(keyOf(value & wide.mask))))
      return false;
    if (isSure(step) && !earlier.find((each) => each.mask === mask)?.values.add(keyOf(value)))
      earlier.push({ mask, values: new Set([keyOf(value)]) });
    return true;
  });
}

/** Finds, in order, the wanted patterns that overlap one. It looks once for each different mask. */
export function overlapFinder(
  patterns: readonly Pattern[],
): (pattern: Pattern, isWanted: (index: number) => boolean) => number[] {
  const groupsOf = (indices: Iterable<number>, by: (pattern: Pattern) => bigint): Map<string, number[]> =>
    groupedBy(indices, (index) => keyOf(by(patterns[index])));
  const alike = [...groupsOf(patterns.keys(), ({ mask }) => mask).values()].map((indices) => ({
    indices,
    tables: new Map<string, Map<string, number[]>>(),
  }));
  return (pattern, isWanted) =>
    alike
      .flatMap(({ indices, tables }) => {
        if (indices.length < 8) return indices.filter((index) => isWanted(index) && overlap(patterns[index], pattern));
        const shared = patterns[indices[0]].mask & pattern.mask;
        const table = tables.get(keyOf(shared)) ?? groupsOf(indices, ({ value }) => value & shared);
        tables.set(keyOf(shared), table);
        return table.get(keyOf(pattern.value & shared))?.filter(isWanted) ?? [];
      })
      .sort((a, b) => a - b);
}

export const addressOf = (words: readonly number[]): bigint =>
  words.reduce((sum, word) => (sum << 32n) | BigInt(word >>> 0), 0n);

export function wordsOfAddress(address: bigint, bits: number): number[] {
  return Array.from({ length: bits / 32 }, (_, word) =>
    Number(BigInt.asIntN(32, address >> BigInt(bits - 32 * (word + 1)))),
  );
}

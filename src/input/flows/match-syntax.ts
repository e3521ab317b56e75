// The values of a match rule, as users type them.
import { InputError } from '../../common/errors.js';
import { suggest } from '../../common/suggest.js';
import { parsePrefix } from './addresses.js';
import type { Range } from './match.js';
import { PROTOCOL_NUMBERS, Protocol } from './protocols.js';

const PROTOCOL_ALIASES = new Map<string, number[]>([
  ['icmp6', [Protocol.icmpv6]],
  ['ipv6-icmp', [Protocol.icmpv6]],
  ['ping', [Protocol.icmp, Protocol.icmpv6]],
]);

/** RFC 2474 (class selectors), 2597 (assured forwarding), 3246 (ef), 5865 (va) and 8622 (le). */
const CODE_POINTS = new Map<string, number>([
  ...Object.entries({ be: 0, df: 0, le: 1, va: 44, ef: 46 }),
  ...[0, 1, 2, 3, 4, 5, 6, 7].map((level) => [`cs${level}`, 8 * level] as const),
  ...[1, 2, 3, 4].flatMap((level) => [1, 2, 3].map((drop) => [`af${level}${drop}`, 8 * level + 2 * drop] as const)),
]);

const plain = (value: string | number): string => String(value).trim().toLowerCase();

export function parseProtocol(value: string | number): number[] {
  const text = plain(value);
  if (/^\d+$/.test(text) && Number(text) <= 255) return [Number(text)];
  const number = PROTOCOL_NUMBERS.get(text);
  const numbers = number === undefined ? PROTOCOL_ALIASES.get(text) : [number];
  if (numbers) return [...numbers];
  const cure = /^[a-z]/.test(text) ? suggest(text, [...PROTOCOL_NUMBERS.keys()]) : 'write tcp, udp or 0 to 255';
  throw new InputError(`"${value}" is not an IP protocol; ${cure}`);
}

/** One number, or the two ends of a range, from 0 to `most`. */
export function parseRange(value: string | number, most: number): Range {
  const parts = /^(0x[\da-f]+|\d+)(?:\s*(?:[-–:]|\.\.)\s*(0x[\da-f]+|\d+))?$/.exec(plain(value));
  if (!parts) throw new InputError(`"${value}" is not a whole number or a range; write it like 22 or 10-20`);
  const [low, high] = [Number(parts[1]), Number(parts[2] ?? parts[1])];
  if (Math.max(low, high) > most) throw new InputError(`"${value}" is out of range; write a number from 0 to ${most}`);
  if (low > high) throw new InputError(`the range "${value}" runs backwards; write ${high}-${low}`);
  return [low, high];
}

export function parseDscp(value: string | number): Range {
  const text = plain(value);
  if (!/^[a-z]/.test(text)) return parseRange(value, 63);
  const point = CODE_POINTS.get(text);
  if (point !== undefined) return [point, point];
  throw new InputError(`"${value}" is not a DSCP; ${suggest(text, [...CODE_POINTS.keys()])}`);
}

/** Returns an address or a network in CIDR form as it is, or throws. */
export function checkPrefix(value: string): string {
  parsePrefix(value);
  return value.trim();
}

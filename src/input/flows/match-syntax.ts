// The values of a match rule, as users type them.
import { InputError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { suggest } from '../../common/suggest.js';
import { parseBytes } from '../../common/units.js';
import { parsePrefix } from './addresses.js';
import type { FlagTest, Range } from './match.js';
import { PROTOCOL_NUMBERS, Protocol, TcpFlag } from './protocols.js';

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

/** RFC 3168, section 5. */
const ECN_POINTS = new Map<string, Range>([
  ['not-ect', [0, 0]],
  ['ect', [1, 2]],
  ['ect0', [2, 2]],
  ['ect1', [1, 1]],
  ['ce', [3, 3]],
]);

const TCP_FLAGS = new Map<string, number>(Object.entries({ ...TcpFlag, push: TcpFlag.psh, reset: TcpFlag.rst }));
const FLAG_EXAMPLES = 'syn, syn+ack or syn+!ack';
const SIZE_EXAMPLES = '0-128, 1500 or 1000-';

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

export function parseEcn(value: string | number): Range {
  const text = plain(value)
    .replace(/[()]/g, '')
    .replace(/^not.?ect$/, 'not-ect');
  if (/^\d/.test(text)) return parseRange(value, 3);
  const points = ECN_POINTS.get(text);
  if (points) return [...points];
  throw new InputError(`"${value}" is not an ECN code point; ${suggest(text, [...ECN_POINTS.keys()])}`);
}

/** One size, a range that may be open at either end, or a bound such as <=128. */
export function parseSizes(value: string | number): Range {
  const text = plain(value);
  const [, sign, orEqual, bound] = /^([<>])(=?)(.+)$/.exec(text) ?? [];
  const size = (part: string): number => parseBytes(part.trim(), SIZE_EXAMPLES);
  const ends = text.split(/[-–:]|\.\./);
  if (ends.length > 2 || !/\d/.test(text)) {
    throw new InputError(`"${value}" is not a range of sizes; write it like ${SIZE_EXAMPLES}`);
  }
  const [from, to = from] = sign ? (sign === '<' ? ['', bound] : [bound, '']) : ends;
  const beyond = sign && !orEqual ? 1 : 0;
  const low = from ? size(from) + beyond : 0;
  const high = to ? size(to) - beyond : Math.max(low, LIMITS.packetBytes);
  // Most likely the list [0, 128], meant as a range.
  if (high < 1) throw new InputError(`no packet has "${value}" bytes; write a range like 0-128`);
  if (low > high) throw new InputError(`the range "${value}" runs backwards; write ${high}-${low}`);
  return [low, high];
}

/** Flags that must all be set, or clear after "!" or "not". "none" and a number give the whole byte. */
function parseFlagTest(text: string): FlagTest {
  if (text === 'none') return { mask: 0xff, set: 0 };
  if (/^(0x[\da-f]+|\d+)$/.test(text)) return { mask: 0xff, set: parseRange(text, 0xff)[0] };
  const terms = text
    .replace(/\btcp-|\band\b/g, ' ')
    .replace(/(?:\bnot\b|!)[\s-]*/g, ' !')
    .match(/[^\s+&,-]+/g);
  // YAML takes !ack at the start of a value for a tag, and leaves the value empty.
  if (!terms) throw new InputError(`a flag is missing; write it like ${FLAG_EXAMPLES}, and put "!ack" in quotes`);
  const test = { mask: 0, set: 0 };
  for (const term of terms) {
    const name = term.replace(/^!/, '');
    const flag = TCP_FLAGS.get(name);
    if (!flag) throw new InputError(`"${name}" is not a TCP flag; ${suggest(name, Object.keys(TcpFlag))}`);
    if (test.mask & flag) throw new InputError(`"${text}" names ${name} twice; write it like ${FLAG_EXAMPLES}`);
    test.mask |= flag;
    if (name === term) test.set |= flag;
  }
  return test;
}

/** Tests of which any may hold, between "|" or "or". */
export function parseTcpFlags(value: string | number): FlagTest[] {
  return plain(value)
    .split(/\|+|\bor\b/)
    .map((part) => parseFlagTest(part.trim()));
}

/** Returns an address or a network in CIDR form as it is, or throws. */
export function checkPrefix(value: string): string {
  parsePrefix(value);
  return value.trim();
}

// The options of one filter: tc-u32(8), tc-fw(8) and tc-matchall(8).

import { InputError } from '../../common/errors.js';
import { suggest } from '../../common/suggest.js';
import { parsePrefix } from '../../input/flows/addresses.js';
import { addressOf } from './patterns.js';
import { tcHex, tcId, tcNumber } from './units.js';
import { expand, type Statement, value, Words } from './words.js';

/** Some bits at an offset from the IP header, or with `isInner` from where a link has put the next header. */
export interface Key {
  readonly firstBit: number;
  readonly bits: number;
  readonly value: bigint;
  readonly mask: bigint;
  readonly isInner?: boolean;
}

export interface Selector {
  readonly place: string;
  readonly keys: Key[];
  handle?: string;
  mark?: { readonly value: number; readonly mask: number };
  classId?: number;
  /** The first names of its actions, and the device that one of them redirects to. */
  actions: string[];
  redirect?: string;
  /** Something that it asks which no capture shows. */
  unreadable?: string;
  /** The rest is of u32's hash tables. */
  divisor?: number;
  table?: string;
  bucket?: number;
  order?: number;
  link?: number;
  hash?: { readonly mask: number; readonly at: number };
  offset?: { readonly bytes: number; readonly eats: boolean };
}

type Place = readonly [firstBit: number, bits: number, value?: number, mask?: number];

const PORTS: Record<string, Place> = { src: [0, 16], dst: [16, 16] };
/** Where each named field lies. Those with a value take none. */
const HEADERS: Record<string, Record<string, Place>> = {
  ip: {
    src: [96, 32],
    dst: [128, 32],
    tos: [8, 8],
    dsfield: [8, 8],
    precedence: [8, 8],
    ihl: [0, 8],
    protocol: [72, 8],
    nofrag: [48, 16, 0, 0x3fff],
    firstfrag: [48, 16, 0x2000, 0x3fff],
    df: [48, 16, 0x4000, 0x4000],
    mf: [48, 16, 0x2000, 0x2000],
    sport: [160, 16],
    dport: [176, 16],
    icmp_type: [160, 8],
    icmp_code: [168, 8],
  },
  ip6: {
    src: [64, 128],
    dst: [192, 128],
    priority: [4, 8],
    protocol: [48, 8],
    flowlabel: [0, 32],
    sport: [320, 16],
    dport: [336, 16],
    icmp_type: [320, 8],
    icmp_code: [328, 8],
  },
  tcp: PORTS,
  udp: PORTS,
  icmp: { type: [0, 8], code: [8, 8] },
};
const WIDTHS = ['u32', 'u16', 'u8'];
const OPTIONS = [
  'match',
  'offset',
  'hashkey',
  'classid',
  'flowid',
  'divisor',
  'order',
  'link',
  'ht',
  'sample',
  'indev',
  'action',
  'police',
  'skip_hw',
  'skip_sw',
];
const SHOWN_OPTIONS = ['fh', 'handle', 'key', 'bkt', 'mark', 'input', 'terminal', 'in_hw', 'not_in_hw', 'in_hw_count'];
const SHOWN_KEY = /^([\da-f]{1,8})\/([\da-f]{1,8})$/;
const IPV4_HEADER_BYTES = 20;

/** A u32 handle is TABLE:BUCKET:NODE, and any part may be missing. */
export function handleParts(text = ''): (number | undefined)[] {
  return text.split(':').map((part) => (part ? tcHex(part) : undefined));
}

export function markOf(text: string): Selector['mark'] {
  const [mark, mask = '0xffffffff'] = text.split('/');
  return { value: tcNumber(mark), mask: tcNumber(mask) };
}

/** The lowest bit of a mask, by which the kernel divides a hash key. */
export const lowestBit = (mask: number): number => (mask & -mask) >>> 0 || 1;

export function selectorOf({ place, options, id, verb }: Statement): Selector {
  const selector: Selector = { place, keys: [], actions: [], handle: id };
  const words = new Words(options);
  const known = verb === 'shown' ? [...OPTIONS, ...SHOWN_OPTIONS] : OPTIONS;
  while (words.peek() !== undefined) {
    const word = words.next();
    const option = expand(word, known);
    if (option === 'match' && verb === 'shown' && !SHOWN_KEY.test(words.peek() ?? ''))
      throw new InputError('"tc -p" does not print all that a filter matches; save the filters without -p');
    if (option === 'match') readMatch(words, selector);
    else if (option === 'mark') selector.mark = { value: value.number(words), mask: tcHex(words.next()) };
    else if (option === 'classid' || option === 'flowid')
      selector.classId = idOf(words.take(/^[\da-fx:]+$/i) ?? (verb === 'shown' ? ':' : words.next()));
    else if (option === 'fh' || option === 'handle') selector.handle = words.next();
    else if (option === 'divisor') selector.divisor = value.count(words);
    else if (option === 'order') selector.order = value.number(words);
    else if (option === 'link') [selector.link] = handleParts(words.next());
    else if (option === 'ht') selector.table = words.peek() === 'divisor' ? undefined : words.next();
    else if (option === 'sample') selector.bucket = readSample(words, place);
    else if (option === 'hashkey') selector.hash = readHash(words);
    else if (option === 'offset') readOffset(words, selector);
    else if (option === 'indev' || option === 'input')
      selector.unreadable = `the device that a packet came from (${[words.take(/^dev$/), words.next()].at(-1)})`;
    else if (option === 'bkt' || option === 'in_hw_count') words.next();
    else if (option === 'action' || option === 'police') readAction(option, words, selector);
    else if (!option) throw new InputError(`a filter has no option "${word}"; ${suggest(word, OPTIONS)}`);
  }
  return selector;
}

/** An id with no colon is one hexadecimal number. */
const idOf = (text: string): number => (text.includes(':') ? tcId(text) : tcHex(text));

function readMatch(words: Words, selector: Selector): void {
  const word = words.next();
  const [, shownValue, shownMask] = SHOWN_KEY.exec(word) ?? [];
  const header = Object.hasOwn(HEADERS, word) ? HEADERS[word] : undefined;
  const numbers = (bits: number): Pick<Key, 'value' | 'mask'> => {
    const texts = [words.next(), words.next()];
    const [number, mask] = [tcNumber(texts[0]), tcHex(texts[1])];
    if (number < 0 || Math.max(number, mask) >= 2 ** bits)
      throw new InputError(`"${texts.join(' ')}" does not fit in ${bits} bits; correct the value or the mask`);
    return { value: BigInt(number), mask: BigInt(mask) };
  };
  let key: Key;
  if (word === 'mark') {
    selector.mark = { value: value.number(words), mask: tcHex(words.next()) };
    return;
  }
  if (word === 'ether') {
    selector.unreadable = `the Ethernet address ${words.next()} ${words.next()}`;
    return;
  }
  if (shownValue) key = { firstBit: 0, bits: 32, value: BigInt(tcHex(shownValue)), mask: BigInt(tcHex(shownMask)) };
  else if (WIDTHS.includes(word)) key = { firstBit: 0, bits: Number(word.slice(1)), ...numbers(Number(word.slice(1))) };
  else if (header) {
    const [name, names] = [words.next(), Object.keys(header)];
    if (!names.includes(name)) throw new InputError(`"match ${word}" has no field "${name}"; ${suggest(name, names)}`);
    const [firstBit, bits, fixed, mask = 0] = header[name];
    const isAddress = bits >= 32 && name !== 'flowlabel';
    const asked =
      fixed !== undefined
        ? { value: BigInt(fixed), mask: BigInt(mask) }
        : isAddress
          ? networkOf(words.next(), bits)
          : numbers(bits);
    key = { firstBit, bits, ...asked, isInner: !word.startsWith('ip') };
  } else {
    throw new InputError(
      `u32 cannot match "${word}"; ${suggest(word, [...WIDTHS, ...Object.keys(HEADERS), 'mark', 'ether'])}`,
    );
  }
  if (words.take(/^at$/)) {
    const [, inner, offset] = /^(nexthdr\+)?(.*)$/s.exec(words.next()) ?? [];
    key = { ...key, firstBit: 8 * tcNumber(offset || words.next()), isInner: Boolean(inner) };
  }
  selector.keys.push(key);
}

/** tc also takes 10.1/16, and a mask in place of a length. */
function networkOf(text: string, bits: number): Pick<Key, 'value' | 'mask'> {
  if (/^(any|all|default)$/.test(text)) return { value: 0n, mask: 0n };
  const [address, length] = text.split('/');
  const whole = bits === 32 ? address + '.0'.repeat(Math.max(0, 4 - address.split('.').length)) : address;
  const isMask = length?.includes('.');
  const { words, masks } = parsePrefix(length === undefined || isMask ? whole : `${whole}/${length}`);
  if (32 * words.length !== bits)
    throw new InputError(`"${text}" is of the other IP version; use "match ${bits === 32 ? 'ip6' : 'ip'}"`);
  return { value: addressOf(words), mask: addressOf(isMask ? parsePrefix(length).words : masks) };
}

function readSample(words: Words, place: string): number {
  const sample: Selector = { place, keys: [], actions: [] };
  readMatch(words, sample);
  const divisor = words.take(/^divisor$/) ? value.count(words) : 256;
  const [{ value: bits = 0n, mask = 0n } = {}] = sample.keys;
  return Number(((bits & mask) / (mask & -mask || 1n)) % BigInt(divisor));
}

function readHash(words: Words): Selector['hash'] {
  const hash = { mask: 0, at: 0 };
  for (let key = words.take(/^(mask|at)$/); key; key = words.take(/^(mask|at)$/)) {
    if (key === 'mask') hash.mask = tcHex(words.next());
    else hash.at = value.integer(words);
  }
  return hash;
}

function readOffset(words: Words, selector: Selector): void {
  const given: Record<string, number> = { plus: 0, at: 0, mask: 0, shift: 0, eat: 0 };
  const keys = /^(plus|at|mask|shift|eat)$/;
  for (let key = words.take(keys); key; key = words.take(keys))
    given[key] = key === 'eat' ? 1 : key === 'mask' ? tcHex(words.next()) : value.integer(words);
  const isHeaderLength = given.at === 0 && given.mask === 0x0f00 && given.shift === 6;
  if (given.mask && !isHeaderLength) selector.unreadable = 'an offset that is not the length of the IP header';
  selector.offset = { bytes: (given.plus + (given.mask && IPV4_HEADER_BYTES) + 3) & ~3, eats: given.eat === 1 };
}

function readAction(option: string, words: Words, selector: Selector): void {
  const all = words.takeAll(/^(?!(action|flowid|classid|match)$)./);
  const kind = option === 'police' ? option : (all[0] ?? option);
  if (kind === 'mirred' && all.includes('redirect')) selector.redirect = all[all.indexOf('dev') + 1];
  else if (!/^(ok|pass)$/.test(all.slice(+(kind === 'gact')).join(' '))) selector.actions.push(kind);
}

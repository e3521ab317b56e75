// Turns what "tc -j ... show" prints into the lines that it prints without -j.

import { InputError } from '../../common/errors.js';
import { isRecord } from '../document.js';

type Entry = Record<string, unknown>;

export interface Line {
  readonly line: number;
  readonly text: string;
}

const DEEPEST = 32;
/** Counters, and what the head of a line has said already. */
const NO_OPTION =
  /^(@|class|kind|handle|dev|root|parent|leaf|refcnt|protocol|pref|chain|options|stab|offloaded|x?stats|bytes|packets|drops|overlimits|requeues|backlog|qlen|lended|borrowed|giants|c?tokens|\w+_cell|mpu_\w+)$/;
const IN_BYTES_A_SECOND = /^(rate|ceil|peakrate|bandwidth)$/;
/** The keys that the text has under another name, or not at all. */
const WORDS: Record<string, string> = {
  ht_divisor: 'divisor',
  key_ht: 'key ht',
  hash_mask: 'hash mask',
  hash_off: 'at',
  'loss-random': 'loss',
};

/** The lines of a text, in which each JSON value has given way to the lines that it stands for. */
export function linesOf(text: string, file: string): Line[] {
  const lines: Line[] = [];
  const source = text.split('\n');
  for (let index = 0; index < source.length; index++) {
    if (!/^\s*(\[\s*([{\]]|$)|\{)/.test(source[index])) {
      lines.push({ line: index + 1, text: source[index] });
      continue;
    }
    const { data, last } = parseFrom(source, index, file);
    for (const entry of entriesOf(data)) lines.push({ line: Number(entry['@']), text: textOf(entry) });
    index = last;
  }
  return lines;
}

/** tc repeats the key "match", and leaves bare strings in the objects of offsets. Each object is given its line as "@". */
function parseFrom(source: readonly string[], first: number, file: string): { data: unknown; last: number } {
  let [json, depth, matches, last] = ['', 0, 0, first - 1];
  do {
    json += source[++last].replace(/,?\s*"\s+(?:offset|eat) "|"(?:[^"\\]|\\.)*"|[[\]{}]/g, (token) => {
      depth += +/^[[{]/.test(token) - +/^[\]}]/.test(token);
      if (depth > DEEPEST)
        throw new InputError(`${file}:${last + 1}: this nests too deep to be from tc; check the file`);
      if (token === '{') return `{"@":${last + 1},`;
      if (/^,?\s*"\s+(offset|eat) "$/.test(token))
        return `${token.startsWith(',') ? ',' : ''}"${token.match(/\w+/)}":true`;
      return token === '"match"' ? `"match ${matches++}"` : token;
    });
  } while (depth > 0 && last + 1 < source.length);
  try {
    return { data: JSON.parse(`[${json.replace(/,\s*\}/g, '}').replace(/\]\s*\[/g, '],[')}]`), last };
  } catch {
    throw new InputError(`${file}:${first + 1}: this JSON is broken or cut short; save it again, or without -j`);
  }
}

function entriesOf(data: unknown): Entry[] {
  if (isRecord(data) && typeof (data.kind ?? data.class) === 'string') return [data];
  return typeof data === 'object' && data ? Object.values(data).flatMap(entriesOf) : [];
}

function textOf(entry: Entry): string {
  const { kind = entry.class, handle, options, stab } = entry;
  const pairs = (...keys: string[]): string[] =>
    keys.flatMap((key) => (entry[key] === undefined ? [] : `${key} ${entry[key]}`));
  const head =
    'pref' in entry
      ? ['filter', ...pairs('dev', 'parent', 'protocol', 'pref'), kind, ...pairs('chain')]
      : [entry.class ? 'class' : 'qdisc', kind, handle, ...pairs('dev', 'parent'), entry.root ? 'root' : ''];
  const own = entry.class ? Object.entries(entry).filter(([key]) => !NO_OPTION.test(key)) : [];
  const words = [...own, ...(isRecord(options) ? Object.entries(options) : [])].map(([key, value]) =>
    wordsOf(key.trim(), value),
  );
  const table = isRecord(stab) ? ['stab', ...Object.entries(stab).map(([key, value]) => wordsOf(key, value))] : [];
  return [...head, ...table, ...words].join(' ');
}

function wordsOf(key: string, value: unknown): string {
  if (key === '@' || value === false) return '';
  const name = Object.hasOwn(WORDS, key) ? WORDS[key] : key.replace(/^offset_/, '').replace(/^off$/, 'at');
  if (value === true || value === null) return name;
  if (key === 'actions' && Array.isArray(value)) return value.filter(isRecord).map(actionOf).join(' ');
  if (key === 'default' && typeof value === 'number') return `default ${value.toString(16)}`;
  if (Array.isArray(value)) return `${name} ${value.join(' ')}`;
  if (!isRecord(value))
    return `${name} ${IN_BYTES_A_SECOND.test(key) && typeof value === 'number' ? value * 8 : value}`;
  if (key.startsWith('match ')) return `match ${value.value}/${value.mask} at ${value.offmask ?? ''}${value.off}`;
  if (key === 'mark') return `mark ${value.value} ${value.mask}`;
  if (key === 'fw') return `handle ${value.mark}${value.mask ? `/${value.mask}` : ''}`;
  if (key === 'delay') return `delay ${value.delay}s ${value.jitter ? `${value.jitter}s` : ''}`;
  if (key === 'rate') return `rate ${Number(value.rate) * 8} ${value.packetoverhead || ''}`;
  const percent = (part: unknown): string => (part ? `${Number(part) * 100}%` : '');
  const part = value[name];
  return part === undefined ? name : `${name} ${percent(part) || '0%'} ${percent(value.correlation)}`;
}

function actionOf({ kind, mirred_action: action, direction, to_dev: device }: Entry): string {
  return kind === 'mirred' ? `action mirred ${direction} ${action} dev ${device}` : `action ${kind}`;
}

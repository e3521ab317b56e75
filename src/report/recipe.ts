// What it takes to reproduce a result.

import { stringify } from 'yaml';
import { formatCount, printable } from '../common/format.js';
import type { HashedFile } from '../common/stored.js';
import type { Result } from '../run/result.js';
import type { Recipe } from './chapter.js';

const MOST_SOURCE_CHARACTERS = 50_000;
const MOST_FILES = 200;
const MOST_DEPTH = 12;

/** One word of a POSIX shell command. Characters that cannot be shown go in as octal escapes. */
export function shellWord(word: string): string {
  if (/^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", "'\\''")}'`;
  const octal = (byte: number): string => `\\${byte.toString(8).padStart(3, '0')}`;
  return `$'${word.replace(/[^ -~]|['\\]/gu, (character) => [...new TextEncoder().encode(character)].map(octal).join(''))}'`;
}

/** A copy in which no list has more than `most` items. */
function abridged(value: unknown, most: number, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (depth === MOST_DEPTH) return '…';
  const inner = (item: unknown): unknown => abridged(item, most, depth + 1);
  if (!Array.isArray(value)) return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item)]));
  const more = value.length > most ? [`… and ${formatCount(value.length - most)} more`] : [];
  return [...value.slice(0, most).map(inner), ...more];
}

export function sourceOf(title: string, data: unknown): Recipe['source'] {
  const whole = abridged(data ?? null, Infinity);
  const isLong = JSON.stringify(whole).length > MOST_SOURCE_CHARACTERS;
  const yaml = stringify(isLong ? abridged(data, 20) : whole, { lineWidth: 0 }).trimEnd();
  const text = isLong ? yaml.slice(0, MOST_SOURCE_CHARACTERS) : yaml;
  return {
    title: isLong ? `${title}, abridged; the JSON result has it whole` : title,
    text: text.split('\n').map(printable).join('\n'),
  };
}

export function fileFacts(files: HashedFile[]): Recipe['facts'] {
  const facts = files
    .slice(0, MOST_FILES)
    .map(({ path, sha256 }) => ['Input', sha256 ? `${path} (SHA-256 ${sha256})` : path] as const);
  return files.length > MOST_FILES ? [...facts, ['Input', `and ${files.length - MOST_FILES} more`]] : facts;
}

export function recipeOf({ fairlink, command, scenario, seed, files }: Result['provenance']): Recipe {
  return {
    command: command && ['fairlink', ...command].map(shellWord).join(' '),
    facts: [['Version', `fairlink ${fairlink}`], ['Seed', String(seed)], ...fileFacts(files)],
    source: sourceOf('Resolved scenario', scenario),
  };
}

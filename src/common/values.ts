// The pieces that the schemas are built from.
import * as z from 'zod';
import { InputError } from './errors.js';
import { LIMITS } from './limits.js';
import { suggest } from './suggest.js';
import { parseBuffer, parseBytes, parseRate, parseTime } from './units.js';

/** A string or number, read by a function that throws an InputError. `wanted` ends the advice "write ...". */
export function readBy<T>(read: (text: string) => T, wanted: string): z.ZodType<T, string | number> {
  return z
    .union([z.string(), z.number()], { error: (issue) => `${shortfall(issue.input)}; write ${wanted}` })
    .transform((value, context) => {
      try {
        return read(String(value));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        context.issues.push({ code: 'custom', message: error.message, input: value });
        return z.NEVER;
      }
    });
}

function shortfall(input: unknown): string {
  if (input === undefined) return 'this is missing';
  return input === null ? 'this has no value' : 'this must be a single value';
}

/** A map that refuses unknown keys, and suggests the key that was meant. */
export function map<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const keys = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== 'unrecognized_keys') {
        return `this ${issue.input === undefined ? 'is missing; it takes' : 'must be a map with'} the keys ${keys.join(', ')}`;
      }
      const [key] = issue.keys;
      const cure = /^\d/.test(key) ? 'inside { } a comma ends a value, so write a decimal point' : suggest(key, keys);
      return `unknown key "${key}"; ${cure}`;
    },
  });
}

/** A list, or a single item that stands for a list of one. */
export function oneOrMore<Item extends z.ZodType>(
  item: Item,
): z.ZodType<z.output<Item>[], z.input<Item> | z.input<Item>[]> {
  return z.union([z.array(item).min(1, 'this list is empty; add an item'), item.transform((one) => [one])]);
}

/** One of some words, in any letter case. */
export function word<const Word extends string>(
  words: readonly Word[],
  what: string,
): z.ZodType<Word, string | number> {
  return readBy((text) => {
    const found = words.find((each) => each.toLowerCase() === text.trim().toLowerCase());
    if (found === undefined) throw new InputError(`unknown ${what} "${text}"; ${suggest(text, words)}`);
    return found;
  }, `it like ${words[0]}`).meta({ examples: [...words] });
}

/** A number for which `accept` holds, as `range` puts it in words. A decimal comma and a percent sign are understood. */
export function number(accept: (value: number) => boolean, range: string): z.ZodType<number, string | number> {
  return readBy((text) => {
    const parts = /^\s*([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)\s*(%?)\s*$/i.exec(text);
    if (/^\s*[1-9]\d{0,2},\d{3}\b/.test(text))
      throw new InputError(`the comma in "${text}" is ambiguous; leave it out or use a point`);
    const value = parts ? Number(parts[1].replace(',', '.')) / (parts[2] ? 100 : 1) : NaN;
    if (!Number.isFinite(value) || !accept(value)) throw new InputError(`"${text}" will not do; write ${range}`);
    return value;
  }, range);
}

export function whole(least: number, most = Number.MAX_SAFE_INTEGER): z.ZodType<number, string | number> {
  const range = most < Number.MAX_SAFE_INTEGER ? `from ${least} to ${most}` : `of ${least} or more`;
  return number((value) => Number.isInteger(value) && value >= least && value <= most, `a whole number ${range}`);
}

export const positive = number((value) => value >= 1e-9 && value <= 1e15, 'a number above 0, from 1e-9 to 1e15');
export const probability = number((value) => value >= 0 && value <= 1, 'a number from 0 to 1, or a percentage');
export const formatVersion = number((value) => value === 1, '1, or upgrade fairlink to read a later format').optional();
export const flag = z.boolean('write true or false');
export const text = readBy((value) => {
  if (value.trim() === '') throw new InputError('this is empty; write some text');
  return value;
}, 'some text');

export const rate = readBy(parseRate, 'it like 10mbit');
export const time = readBy(parseTime, 'it like 20ms');
export const span = readBy((value) => {
  const ns = parseTime(value);
  if (ns < 1) throw new InputError(`"${value}" is too short; write a time of 1ns or more`);
  return ns;
}, 'it like 20ms');
export const buffer = readBy(parseBuffer, 'it like 100p or 64kB');

export function readSize(value: string, least = 1, most: number = LIMITS.packetBytes): number {
  const size = parseBytes(value);
  if (size < least || size > most)
    throw new InputError(`"${value}" will not do; write a size from ${least} to ${most} bytes`);
  return size;
}

export function bytes(least?: number, most?: number): z.ZodType<number, string | number> {
  return readBy((value) => readSize(value, least, most), 'it like 1500');
}

// Quantities as tc(8) reads them, which is not as a scenario does. They come out in bit/s, bytes and ns.

import { InputError } from '../../common/errors.js';

const POWERS = ['', 'k', 'm', 'g', 't'];
const NS_IN = new Map(Object.entries({ '': 1e3, s: 1e9, ms: 1e6, us: 1e3, ns: 1 }));

function quantity(text: string, kind: string, scaleOf: (unit: string) => number | undefined): number {
  const [, digits, unit = ''] = /^(\d+(?:\.\d*)?(?:e[+-]?\d{1,2})?|\.\d+)([a-z%]*)$/.exec(text.toLowerCase()) ?? [];
  const value = Number(digits) * (scaleOf(unit) ?? NaN);
  if (!(value <= 1e15)) throw new InputError(`"${text}" is not ${kind}`);
  return Number(value.toPrecision(15));
}

/** The kernel keeps whole bytes a second. */
export function tcRate(text: string): number {
  const rate = quantity(text, 'a rate that can be read; write it like 10mbit or 500kbit', (unit) => {
    const [known, prefix = '', binary, base] = /^(?:([kmgt])(i)?)?(bit|bps)$/.exec(unit || 'bit') ?? [];
    return known ? (binary ? 1024 : 1000) ** POWERS.indexOf(prefix) * (base === 'bps' ? 8 : 1) : undefined;
  });
  return 8 * Math.floor(rate / 8);
}

/** A size may have that of a cell after it, as in 1600b/8. */
export function tcSize(text: string): number {
  const size = quantity(text.replace(/\/\d+$/, ''), 'a size; write it like 1600 or 15k', (unit) => {
    const [known, prefix, base] = /^([kmg]?)(b|bit|)$/.exec(unit) ?? [];
    return known === undefined ? undefined : 1024 ** POWERS.indexOf(prefix) / (base === 'bit' ? 8 : 1);
  });
  if (size >= 2 ** 32) throw new InputError(`"${text}" is too large; tc takes sizes below 4gb`);
  return Math.floor(size);
}

export function tcTime(text: string): number {
  return Math.round(quantity(text, 'a time; write it like 50ms', (unit) => NS_IN.get(unit.replace(/secs?$/, 's'))));
}

export function tcPercent(text: string): number {
  const part = quantity(text, 'a percentage; write it like 0.5%', (unit) => (/^%?$/.test(unit) ? 0.01 : undefined));
  if (part > 1) throw new InputError(`"${text}" is over 100%; lower it`);
  return part;
}

/** As in C: 0x1f is hexadecimal and 017 octal. "show" puts a p after a count of packets. */
export function tcNumber(text: string): number {
  const [, sign, digits] = /^(-?)(0x[\da-f]{1,8}|0[0-7]{0,11}|[1-9]\d{0,9})p?$/i.exec(text) ?? [];
  if (!digits) throw new InputError(`"${text}" is not a whole number; write it like 100 or 0x64`);
  return (sign ? -1 : 1) * Number(digits.replace(/^0(?=\d)/, '0o'));
}

export function tcHex(text: string): number {
  if (!/^(0x)?[\da-f]{1,8}$/i.test(text)) throw new InputError(`"${text}" is not hexadecimal; write it like 1a`);
  return Number.parseInt(text, 16);
}

/** A class id or a qdisc's handle as one number, of which the major part is the upper 16 bits. */
export function tcId(text: string): number {
  const parts = /^(?:(?:0x)?0*([\da-f]{1,4}))?:(?:(?:0x)?0*([\da-f]{1,4}))?$/i.exec(text);
  if (!parts) throw new InputError(`"${text}" is not a class id; write it like 1:10, each part hexadecimal up to ffff`);
  return tcHex(parts[1] ?? '0') * 0x10000 + tcHex(parts[2] ?? '0');
}

export const minorOf = (id: number): number => id % 0x10000;
export const handleOf = (id: number): number => id - minorOf(id);

export function idText(id: number): string {
  return `${Math.floor(id / 0x10000).toString(16)}:${minorOf(id) ? minorOf(id).toString(16) : ''}`;
}

function inLargestUnit(value: number, units: readonly string[]): string {
  const step = units.findLastIndex((_, power) => value % 1000 ** power === 0);
  return `${value / 1000 ** step}${units[step]}`;
}

/** These two lose nothing, and mean the same to tc and in a scenario. */
export const rateText = (rate: number): string => inLargestUnit(Math.round(rate), ['bit', 'kbit', 'mbit', 'gbit']);
export const timeText = (ns: number): string => inLargestUnit(Math.round(ns), ['ns', 'us', 'ms', 's']);

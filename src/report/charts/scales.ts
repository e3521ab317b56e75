// Scales that fit their data, with units on their ticks or in their label.
import type { ScaleOptions } from '@observablehq/plot';
import { formatBytes, formatCount, formatRate, formatTime } from '../../common/format.js';
import { type Quantity, rounded, type Unit } from './figure.js';

/** Each is a thousand times the one before. */
const MULTIPLES: Partial<Record<Unit, string[]>> = {
  ns: ['ns', 'µs', 'ms', 's'],
  bytes: ['B', 'kB', 'MB', 'GB', 'TB'],
  'bit/s': ['bit/s', 'kbit/s', 'Mbit/s', 'Gbit/s', 'Tbit/s'],
};
/** Values that differ by more than this factor get a log scale. */
const WIDE = 40;
/** What is smaller still is rounding error, and is drawn at the foot of the scale. */
const WIDEST = 1e15;

export interface Fitted {
  readonly label: string;
  readonly options: ScaleOptions & { readonly domain: readonly number[] };
  /** Where to draw a value. A log scale keeps a place for zero below its least tick. */
  place(value: number): number;
  /** Where a log scale breaks off, if it has a place for zero. */
  readonly breakAt?: number;
}

function plain(value: number): string {
  return Math.abs(value) >= 1e4 && Number.isInteger(value) ? formatCount(value) : String(rounded(value, 10));
}

export function formatValue(value: number, unit: Unit): string {
  if (value < 0) return `-${formatValue(-value, unit)}`;
  if (unit === 'ns') return formatTime(value).replace('us', 'µs');
  if (unit === 'bytes') return formatBytes(value);
  if (unit === 'bit/s') return formatRate(value);
  if (unit === 'percentile') return `${rounded(100 - rounded(100 / value, 2), 12)}%`;
  return plain(value >= 1000 ? Math.round(value) : rounded(value));
}

function multipleOf(value: number, unit: Unit): { name?: string; size: number } {
  const names = MULTIPLES[unit] ?? [];
  const step = Math.max(0, Math.min(names.length - 1, Math.floor(Math.log10(value) / 3)));
  return { name: names[step], size: 1000 ** step };
}

/** A value in full, where `formatValue` would round it or change to minutes. */
export function formatExactly(value: number, unit: Unit): string {
  if (unit === 'percentile') return formatValue(value, unit);
  const { name, size } = multipleOf(Math.abs(value), unit);
  return name && value !== 0 ? `${plain(rounded(value / size, 7))} ${name}` : plain(value);
}

/** Writes times in full and all in one unit, that of `usualNs`, so that they can be compared at a glance. */
export function timesAlike(usualNs: number): (ns: number) => string {
  const { name = '', size } = multipleOf(Math.max(1, usualNs), 'ns');
  return (ns) => (ns === 0 ? '0' : `${Number((ns / size).toFixed(4))} ${name.replace('µ', 'u')}`);
}

export function extent(values: readonly number[]): [least: number, most: number] {
  return [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
}

export function linearScale({ label, unit }: Quantity, domain: readonly [number, number], ticks: number): Fitted {
  const { name, size } = multipleOf(Math.max(...domain.map(Math.abs)) / 2, unit);
  const tickFormat = (value: number): string => (unit === 'count' && value % 1 !== 0 ? '' : plain(value / size));
  return {
    label: name ? `${label} (${name})` : label,
    options: { domain, ticks, tickFormat },
    place: (value) => value,
  };
}

/** Powers of ten, with steps between them if they are few and some left out if they are many. */
function logTicks(from: number, to: number, most: number, between: boolean): number[] {
  const decades = Math.log10(to / from);
  const stride = Math.max(1, Math.ceil(decades / most));
  const steps = between && decades * 3 <= most ? [1, 2, 5] : [1];
  const ticks: number[] = [];
  for (let power = Math.floor(Math.log10(from)); power <= Math.log10(to) + 1e-9; power += stride) {
    ticks.push(...steps.map((step) => rounded(step * 10 ** power)));
  }
  return ticks.filter((tick) => tick >= from && tick <= to);
}

export function logScale({ label, unit }: Quantity, values: readonly number[], mostTicks: number): Fitted {
  const isTail = unit === 'percentile';
  const [smallest, most] = extent(values.filter((value) => value > 0));
  const least = Math.max(smallest, most / WIDEST);
  const decade = 10 ** Math.floor(Math.log10(least));
  const from = isTail ? 1 : rounded(decade * ([5, 2].find((step) => step * decade <= least) ?? 1));
  const to = isTail ? Math.max(10, most) : most * 1.3;
  const zero = values.some((value) => value <= 0) ? from / (to / from) ** 0.12 : undefined;
  const ticks = logTicks(from, to, mostTicks, !isTail);
  if (isTail && Math.log10(to) < 0.7 * mostTicks) ticks.splice(1, 0, 2);
  return {
    label: isTail ? label : `${label} (log scale)`,
    options: {
      type: 'log',
      domain: [zero ?? from, to],
      ticks: zero ? [zero, ...ticks] : ticks,
      tickFormat: (value: number) => (value === zero ? '0' : formatExactly(value, unit)),
    },
    place: (value) => (value <= 0 ? (zero ?? from) : Math.max(value, from)),
    breakAt: zero && Math.sqrt(zero * from),
  };
}

export function isWide(values: readonly number[]): boolean {
  const [least, most] = extent(values.filter((value) => value > 0));
  return most / least > WIDE;
}

/** A scale for `values`. A linear one starts at zero, and either has room for `reach`. */
export function fitScale(quantity: Quantity, values: readonly number[], ticks: number, reach: number[] = []): Fitted {
  if (quantity.mayBeLog && isWide(values)) {
    const [, most] = extent(values);
    return logScale(quantity, [...values, ...reach.filter((value) => value > most)], ticks * 1.5);
  }
  const [low, high] = extent([0, ...values, ...reach]);
  const scale = linearScale(quantity, [low, high > low ? high : 1], ticks);
  return { ...scale, options: { ...scale.options, nice: low === 0 && Math.round(ticks) } };
}

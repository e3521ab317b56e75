// The imported scenario as YAML that people will read and edit.

import { fileName, printable } from '../../common/format.js';
import { isRecord } from '../document.js';
import type { Branch } from './branch.js';
import { rateText, timeText } from './units.js';

const WIDTH = 118;

/** Text as comment lines, of YAML or of a shell. */
export function comment(text: string, hanging = ''): string[] {
  const lines = printable(text).match(new RegExp(`\\S.{0,${WIDTH - 3 - hanging.length}}(?= |$)|\\S+`, 'gu')) ?? [''];
  return lines.map((line, index) => `# ${index > 0 ? hanging : ''}${line}`.trimEnd());
}

/** A value on one line. A list of one is written as that one. */
export function inline(value: unknown): string {
  if (Array.isArray(value)) return value.length === 1 ? inline(value[0]) : `[${value.map(inline).join(', ')}]`;
  if (isRecord(value)) {
    const pairs = Object.entries(value).flatMap(([key, each]) => (each === undefined ? [] : `${key}: ${inline(each)}`));
    return pairs.length > 0 ? `{ ${pairs.join(', ')} }` : '{}';
  }
  const isPlain =
    typeof value !== 'string' || (/^\w[\w./+-]*$/.test(value) && !/^(true|false|null|y|n|yes|no|on|off)$/i.test(value));
  return isPlain ? String(value) : printable(JSON.stringify(value));
}

function written({ rate, ceil, delay, ...others }: Branch['keys']): Record<string, unknown> {
  return { rate: rate && rateText(rate), ceil: ceil && rateText(ceil), ...others, delay: delay && timeText(delay) };
}

export function flowLines({ name, places, keys, children }: Branch, prefix: string, indent: string): string[] {
  const from = places.length > 0 ? `  # ${printable([...new Set(places.map(fileName))].join(', '))}` : '';
  const lines = Object.entries(written(keys)).flatMap(([key, value]) => {
    if (value === undefined) return [];
    const isLong = key === 'match' && Array.isArray(value) && value.length > 1;
    return isLong ? ['match:', ...value.map((rule) => `  - ${inline(rule)}`)] : `${key}: ${inline(value)}`;
  });
  return [
    `${indent}- name: ${inline(prefix + name)}${from}`,
    ...[...lines, ...(children.length > 0 ? ['flows:'] : [])].map((line) => `${indent}  ${line}`),
    ...children.flatMap((child) => flowLines(child, prefix, `${indent}    `)),
  ];
}

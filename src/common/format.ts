// Quantities as people read them.

function scale(value: number, units: readonly string[]): string {
  let step = 0;
  let scaled = value;
  for (; step < units.length - 1 && Math.abs(scaled) >= 999.5; step++) scaled /= 1000;
  return `${Number(scaled.toPrecision(3))} ${units[step]}`;
}

export function formatTime(ns: number): string {
  const seconds = ns / 1e9;
  if (Math.abs(ns) < 0.5) return '0';
  if (seconds >= 365.25 * 86400) return scale(seconds / (365.25 * 86400), ['years']);
  if (seconds >= 2 * 86400) return scale(seconds / 86400, ['days']);
  if (seconds >= 7200) return scale(seconds / 3600, ['h']);
  if (seconds >= 999.5) return scale(seconds / 60, ['min']);
  return scale(ns, ['ns', 'us', 'ms', 's']);
}

export function formatRate(bitsPerSecond: number): string {
  return scale(bitsPerSecond, ['bit/s', 'kbit/s', 'Mbit/s', 'Gbit/s', 'Tbit/s']);
}

export function formatBytes(bytes: number): string {
  return scale(bytes, ['B', 'kB', 'MB', 'GB', 'TB']);
}

/** A whole number with thousands separators. Intl would cost a small run more time than its scheduling. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** "1 packet", "1,200 packets". */
export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatPercent(fraction: number): string {
  return `${Number((fraction * 100).toPrecision(3))}%`;
}

export const FORMATS = {
  ns: formatTime,
  'bit/s': formatRate,
  count: formatCount,
  part: formatPercent,
  index: (index: number): string => index.toFixed(3),
};

/** "a, b and c". */
export function list(items: readonly string[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;
}

/** The first few, and how many more there are. */
export function someOf(names: readonly string[], most = 5): string {
  return list(names.length > most ? [...names.slice(0, most), `${names.length - most} more`] : names);
}

/** An empty line parts them, and each comes as one line. */
export function paragraphsOf(text: string): string[] {
  return text
    .split(/\n\s*\n/)
    .map((paragraph) => paragraph.trim().replace(/\s+/g, ' '))
    .filter(Boolean);
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** The last part of a path. */
export function fileName(path: string): string {
  return path.replace(/^.*[\\/]/s, '');
}

/** Users' text made safe for a terminal: control and direction characters are shown as escapes. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

const FORMULA = /^'*[=+\-@\t\r]/;

/** Users' text as one CSV field. An apostrophe goes before what a spreadsheet would run as a formula. */
export function csvText(text: string): string {
  const inert = FORMULA.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** Takes off the apostrophe that `csvText` added. */
export function fromCsvText(field: string): string {
  return field.startsWith("'") && FORMULA.test(field) ? field.slice(1) : field;
}

import { printable } from '../../common/format.js';
import type { Table } from '../chapter.js';

type Rows = readonly (readonly string[] | string)[];

const GAP = 2;
/** Text is no wider than this, however wide the terminal. */
export const PROSE_WIDTH = 100;

/** A table and its notes, with its names to the left. */
export function tableLines({ headings, nameColumns, rows, notes }: Table, width: number): string[] {
  const all = [headings, ...rows];
  const widthOf = (column: number): number =>
    all.reduce((most, row) => (typeof row === 'string' ? most : Math.max(most, row[column].length)), 0);
  const widths = headings.slice(0, nameColumns).map((_, column) => widthOf(column));
  const padded = all.map((row) =>
    typeof row === 'string' ? row : row.map((cell, column) => cell.padEnd(widths[column] ?? 0)),
  );
  return [
    ...fitColumns(padded, width, nameColumns),
    ...notes.flatMap((note) => wrap(note, Math.min(width, PROSE_WIDTH))),
  ];
}

/** As `alignColumns`, within `width`. Columns that do not fit go on in another table below, so no figure is ever cut. */
export function fitColumns(all: Rows, width: number, nameColumns = 1): string[] {
  const names = alignColumns(all.map((row) => (typeof row === 'string' ? row : row.slice(0, nameColumns))));
  const rows = all.map((row, index) => (typeof row === 'string' ? row : [names[index], ...row.slice(nameColumns)]));
  const cells = rows.filter((row) => typeof row !== 'string');
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((most, row) => Math.max(most, printable(row[column]).length), 0),
  );
  const fits = widths.reduce((sum, each) => sum + each + GAP, -GAP) <= width;
  const nameWidth = fits ? widths[0] : Math.min(widths[0], Math.floor(width / 2));
  const parts: number[][] = [[]];
  for (let column = 1, used = nameWidth; column < widths.length; used += GAP + widths[column++]) {
    if (used + GAP + widths[column] > width && used > nameWidth) [parts[parts.length], used] = [[], nameWidth];
    parts[parts.length - 1].push(column);
  }
  return parts.flatMap((columns, part) => [
    ...(part > 0 ? [''] : []),
    ...alignColumns(
      rows.flatMap((row): Rows => {
        if (typeof row === 'string') return row.length > width ? wrap(row, width, '    ') : [row];
        const figures = columns.map((column) => row[column]);
        // A long name stands on a line of its own.
        return printable(row[0]).length > nameWidth
          ? [shorten(row[0], width), ['', ...figures]]
          : [[row[0], ...figures]];
      }),
    ),
  ]);
}

/** Rows as aligned columns: the first to the left, the others to the right. A string stands alone on its line. */
export function alignColumns(rows: Rows): string[] {
  const safe = rows.map((row) => (typeof row === 'string' ? printable(row) : row.map(printable)));
  const widths: number[] = [];
  for (const row of safe.filter((each) => typeof each !== 'string')) {
    row.forEach((cell, column) => {
      widths[column] = Math.max(widths[column] ?? 0, cell.length);
    });
  }
  const align = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  return safe.map((row) => (typeof row === 'string' ? row : row.map(align).join(' '.repeat(GAP)).trimEnd()));
}

/** A paragraph as lines of at most `width` characters, those after the first indented by `indent`. */
export function wrap(paragraph: string, width: number, indent = ''): string[] {
  const lines: string[] = [];
  // A number stays on one line with its unit.
  for (const word of printable(paragraph).split(/(?<!\d) | (?!(?:[mun]?s|[kMG]?B|[kMG]?bit\/s)\b)/)) {
    if (lines.length > 0 && lines[lines.length - 1].length + word.length < width) lines[lines.length - 1] += ` ${word}`;
    else lines.push(lines.length > 0 ? indent + word : word);
  }
  return lines;
}

/** Cuts the middle out of a long name, since flow names differ most at their ends. */
export function shorten(name: string, width: number): string {
  const characters = [...printable(name)];
  if (characters.length <= width) return characters.join('');
  const head = Math.floor((width - 1) / 2);
  return `${characters.slice(0, head).join('')}…${characters.slice(head + 1 - width).join('')}`;
}

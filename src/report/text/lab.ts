import { printable } from '../../common/format.js';
import type { Result } from '../../run/result.js';
import { labTables, programOutputs } from '../lab-tables.js';
import { fitColumns, wrap } from './layout.js';

export function outputSections(result: Result, width: number): string[][] {
  return programOutputs(result).map(({ title, lines }) => [
    ...wrap(title, width, '    '),
    ...lines.map((line) => `  | ${printable(line)}`),
  ]);
}

export function labSections(result: Result, width: number): string[][] {
  return labTables(result).map(({ headings, rows, notes }) => {
    const indent = rows.some((row) => typeof row === 'string') ? '  ' : '';
    const indented = rows.map((row) => (typeof row === 'string' ? row : row.with(0, indent + row[0])));
    return [...fitColumns([headings, ...indented], width), ...notes.flatMap((note) => wrap(note, width))];
  });
}

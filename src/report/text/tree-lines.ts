import { treeRows } from '../tree-table.js';
import type { Way } from '../ways.js';
import { alignColumns, fitColumns, shorten } from './layout.js';

const MOST_MEMBERS = 32;
const LEAST_NAME = 32;

type Blocks = ReturnType<typeof treeRows>['blocks'];

/** The first two rows are the headings. */
function rowsOf(labels: readonly string[], blocks: Blocks): string[][] {
  return labels.map((label, row) => [label, ...blocks.flat().map(({ of, what, cells }) => [of, what, ...cells][row])]);
}

/** A link's tree for a terminal. A measure that does not fit beside the others goes on below, with all its schedulers. */
export function treeLines(way: Way, width: number): string[] {
  const { title, names, blocks } = treeRows(way, MOST_MEMBERS);
  const [headings] = alignColumns(rowsOf(['', '', ...names.map(() => '')], blocks));
  // Long names give way, if that keeps the table in one piece.
  const room = width - headings.length;
  const labels = ['', title, ...names.map((name) => shorten(name, room >= LEAST_NAME ? room : Math.floor(width / 2)))];
  const parts: Blocks[] = [[]];
  for (const block of blocks) {
    const last = parts[parts.length - 1];
    const fits = alignColumns(rowsOf(labels, [...last, block])).every(({ length }) => length <= width);
    if (fits || last.length === 0) last.push(block);
    else parts.push([block]);
  }
  return parts
    .flatMap((part, index) => [...(index > 0 ? [''] : []), ...fitColumns(rowsOf(labels, part), width)])
    .map((line) => line.replaceAll('\u00a0', ' '));
}

import { counted } from '../../common/format.js';
import type { Interval } from '../../common/stored.js';
import type { Result } from '../../run/result.js';
import { findings, timing } from '../findings.js';
import { labelled } from '../flow-labels.js';
import { groupTable } from '../group-table.js';
import { isRealTime, jobTable } from '../jobs.js';
import { caveats, describeSetup, flowColumns, flowGroups, runColumns } from '../tables.js';
import { hasClasses } from '../tree-table.js';
import { isGrouped, linksOf, type Way } from '../ways.js';
import { labSections, outputSections } from './lab.js';
import { fitColumns, PROSE_WIDTH, tableLines, wrap } from './layout.js';
import { picture } from './picture.js';
import { treeLines } from './tree-lines.js';

const MOST_FLOWS = 16;
const MOST_JOB_ROWS = 40;

function runTable(result: Result, width: number): string[] {
  const columns = runColumns(result.runs);
  const rows = result.runs.map((run) => columns.map(({ cell }) => cell(run)));
  return [
    ...fitColumns([columns.map(({ heading }) => heading), ...rows], width),
    ...caveats(result).flatMap((line) => wrap(line, width)),
  ];
}

function flowTable(result: Way, width: number): string[] {
  const { runs, direction } = result;
  const columns = flowColumns(result);
  const groups = flowGroups(runs, MOST_FLOWS, result);
  const lines = fitColumns(
    [
      [direction ? `flow, ${direction}` : 'flow', ...columns.map(({ heading }) => heading)],
      ...groups.flatMap(({ name, summary, rows }) => [
        `${name}  (${summary})`,
        ...rows.map(({ label, flow }) => [`  ${label}`, ...columns.map(({ cell }) => cell(flow))]),
      ]),
    ],
    width,
  );
  const hidden = runs[0].flows.length - groups.length;
  return hidden > 0 ? [...lines, `and ${counted(hidden, 'lighter flow')}; --json has them all`] : lines;
}

function groupLines(result: Result, width: number): string[] {
  const { headings, rows } = groupTable(result, MOST_FLOWS);
  const indent = result.links ? '  ' : '';
  return fitColumns(
    [headings, ...rows.map((row) => (typeof row === 'string' ? row : row.with(0, indent + row[0])))],
    width,
  );
}

/**
 * A result for a terminal of this `width`. Grouped, it fits one screen and opens with the findings. Otherwise they come
 * last, where the eye rests when the output stops. Under rm and edf the schedule and its jobs come first.
 */
export function textSummary(stored: Result, width = Infinity, zoom?: Interval): string {
  const result = labelled(stored);
  const paragraphs = (texts: readonly string[]): string[] =>
    texts.flatMap((text) => wrap(text, Math.min(width, PROSE_WIDTH), '  '));
  const found = paragraphs(findings(result).map((finding) => `- ${finding}`));
  const ways = linksOf(result).filter(({ input }) => input.packets > 0);
  const hasJobs = result.runs.some(isRealTime);
  const schedules = (): string[][] =>
    ways.flatMap((way) => [
      picture(way, width, zoom),
      ...jobTable(way, MOST_JOB_ROWS, zoom).map((table) => tableLines(table, width)),
    ]);
  const tree = (way: Way): string[] => (hasClasses(way) ? treeLines(way, Math.min(width, PROSE_WIDTH)) : []);
  const byFlow = (): string[][] =>
    ways.flatMap((way) => [
      hasClasses(way) ? tree(way) : flowTable(way, width),
      hasJobs ? [] : picture(way, width, zoom),
    ]);
  const timed = paragraphs(timing(result));
  const body = (): string[][] =>
    isGrouped(result)
      ? [found, groupLines(result, width), ...linksOf(result).map(tree), runTable(result, width), timed]
      : [...byFlow(), runTable(result, width), timed, found];
  const sections = [
    ...outputSections(result, width),
    wrap(`${result.title}: ${describeSetup(result)}`, Math.min(width, PROSE_WIDTH)),
    ...(result.input.packets > 0
      ? [...(hasJobs || (zoom && isGrouped(result)) ? schedules() : []), ...body()]
      : [found]),
    ...labSections(result, width),
    result.expectations.flatMap(({ passed, text }) =>
      wrap(`${passed ? 'ok    ' : 'FAILED'}  ${text}`, width, ' '.repeat(8)),
    ),
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

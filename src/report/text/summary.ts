import { counted, printable } from '../../common/format.js';
import type { Result } from '../../run/result.js';
import { findings, timing } from '../findings.js';
import { caveats, describeSetup, flowColumns, flowGroups, runColumns } from '../tables.js';
import { alignColumns, wrap } from './layout.js';
import { picture } from './picture.js';

const WIDTH = 100;
const MOST_FLOWS = 16;

function runTable(result: Result): string[] {
  const columns = runColumns(result.runs);
  const rows = result.runs.map((run) => columns.map(({ cell }) => cell(run)));
  return [...alignColumns([columns.map(({ heading }) => heading), ...rows]), ...caveats(result)];
}

function flowTable(result: Result): string[] {
  const { runs } = result;
  const columns = flowColumns(result);
  const groups = flowGroups(runs, MOST_FLOWS);
  const lines = alignColumns([
    ['flow', ...columns.map(({ heading }) => heading)],
    ...groups.flatMap(({ name, summary, rows }) => [
      `${name}  (${summary})`,
      ...rows.map(({ label, flow }) => [`  ${label}`, ...columns.map(({ cell }) => cell(flow))]),
    ]),
  ]);
  const hidden = runs[0].flows.length - groups.length;
  return hidden > 0 ? [...lines, `and ${counted(hidden, 'lighter flow')}; --json has them all`] : lines;
}

/** A result for the terminal. The findings come last, where the eye rests when the output stops. */
export function textSummary(result: Result): string {
  const sections = [
    wrap(`${result.title}: ${describeSetup(result)}`, WIDTH),
    ...(result.input.packets > 0
      ? [
          flowTable(result),
          picture(result),
          runTable(result),
          timing(result).flatMap((line) => wrap(line, WIDTH, '  ')),
        ]
      : []),
    findings(result).flatMap((finding) => wrap(`- ${finding}`, WIDTH, '  ')),
    result.expectations.map(({ passed, text }) => `${passed ? 'ok    ' : 'FAILED'}  ${printable(text)}`),
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

import type { Planning } from '../../run/planner/planning.js';
import type { Table } from '../chapter.js';
import { flowTable, planFindings, planSetup, rateTable } from '../plan-findings.js';
import { fitColumns, PROSE_WIDTH, wrap } from './layout.js';

/** A planning for a terminal of this `width`. The rates and the findings come last, where the eye rests. */
export function textPlan(planning: Planning, width = Infinity): string {
  const prose = (text: string, indent = ''): string[] => wrap(text, Math.min(width, PROSE_WIDTH), indent);
  const lines = ({ headings, rows, notes }: Table): string[] => [
    ...fitColumns([headings, ...rows], width).map((line) => line.replaceAll('\u00a0', ' ')),
    ...notes.flatMap((note) => prose(note)),
  ];
  const flows = flowTable(planning).map((table) => ({
    ...table,
    rows: table.rows.map((row) => (typeof row === 'string' ? row : row.with(0, `  ${row[0]}`))),
  }));
  const blocks = [
    prose(planSetup(planning)),
    ...[...flows, rateTable(planning)].map(lines),
    planFindings(planning).flatMap((finding) => prose(finding, '  ')),
  ];
  return `${blocks.map((block) => block.join('\n')).join('\n\n')}\n`;
}

import { counted } from '../../common/format.js';
import type { SweepResult } from '../../run/sweep-result.js';
import { differenceTable, estimateText } from '../sweep-differences.js';
import { sweepFindings } from '../sweep-findings.js';
import { focusOf, lowered } from '../sweep-focus.js';
import { fitColumns, PROSE_WIDTH, tableLines, wrap } from './layout.js';

const MOST_ROWS = 60;
const MOST_DIFFERENCES = 30;

export function textSweep(sweep: SweepResult, width = Infinity): string {
  const { title, axes, seeds, cells, summary } = sweep;
  const focus = focusOf(sweep);
  const varied = axes.filter(({ values }) => values.length > 1).map(({ name }) => name);
  const intervals = seeds.length > 1 ? `; means of ${seeds.length} seeds, ± their 95% confidence intervals` : '';
  const lines = fitColumns(
    [
      [...varied, 'scheduler', ...focus.leading.map(({ label }) => lowered(label))],
      ...summary
        .slice(0, MOST_ROWS)
        .map(({ point, label, estimates }) => [
          ...varied.map((name) => point[name]),
          label,
          ...focus.leading.map((measure) => estimateText(measure, estimates[measure.key])),
        ]),
      ...(summary.length > MOST_ROWS ? [`and ${counted(summary.length - MOST_ROWS, 'more row')} in the report`] : []),
    ],
    width,
    varied.length + 1,
  );
  const sections = [
    wrap(`${title}: ${counted(cells.length, 'cell')}${intervals}`, width),
    lines,
    ...differenceTable(sweep, focus, MOST_DIFFERENCES).map((table) => [
      ...wrap(table.title, width),
      ...tableLines(table, width),
    ]),
    sweepFindings(sweep, focus).flatMap((finding) => wrap(`- ${finding}`, Math.min(width, PROSE_WIDTH), '  ')),
  ];
  return `${sections.map((section) => section.join('\n')).join('\n\n')}\n`;
}

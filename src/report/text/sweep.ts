import { counted, formatTime } from '../../common/format.js';
import { type Estimate, SWEEP_READINGS, type SweepResult } from '../../run/sweep-result.js';
import { fitColumns, wrap } from './layout.js';

const MOST_ROWS = 60;
const COLUMNS = SWEEP_READINGS.filter(({ name }) => ['unfairness', 'starvation', 'idle', 'p99Delay'].includes(name));

function estimateText(estimate: Estimate | undefined): string {
  if (!estimate) return '-';
  const margin = (estimate.high ?? estimate.mean) - estimate.mean;
  return `${formatTime(estimate.mean)}${margin >= 0.5 ? ` ± ${formatTime(margin)}` : ''}`;
}

export function textSweep({ title, axes, seeds, cells, summary }: SweepResult, width = Infinity): string {
  const varied = axes.filter(({ values }) => values.length > 1).map(({ name }) => name);
  const intervals = seeds.length > 1 ? `; means of ${seeds.length} seeds, ± their 95% confidence intervals` : '';
  const lines = fitColumns(
    [
      [...varied, 'scheduler', ...COLUMNS.map(({ column }) => column?.heading ?? '')],
      ...summary
        .slice(0, MOST_ROWS)
        .map(({ point, label, estimates }) => [
          ...varied.map((name) => point[name]),
          label,
          ...COLUMNS.map(({ key }) => estimateText(estimates[key])),
        ]),
      ...(summary.length > MOST_ROWS ? [`and ${counted(summary.length - MOST_ROWS, 'more row')} in the report`] : []),
    ],
    width,
    varied.length + 1,
  );
  return `${[...wrap(`${title}: ${counted(cells.length, 'cell')}${intervals}`, width), '', ...lines].join('\n')}\n`;
}

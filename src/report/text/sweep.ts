import { counted, FORMATS } from '../../common/format.js';
import { type Estimate, readingsOf, type SweepReading, type SweepResult } from '../../run/sweep-result.js';
import { fitColumns, wrap } from './layout.js';

const MOST_ROWS = 60;
const COLUMNS = ['goodput', 'unfairness', 'starvation', 'idle', 'p99Delay'];

function estimateText(estimate: Estimate | undefined, { unit }: SweepReading): string {
  if (!estimate) return '-';
  const margin = (estimate.high ?? estimate.mean) - estimate.mean;
  return `${FORMATS[unit](estimate.mean)}${margin >= 0.5 ? ` ± ${FORMATS[unit](margin)}` : ''}`;
}

export function textSweep(sweep: SweepResult, width = Infinity): string {
  const { title, axes, seeds, cells, summary } = sweep;
  const columns = readingsOf(sweep).filter(({ name }) => COLUMNS.includes(name));
  const varied = axes.filter(({ values }) => values.length > 1).map(({ name }) => name);
  const intervals = seeds.length > 1 ? `; means of ${seeds.length} seeds, ± their 95% confidence intervals` : '';
  const lines = fitColumns(
    [
      [...varied, 'scheduler', ...columns.map(({ column, name }) => column?.heading ?? name)],
      ...summary
        .slice(0, MOST_ROWS)
        .map(({ point, label, estimates }) => [
          ...varied.map((name) => point[name]),
          label,
          ...columns.map((reading) => estimateText(estimates[reading.key], reading)),
        ]),
      ...(summary.length > MOST_ROWS ? [`and ${counted(summary.length - MOST_ROWS, 'more row')} in the report`] : []),
    ],
    width,
    varied.length + 1,
  );
  return `${[...wrap(`${title}: ${counted(cells.length, 'cell')}${intervals}`, width), '', ...lines].join('\n')}\n`;
}

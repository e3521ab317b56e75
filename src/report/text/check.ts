import { formatPercent, formatTime } from '../../common/format.js';
import type { Check, Verdict } from '../../run/check.js';
import { fitColumns, wrap } from './layout.js';

function textVerdict(verdict: Verdict, isTimed: boolean, width: number): string {
  const { label, guaranteed, noTest, utilization, flows, servers = [] } = verdict;
  const outcome = noTest ? `no sound test: ${noTest}` : `periodic deadlines are ${guaranteed ? '' : 'NOT '}guaranteed`;
  const load = utilization === undefined ? '' : ` (up to ${formatPercent(utilization)} of the link is asked for)`;
  const rows = flows.map(({ name, executionNs, periodNs, deadlineNs, boundNs, guaranteed: met }) => [
    `  ${name}`,
    ...(isTimed ? [formatTime(executionNs), formatTime(periodNs)] : []),
    formatTime(deadlineNs),
    boundNs === null ? 'no bound' : formatTime(boundNs),
    met ? 'ok' : 'may miss',
  ]);
  const headings = ['  flow', ...(isTimed ? ['execution', 'period'] : []), 'deadline', 'worst case', ''];
  const table = rows.length > 0 ? fitColumns([headings, ...rows], width) : [];
  const budgets = (isTimed ? servers : []).flatMap(({ name, budgetNs, periodNs }) =>
    wrap(`"${name}" has a budget of ${formatTime(budgetNs)} every ${formatTime(periodNs)}.`, width - 2).map(
      (line) => `  ${line}`,
    ),
  );
  return `${[...wrap(`${label}: ${outcome}${load}`, width), ...table, ...budgets].join('\n')}\n`;
}

export function textCheck({ verdicts, timed = false }: Check, width: number): string {
  return verdicts.map((verdict) => textVerdict(verdict, timed, width)).join('\n');
}

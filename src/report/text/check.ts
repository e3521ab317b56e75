import { formatPercent, formatTime } from '../../common/format.js';
import type { Check, Verdict } from '../../run/check.js';
import { fitColumns, wrap } from './layout.js';

function textVerdict({ label, guaranteed, noTest, utilization, flows }: Verdict, width: number): string {
  const outcome = noTest ? `no sound test: ${noTest}` : `periodic deadlines are ${guaranteed ? '' : 'NOT '}guaranteed`;
  const load = utilization === undefined ? '' : ` (up to ${formatPercent(utilization)} of the link is asked for)`;
  const rows = flows.map(({ name, deadlineNs, boundNs, guaranteed: met }) => [
    `  ${name}`,
    formatTime(deadlineNs),
    boundNs === null ? 'no bound' : formatTime(boundNs),
    met ? 'ok' : 'may miss',
  ]);
  const table = rows.length > 0 ? fitColumns([['  flow', 'deadline', 'worst case', ''], ...rows], width) : [];
  return `${[...wrap(`${label}: ${outcome}${load}`, width), ...table].join('\n')}\n`;
}

export function textCheck({ verdicts }: Check, width: number): string {
  return verdicts.map((verdict) => textVerdict(verdict, width)).join('\n');
}

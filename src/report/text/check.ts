import { formatPercent, formatTime, printable } from '../../common/format.js';
import type { Check, Verdict } from '../../run/check.js';
import { alignColumns } from './layout.js';

function textVerdict({ label, guaranteed, noTest, utilization, flows }: Verdict): string {
  const outcome = noTest ? `no sound test: ${noTest}` : `periodic deadlines are ${guaranteed ? '' : 'NOT '}guaranteed`;
  const load = utilization === undefined ? '' : ` (up to ${formatPercent(utilization)} of the link is asked for)`;
  const rows = flows.map(({ name, deadlineNs, boundNs, guaranteed: met }) => [
    `  ${name}`,
    formatTime(deadlineNs),
    boundNs === null ? 'no bound' : formatTime(boundNs),
    met ? 'ok' : 'may miss',
  ]);
  const table = rows.length > 0 ? alignColumns([['  flow', 'deadline', 'worst case', ''], ...rows]) : [];
  return `${[printable(`${label}: ${outcome}${load}`), ...table].join('\n')}\n`;
}

export function textCheck({ verdicts }: Check): string {
  return verdicts.map(textVerdict).join('\n');
}

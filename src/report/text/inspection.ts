import {
  counted,
  formatBytes,
  formatCount,
  formatPercent,
  formatRate,
  formatTime,
  printable,
} from '../../common/format.js';
import type { Inspection } from '../../run/inspect.js';
import { alignColumns } from './layout.js';

export function textInspection({ title, input, flows }: Inspection): string {
  if (input.packets === 0) return `${printable(title)}: no packets\n`;
  const meanRate = (bytes: number): string => (input.activeNs > 0 ? formatRate((bytes * 8e9) / input.activeNs) : '-');
  const mean = input.activeNs > 0 ? `, ${meanRate(input.bytes)} on average while active` : '';
  const lines = alignColumns([
    `${title}: ${counted(input.packets, 'packet')}, ${formatBytes(input.bytes)} over ${formatTime(input.spanNs)}${mean}`,
    '',
    ['flow', 'packets', 'bytes', 'share', 'mean size', 'mean rate'],
    ...flows.map(({ name, packets, bytes }) => [
      name,
      formatCount(packets),
      formatBytes(bytes),
      formatPercent(bytes / input.bytes),
      formatBytes(Math.round(bytes / packets)),
      meanRate(bytes),
    ]),
  ]);
  return `${lines.join('\n')}\n`;
}

import { formatBytes, formatCount, formatRate, formatTime } from '../../common/format.js';
import { LEAST_TRANSFER_BYTES, UNSHAPED_RATE } from '../../run/live-result.js';
import type { Result } from '../../run/result.js';
import { declaredNames, isJudgedEarly, linksOf, type Way } from '../ways.js';
import { fitColumns, wrap } from './layout.js';

const MOST_ROWS = 8;
const HEADINGS = ['', 'packets', 'bytes', 'goodput', 'p50 delay', 'p99 delay', 'dropped'];

interface Row {
  readonly packets: number;
  readonly bytes: number;
  readonly dropped: number;
  readonly delayNs: { readonly p50: number; readonly p99: number; readonly max: number };
}

function cellsOf(
  { packets, bytes, dropped, delayNs }: Row,
  transfer?: { bytes: number; goodputBps: number },
): string[] {
  return [
    formatCount(packets),
    formatBytes(bytes),
    transfer && transfer.bytes >= LEAST_TRANSFER_BYTES ? formatRate(transfer.goodputBps) : '-',
    ...[delayNs.p50, delayNs.p99].map((delay) => (delayNs.max > 0 ? formatTime(delay) : '-')),
    formatCount(dropped),
  ];
}

/** A way's total, and under it its declared flows, or else its groups. */
function rowsOf(way: Way): string[][] {
  const { direction, link, input, runs } = way;
  const [{ flows, groups = [], live, dropped, delayNs }] = runs;
  const hasOwnFlows = declaredNames(way).size > 0 || groups.length === 0;
  const parts = (hasOwnFlows ? flows : groups).filter(({ packets }) => packets > 0).sort((a, b) => b.bytes - a.bytes);
  const transferOf = (name: string) =>
    hasOwnFlows ? live?.payload?.flows.find((flow) => flow.name === name) : undefined;
  // The start of a lone transfer is no second kind of traffic.
  const isOneThing = parts.length < 2 || (!hasOwnFlows && flows.length < 2);
  return [
    [
      `${direction}, ${link.rateBps >= UNSHAPED_RATE ? 'not shaped' : formatRate(link.rateBps)}`,
      ...cellsOf({ ...input, dropped, delayNs }, live?.payload),
    ],
    ...(isOneThing ? [] : parts)
      .slice(0, MOST_ROWS)
      .map((part) => [`  ${part.name}`, ...cellsOf(part, transferOf(part.name))]),
  ];
}

/** A few lines to follow a program's own output. The JSON result and the report have the rest. */
export function execSummary(result: Result, width = Infinity): string {
  const ways = linksOf(result);
  const [{ label, live }] = ways[0].runs;
  const title = `fairlink: ${result.title} ran for ${formatTime(live?.durationNs ?? 0)} under ${label}`;
  if (result.input.packets === 0) return `${wrap(`${title}, and sent nothing across the link.`, width).join('\n')}\n`;
  const [up, down] = ways.map(({ link }) => formatTime(link.delayNs));
  const rows = ways.flatMap(rowsOf);
  const notes = [
    ways.some(({ link }) => link.delayNs > 0) &&
      `Propagation adds ${up === down ? `${up} each way` : `${up} up and ${down} down`} to the delays.`,
    rows.length > ways.length &&
      declaredNames(result).size === 0 &&
      isJudgedEarly(result) &&
      'The first 50 kB of each bulk transfer count under the kind of its port.',
  ].filter(Boolean);
  const lines = [
    ...wrap(title, width),
    ...fitColumns([HEADINGS, ...rows], width),
    ...(notes.length > 0 ? wrap(notes.join(' '), width) : []),
  ];
  return `${lines.join('\n')}\n`;
}

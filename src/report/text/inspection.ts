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
import { labelsOf } from '../flow-labels.js';
import { describeLocal } from '../tables.js';
import { fitColumns, wrap } from './layout.js';

export function textInspection(inspection: Inspection, width = Infinity): string {
  const { title, input, flows, interfaces, copies, kinds, local, directions, tunnelled = 0 } = inspection;
  if (input.packets === 0) return `${printable(title)}: no packets\n`;
  const meanRate = (bytes: number): string => (input.activeNs > 0 ? formatRate((bytes * 8e9) / input.activeNs) : '-');
  const mean = input.activeNs > 0 ? `, ${meanRate(input.bytes)} on average while active` : '';
  const about = new Map(
    [...labelsOf(flows, inspection.hosts)].map(([name, label]) => {
      const words = label.replace(/[()]/g, '').split(' ');
      return [name, words.filter((word) => !name.includes(word)).join(' ')];
    }),
  );
  const table = (heading: string, rows: Inspection['flows'] = []): string[] => {
    const total = rows.reduce((sum, { bytes }) => sum + bytes, 0);
    const cells = rows.map(({ name, packets, bytes }) => [
      name,
      formatCount(packets),
      formatBytes(bytes),
      formatPercent(bytes / total),
      packets > 0 ? formatBytes(Math.round(bytes / packets)) : '-',
      meanRate(bytes),
    ]);
    const headings = [heading, 'packets', 'bytes', 'share', 'mean size', 'mean rate'];
    // Rules and expectations need the name, so what the capture tells goes beside it.
    if (rows === flows && about.size > 0) {
      headings.push('service and host');
      for (const row of cells) row.push(about.get(row[0]) ?? '');
    }
    return rows.length > 0 ? fitColumns([headings, ...cells], width) : [];
  };
  const note = (text: string | false | undefined): string[] => (text ? wrap(text, width) : []);
  const used = interfaces
    .filter(({ packets }) => packets > 0)
    .map((each) => ({ ...each, name: `${each.index} ${each.name ?? ''}`.trim() }));
  const side = local
    ? `Up is from ${describeLocal(local)}.`
    : `For directions${kinds ? '' : ' and kinds'}, name the local side with --local.`;
  const sections = [
    note(
      `${title}: ${counted(input.packets, 'packet')}, ${formatBytes(input.bytes)} over ${formatTime(input.spanNs)}${mean}`,
    ),
    [...table('direction', directions), ...note(interfaces.length + (kinds?.length ?? 0) > 0 && side)],
    [
      ...table('interface', used.length > 1 ? used : []),
      ...note(copies > 0 && `Of these records, ${formatCount(copies)} show a packet again, and count nowhere else.`),
    ],
    table('kind', kinds),
    [
      ...table('flow', flows),
      ...note(
        tunnelled > 0 &&
          `${formatPercent(tunnelled / input.packets)} of the packets are in tunnels; --inner lists the flows inside.`,
      ),
    ],
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

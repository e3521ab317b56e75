import { formatBytes, formatCount, formatPercent, formatRate, formatTime } from '../common/format.js';
import type { GroupResult } from '../engine/measures/groups.js';
import { KINDS } from '../input/flows/kinds.js';
import type { Result, RunResult } from '../run/result.js';
import type { Table } from './chapter.js';
import { hasClasses } from './tree-table.js';
import { declaredNames, isJudgedEarly, linksOf } from './ways.js';

/** The rows of a grouped result: its groups, and the flows that its scenario declares. Each scheduler has its columns. */
export function groupTable(result: Result, mostRows: number): Table {
  const ways = linksOf(result);
  const labels = ways[0].runs.map(({ label }) => label);
  const hasDrops = labels.map((_, run) => ways.some(({ runs }) => runs[run]?.dropped > 0));
  const cellsOf = (row: GroupResult | undefined, run: number): string[] => [
    ...(['p50', 'p99'] as const).map((statistic) => (row?.delayNs.max ? formatTime(row.delayNs[statistic]) : '-')),
    ...(hasDrops[run] ? [row?.packets ? formatPercent(row.dropped / row.packets) : '-'] : []),
  ];
  // A tree has a table of its own.
  const declared = hasClasses(result) ? new Set() : declaredNames(result);
  const rows = ways.flatMap(({ direction, link, runs }) => {
    const rowsOf = (
      all: (run: RunResult) => readonly GroupResult[],
      name: (name: string) => string,
    ): (string[] | string)[] => {
      const byName = runs.map((run) => new Map(all(run).map((row) => [row.name, row])));
      const found = [...new Map(byName.toReversed().flatMap((rows) => [...rows])).values()].filter(
        ({ packets }) => packets > 0,
      );
      const shown = found.sort((a, b) => rank(a) - rank(b) || b.bytes - a.bytes).slice(0, mostRows);
      const more =
        found.length > mostRows
          ? [`and ${formatCount(found.length - mostRows)} more; the JSON result has them all`]
          : [];
      const lines = shown.map((row) => [
        name(row.name),
        formatCount(row.packets),
        formatBytes(row.bytes),
        ...byName.flatMap((rows, run) => cellsOf(rows.get(row.name), run)),
      ]);
      return [...lines, ...more];
    };
    const groupPackets = new Map(runs[0].groups?.map(({ name, packets }) => [name, packets]));
    const isOwnGroup = ({ name, packets }: GroupResult): boolean => groupPackets.get(name) === packets;
    return [
      ...(direction ? [`${direction}, ${formatRate(link.rateBps)}`] : []),
      ...rowsOf(({ groups = [] }) => groups, String),
      ...rowsOf(
        ({ flows }) => flows.filter((flow) => declared.has(flow.name) && !isOwnGroup(flow)),
        (name) => `flow ${name}`,
      ),
    ];
  });
  const bySchedulers = labels.flatMap((label, run) =>
    ['p50', 'p99', ...(hasDrops[run] ? ['lost'] : [])].map((what) => `${label} ${what}`),
  );
  return {
    title: `Delay by ${result.groupBy}`,
    headings: [result.groupBy ?? '', 'packets', 'bytes', ...bySchedulers],
    nameColumns: 1,
    rows,
    notes: [
      ...(isJudgedEarly(result)
        ? ['Live, the first 50 kB of each bulk transfer count under the kind of its port.']
        : []),
      ...(result.react ? [`Packets and bytes are those under ${labels[0]}; reacting TCP sends others elsewhere.`] : []),
    ],
  };
}

/** Kinds keep their order, the most sensitive first. */
function rank({ name }: GroupResult): number {
  return KINDS.includes(name) ? KINDS.indexOf(name) : -1;
}

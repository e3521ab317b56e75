import { formatCount, formatRate, formatTime } from '../../common/format.js';
import { alignColumns, shorten, wrap } from './layout.js';

const METER_WIDTH = 10;
const LEAST_NAME_WIDTH = 12;
/** The order in which columns give way in a narrow terminal. */
const EXPENDABLE = ['share', 'queue', 'dropped', 'delay'];

/** What a flow is doing. */
export interface FlowStatus {
  name: string;
  /** The rate and the mean delay are those since the previous status. */
  rateBps: number;
  delayNs: number | null;
  queued: number;
  packets: number;
  dropped: number;
}

export interface Status {
  label: string;
  elapsedNs: number;
  linkRate: number;
  flows: FlowStatus[];
}

/** What a live run is doing now, in lines that fit a terminal of this size. */
export function statusLines({ label, elapsedNs, linkRate, flows }: Status, columns: number, rows: number): string[] {
  const total = flows.reduce((sum, { rateBps }) => sum + rateBps, 0);
  const meter = (rate: number): string =>
    '█'.repeat(Math.round(METER_WIDTH * Math.min(1, rate / linkRate))).padEnd(METER_WIDTH, '░');
  const table = flows
    .slice(0, Math.max(1, rows - 3))
    .map(({ name, rateBps, queued, delayNs, dropped }) => [
      name,
      meter(rateBps),
      formatRate(rateBps).padStart(11),
      formatCount(queued),
      (delayNs === null ? '-' : formatTime(delayNs)).padStart(7),
      formatCount(dropped),
    ]);
  const headings = ['flow', 'share', 'rate', 'queue', 'delay', 'dropped'];
  let cells = [headings, ...table];
  const room = (): number =>
    columns - 1 - Math.max(...alignColumns(cells.map((row) => row.with(0, ''))).map((line) => line.length));
  for (const heading of EXPENDABLE) {
    const column = cells[0].indexOf(heading);
    if (room() < LEAST_NAME_WIDTH) cells = cells.map((row) => row.toSpliced(column, 1));
  }
  const width = Math.max(4, room());
  const title = `${label}, ${Math.floor(elapsedNs / 1e9)} s: ${formatRate(total)} of ${formatRate(linkRate)}.`;
  const hint = ' Ctrl-C stops and gives the results.';
  return [
    ...wrap(title.length + hint.length < columns ? title + hint : title, columns - 1),
    ...(flows.length > 0 ? alignColumns(cells.map((row) => row.with(0, shorten(row[0], width)))) : ['No packets yet.']),
  ];
}

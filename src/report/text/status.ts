import { formatCount, formatRate, formatTime } from '../../common/format.js';
import { alignColumns, shorten } from './layout.js';

const METER_WIDTH = 10;
/** What the columns beside the names take at most. */
const FIGURES_WIDTH = 52;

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
      shorten(name, Math.max(12, columns - FIGURES_WIDTH)),
      meter(rateBps),
      formatRate(rateBps).padStart(11),
      formatCount(queued),
      (delayNs === null ? '-' : formatTime(delayNs)).padStart(7),
      formatCount(dropped),
    ]);
  const lines = alignColumns([
    `${label}, ${Math.floor(elapsedNs / 1e9)} s: ${formatRate(total)} of ${formatRate(linkRate)}. Ctrl-C stops and gives the results.`,
    ...(flows.length > 0 ? [['flow', 'share', 'rate', 'queue', 'delay', 'dropped'], ...table] : ['No packets yet.']),
  ]);
  return lines.map((line) => [...line].slice(0, columns - 1).join(''));
}

// What a run of real programs adds to a summary: their output, their goodput, and the means of repeats.

import { counted, FORMATS, formatBytes, formatCount, formatRate, formatTime } from '../common/format.js';
import { LEAST_TRANSFER_BYTES, type Payload, REPEATED_READINGS, type Repeats } from '../run/live-result.js';
import type { Result, RunResult } from '../run/result.js';
import { bareLabel } from '../run/variants.js';
import type { Table } from './chapter.js';
import { shellWord } from './recipe.js';

const MOST_FLOWS = 16;
const LAST_LINES = 5;
const MOST_LINE_LENGTH = 200;
/** Beside a transfer, what is smaller than this part of it is its requests and replies. */
const LEAST_PART = 0.001;

/** The last lines of each program that wrote any. */
export function programOutputs({ runs }: Result): { title: string; lines: string[] }[] {
  return runs.flatMap((run) =>
    (run.live?.programs ?? []).flatMap(({ flow, side, command, output }) => {
      // A carriage return draws a line over again.
      const all = output.split(/\r*\n/).map((line) => line.slice(line.trimEnd().lastIndexOf('\r') + 1).trimEnd());
      const written = all.filter(Boolean);
      const lines = written.slice(-LAST_LINES).map((line) => line.replaceAll('\t', ' ').slice(0, MOST_LINE_LENGTH));
      const part = written.length > lines.length ? ' (its last lines)' : '';
      const title = `${bareLabel(run)}, ${flow}, ${side}: ${command.map(shellWord).join(' ')}${part}`;
      return lines.length > 0 ? { title, lines } : [];
    }),
  );
}

function goodputTable({ runs }: Result): Table[] {
  const payloadsOf = ({ direction, live }: RunResult): [way: string, Payload | undefined][] => [
    [direction ? `, ${direction}` : '', live?.payload],
    [', way back', live?.back?.payload],
  ];
  const transfers = runs.flatMap((run) =>
    payloadsOf(run).flatMap(([way, payload]) =>
      (payload?.flows ?? []).map((flow) => ({ ...flow, name: flow.name + way, label: bareLabel(run) })),
    ),
  );
  const heaviestFirst = transfers.toSorted((a, b) => b.bytes - a.bytes);
  const worthShowing = heaviestFirst.filter(
    ({ bytes }) => bytes >= Math.max(LEAST_TRANSFER_BYTES, LEAST_PART * heaviestFirst[0].bytes),
  );
  const names = [...new Set(worthShowing.map(({ name }) => name))];
  const rows = names
    .slice(0, MOST_FLOWS)
    .flatMap((name) => [
      name,
      ...transfers
        .filter((transfer) => transfer.name === name)
        .map(({ label, goodputBps, bytes, durationNs }) => [
          label,
          formatRate(goodputBps),
          formatBytes(bytes),
          formatTime(durationNs),
        ]),
    ]);
  const hidden = names.length - MOST_FLOWS;
  const notes = hidden > 0 ? [`And ${counted(hidden, 'lighter flow')}; the JSON result has them all.`] : [];
  const headings = ['TCP payload', 'goodput', 'delivered', 'in'];
  return rows.length > 0 ? [{ title: 'Goodput', headings, nameColumns: 1, rows, notes }] : [];
}

function wayBackTable({ runs }: Result): Table[] {
  const rows = runs.flatMap(({ label, live }) =>
    live?.back ? [[label, formatCount(live.back.packets), formatBytes(live.back.bytes)]] : [],
  );
  return rows.length > 0
    ? [{ title: 'The way back', headings: ['way back', 'packets', 'bytes'], nameColumns: 1, rows, notes: [] }]
    : [];
}

function repeatTable({ count, runs }: Repeats): Table {
  type Estimates = Repeats['runs'][number]['estimates'];
  const readings = REPEATED_READINGS.filter(({ key }) => runs.some(({ estimates }) => estimates[key]?.mean));
  const rowOf = (label: string, estimates: Estimates): string[] => [
    label,
    ...readings.map(({ key, unit }) => {
      const estimate = estimates[key];
      if (!estimate) return '-';
      const text = unit === 'count' ? (value: number) => `${Number(value.toFixed(1))}` : FORMATS[unit];
      const { mean, high } = estimate;
      return high === null ? text(mean) : `${text(mean)} ± ${text(high - mean)}`;
    }),
  ];
  const carrying = runs.map(({ label, flows }) => ({
    label,
    flows: flows.filter(({ estimates }) => estimates.p50DelayNs ?? estimates.goodputBps ?? estimates.dropped?.mean),
  }));
  const names = [...new Set(carrying.flatMap(({ flows }) => flows.map(({ name }) => name)))].slice(0, MOST_FLOWS);
  const ofFlows = names.flatMap((name) => [
    name,
    ...carrying.flatMap(({ label, flows }) =>
      flows.filter((flow) => flow.name === name).map(({ estimates }) => rowOf(label, estimates)),
    ),
  ]);
  return {
    title: `Means of ${counted(count, 'repeat')}`,
    headings: [`mean of ${count}`, ...readings.map(({ heading }) => heading)],
    nameColumns: 1,
    rows: [
      ...(names.length > 1 ? ofFlows : []),
      'all flows',
      ...runs.map(({ label, estimates }) => rowOf(label, estimates)),
    ],
    notes: ['After ± stands half the 95% confidence interval. The other figures are of the first repeat.'],
  };
}

/** None for a replay. */
export function labTables(result: Result): Table[] {
  return [...goodputTable(result), ...wayBackTable(result), ...(result.repeats ? [repeatTable(result.repeats)] : [])];
}

// Who held the link over time, as a row of bars for each flow.
import { formatTime, printable } from '../../common/format.js';
import type { Result, RunResult } from '../../run/result.js';
import { axisTime } from '../steps.js';
import { shorten } from './layout.js';
import { type Grid, Occupancy } from './occupancy.js';

const BARS = '▁▂▃▄▅▆▇█';
const WAITING = '·';
const MOST_COLUMNS = 64;
const MOST_ROWS = 5;
const NAME_WIDTH = 28;
const TICK_EVERY = 10;
const TRACE = 1e-6;

interface Row {
  readonly name: string;
  readonly cells: string;
}

/** A bar of some part of full height. Anything above zero shows. */
function bar(part: number): string {
  return part < TRACE ? ' ' : BARS[Math.min(BARS.length, Math.max(1, Math.round(part * BARS.length))) - 1];
}

/** Columns of a round length, on one scale for all runs. */
function gridOf(runs: readonly RunResult[]): Grid {
  const endNs = Math.max(1, ...runs.map((run) => axisTime(run.series, run.endNs)));
  const decade = 10 ** Math.floor(Math.log10(endNs / MOST_COLUMNS));
  // Textbook schedules switch at halves, and even columns suit two flows that take turns.
  const steps = runs.some(({ served }) => served) ? [1, 2.5, 5] : [1, 2, 4, 5];
  const columnNs = decade * (steps.find((step) => step * decade * MOST_COLUMNS >= endNs) ?? 10);
  return { columnNs, columns: Math.ceil(endNs / columnNs) };
}

/** The flows with a row of their own: the heaviest, and any that starved or has a server. */
function featured(runs: readonly RunResult[]): Set<string> {
  const [{ flows, series }] = runs;
  const drawable = series.lanes.flatMap(({ flow }) => (flow === undefined ? [] : flows[flow]));
  const notable = new Set(
    runs.flatMap((run) =>
      [...(run.starved ? [run.starved.flow] : []), ...(run.served ?? [])].map((flow) => run.flows[flow].name),
    ),
  );
  drawable.sort((a, b) => +notable.has(b.name) - +notable.has(a.name) || b.bytes - a.bytes);
  return new Set(drawable.slice(0, flows.length > MOST_ROWS ? MOST_ROWS - 1 : MOST_ROWS).map(({ name }) => name));
}

/** The budget of a flow's server at the start of each column, as a part of the most that it reached. */
function budgetRow({ timeline, series, endNs }: RunResult, flow: number, { columns, columnNs }: Grid): Row[] {
  const corners = (timeline?.budgets ?? [])
    .filter((corner) => corner.flow === flow)
    .map(({ atNs, bytes }) => ({ atNs: axisTime(series, atNs), bytes }));
  const most = corners.reduce((largest, { bytes }) => Math.max(largest, bytes), 0);
  if (most === 0) return [];
  const cells = Array.from({ length: columns }, (_, column) => {
    const time = column * columnNs;
    const index = corners.findLastIndex(({ atNs }) => atNs <= time);
    if (index < 0 || time >= axisTime(series, endNs)) return ' ';
    const [from, to] = [corners[index], corners[index + 1]];
    const change = to ? ((to.bytes - from.bytes) * (time - from.atNs)) / (to.atNs - from.atNs) : 0;
    return bar((from.bytes + change) / most);
  });
  return [{ name: '  its budget', cells: cells.join('') }];
}

function rowsOf(run: RunResult, names: Set<string>, grid: Grid, linkRate: number): Row[] {
  const rest = new Occupancy(grid);
  const own = new Map(
    run.flows.flatMap(({ name, packets }, flow) =>
      names.has(name) && packets > 0 ? [[flow, new Occupancy(grid)]] : [],
    ),
  );
  const { timeline } = run;
  if (timeline) for (const flow of run.flows.keys()) (own.get(flow) ?? rest).addFlow(run, timeline, flow);
  else for (const lane of run.series.lanes) (own.get(lane.flow ?? -1) ?? rest).addLane(run, lane, linkRate);

  const draw = ({ held, backlogged }: Occupancy): string =>
    Array.from(held, (part, column) => (part < TRACE && backlogged[column] > TRACE ? WAITING : bar(part))).join('');
  const rows = [...own].flatMap(([flow, occupancy]) => [
    { name: run.flows[flow].name, cells: draw(occupancy) },
    ...budgetRow(run, flow, grid),
  ]);
  return rest.backlogged.some(Boolean) ? [...rows, { name: '(the rest)', cells: draw(rest) }] : rows;
}

function axis({ columns, columnNs }: Grid): string {
  const ticks = Array.from({ length: Math.floor(columns / TICK_EVERY) + 1 }, (_, tick) => tick * TICK_EVERY * columnNs);
  return ticks.map((ns) => `|${formatTime(ns)}`.padEnd(TICK_EVERY)).join('');
}

export function picture({ runs, link }: Result): string[] {
  if (runs.every(({ busyNs }) => busyNs === 0)) return [];
  const grid = gridOf(runs);
  const names = featured(runs);
  const blocks = runs.map((run) => ({ label: printable(run.label), rows: rowsOf(run, names, grid, link.rateBps) }));
  const labelWidth = Math.max(...blocks.map(({ label }) => label.length));
  const nameWidth = Math.max(...blocks.flatMap(({ rows }) => rows.map(({ name }) => shorten(name, NAME_WIDTH).length)));
  const line = (label: string, name: string, cells: string): string =>
    `${label.padEnd(labelWidth)}  ${shorten(name, NAME_WIDTH).padEnd(nameWidth)}  ${cells}`.trimEnd();
  const cut = runs.some((run) => run.series.gaps.length > 0) ? '; silences over 10 min are cut out' : '';
  return [
    `Who held the link (█ all of it, ▄ half, ${WAITING} waiting unserved${cut})`,
    ...blocks.flatMap(({ label, rows }) =>
      rows.map(({ name, cells }, row) => line(row === 0 ? label : '', name, cells)),
    ),
    line('', '', axis(grid)),
  ];
}

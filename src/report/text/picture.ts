// Who held the link over time, as a row of bars for each flow.

import { formatTime, printable } from '../../common/format.js';
import type { Result, RunResult } from '../../run/result.js';
import { axisTime } from '../steps.js';
import { shorten, wrap } from './layout.js';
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
function gridOf(runs: readonly RunResult[], mostColumns: number): Grid {
  const endNs = Math.max(1, ...runs.map((run) => axisTime(run.series, run.endNs)));
  const decade = 10 ** Math.floor(Math.log10(endNs / mostColumns));
  // Textbook schedules switch at halves, and even columns suit two flows that take turns.
  const steps = runs.some(({ served }) => served) ? [1, 2.5, 5] : [1, 2, 4, 5];
  const columnNs = decade * (steps.find((step) => step * decade * mostColumns >= endNs) ?? 10);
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
  const { timeline, series } = run;
  // Where the rate varies, a packet's time on the link says little of its part.
  if (timeline && !series.capacityBytes)
    for (const flow of run.flows.keys()) (own.get(flow) ?? rest).addFlow(run, timeline, flow);
  else for (const lane of run.series.lanes) (own.get(lane.flow ?? -1) ?? rest).addLane(run, lane, linkRate);

  const draw = ({ held, backlogged }: Occupancy): string =>
    Array.from(held, (part, column) => (part < TRACE && backlogged[column] > TRACE ? WAITING : bar(part))).join('');
  const rows = [...own].flatMap(([flow, occupancy]) => [
    { name: run.flows[flow].name, cells: draw(occupancy) },
    ...budgetRow(run, flow, grid),
  ]);
  return rest.backlogged.some(Boolean) ? [...rows, { name: '(the rest)', cells: draw(rest) }] : rows;
}

function axis({ columns, columnNs }: Grid, room: number): string {
  const ticks = Array.from({ length: Math.floor(columns / TICK_EVERY) + 1 }, (_, tick) => tick * TICK_EVERY * columnNs);
  const labels = ticks
    .map((ns) => `|${formatTime(ns)}`)
    .filter((label, tick) => tick * TICK_EVERY + label.length <= room);
  return labels.map((label) => label.padEnd(TICK_EVERY)).join('');
}

export function picture({ runs, link }: Result, width: number): string[] {
  if (runs.every(({ busyNs }) => busyNs === 0)) return [];
  const names = featured(runs);
  const mostLetters = Math.min(NAME_WIDTH, Math.floor(width / 4));
  const longestLabel = Math.max(...runs.map(({ label }) => printable(label).length));
  // Where labels would leave the bars no room, each goes on a line of its own.
  const isBeside = longestLabel + mostLetters + 4 + 2 * TICK_EVERY <= width;
  const labelWidth = isBeside ? longestLabel : 0;
  const room = width - labelWidth - mostLetters - 4;
  const grid = gridOf(runs, Math.max(TICK_EVERY, Math.min(MOST_COLUMNS, room)));
  const blocks = runs.map((run) => ({ label: printable(run.label), rows: rowsOf(run, names, grid, link.rateBps) }));
  const nameWidth = Math.max(
    ...blocks.flatMap(({ rows }) => rows.map(({ name }) => shorten(name, mostLetters).length)),
  );
  const line = (label: string, name: string, cells: string): string =>
    `${label.padEnd(labelWidth)}  ${shorten(name, mostLetters).padEnd(nameWidth)}  ${cells}`.trimEnd();
  const cut = runs.some((run) => run.series.gaps.length > 0) ? '; silences over 10 min are cut out' : '';
  return [
    ...wrap(`Who held the link (█ all of it, ▄ half, ${WAITING} waiting unserved${cut})`, width),
    ...blocks.flatMap(({ label, rows }) => [
      ...(isBeside ? [] : [label]),
      ...rows.map(({ name, cells }, row) => line(isBeside && row === 0 ? label : '', name, cells)),
    ]),
    line('', '', axis(grid, room)),
  ];
}

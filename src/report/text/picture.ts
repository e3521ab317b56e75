// Who held the link over time, as a row of bars for each flow.

import { formatTime, printable } from '../../common/format.js';
import type { Interval } from '../../common/stored.js';
import { axisTime } from '../../engine/measures/silences.js';
import type { Result, RunResult } from '../../run/result.js';
import { briefly } from '../flow-labels.js';
import { isLate, isRealTime, recordedUntil, recordOf } from '../jobs.js';
import { axisSpan, whyEmpty } from '../steps.js';
import { axis, type Grid, scheduleGrid, shareGrid, TICK_EVERY } from './grid.js';
import { shorten, wrap } from './layout.js';
import { Occupancy } from './occupancy.js';

const BARS = '▁▂▃▄▅▆▇█';
const WAITING = '·';
const MARKS = { '↑': 'arrival', '↓': 'deadline', '↕': 'both', '!': 'deadline missed', '×': 'dropped' };
const BUDGET = '  its budget';
const RATE = '(link rate)';
/** Of a run with more, only the start can be drawn packet by packet. */
const FEW_PACKETS = 200;
const MOST_COLUMNS = 64;
const MOST_ROWS = 5;
/** A schedule may be wider, have more rows, and go on in further bands while it takes no more than some lines. */
const SCHEDULE = { width: 100, rows: 8, bands: 4, lines: 48 };
const NAME_WIDTH = 28;
const TRACE = 1e-6;

interface Row {
  readonly name: string;
  readonly cells: string;
}

/** A bar of some part of full height. Anything above zero shows. */
function bar(part: number): string {
  return part < TRACE ? ' ' : BARS[Math.min(BARS.length, Math.max(1, Math.round(part * BARS.length))) - 1];
}

/** The flows with a row of their own: the heaviest, and any that starved or has a server. */
function featured(runs: readonly RunResult[], most: number): Set<string> {
  const [{ flows, series }] = runs;
  const drawable = series.lanes.flatMap(({ flow }) => (flow === undefined ? [] : flows[flow]));
  const notable = new Set(
    runs.flatMap((run) =>
      [...(run.starved ? [run.starved.flow] : []), ...(run.served ?? [])].map((flow) => run.flows[flow].name),
    ),
  );
  drawable.sort((a, b) => +notable.has(b.name) - +notable.has(a.name) || b.bytes - a.bytes);
  return new Set(drawable.slice(0, flows.length > most ? most - 1 : most).map(({ name }) => name));
}

/** The budget of a flow's server at the start of each column, as a part of the most that it reached. */
function budgetRow(run: RunResult, flow: number, { fromNs, columns, columnNs }: Grid): Row[] {
  const { series, endNs } = run;
  const corners = (recordOf(run)?.budgets ?? [])
    .filter((corner) => corner.flow === flow)
    .map(({ atNs, bytes }) => ({ atNs: axisTime(series, atNs), bytes }));
  const most = corners.reduce((largest, { bytes }) => Math.max(largest, bytes), 0);
  if (most === 0) return [];
  const cells = Array.from({ length: columns }, (_, column) => {
    const time = fromNs + column * columnNs;
    const index = corners.findLastIndex(({ atNs }) => atNs <= time);
    if (index < 0 || time >= axisTime(series, endNs)) return ' ';
    const [from, to] = [corners[index], corners[index + 1]];
    const change = to ? ((to.bytes - from.bytes) * (time - from.atNs)) / (to.atNs - from.atNs) : 0;
    return bar((from.bytes + change) / most);
  });
  return [{ name: BUDGET, cells: cells.join('') }];
}

/** A flow's arrivals and deadlines, each over the column that it begins or falls in. */
function markRow(run: RunResult, flow: number, { fromNs, columns, columnNs }: Grid): Row[] {
  const cells: string[] = Array(columns + 1).fill(' ');
  const mark = (ns: number | undefined, sign: keyof typeof MARKS): void => {
    const column = ns === undefined ? -1 : Math.floor((axisTime(run.series, ns) - fromNs) / columnNs + TRACE);
    const old = cells[column];
    if (old === undefined || '!×'.includes(old)) return;
    cells[column] = old === ' ' || old === sign || '!×'.includes(sign) ? sign : '↕';
  };
  for (const packet of recordOf(run)?.packets.filter((each) => each.flow === flow) ?? []) {
    mark(packet.arrivalNs, packet.dropped ? '×' : '↑');
    mark(packet.dueNs ?? packet.deadlineNs, isLate(run, packet) ? '!' : '↓');
  }
  return [{ name: '', cells: cells.join('') }];
}

/** A `schedule` has the marks and the budgets of single packets. */
function rowsOf(run: RunResult, names: Set<string>, grid: Grid, linkRate: number, isSchedule: boolean): Row[] {
  const rest = new Occupancy(grid);
  const own = new Map(
    run.flows.flatMap(({ name, packets }, flow) =>
      names.has(name) && packets > 0 ? [[flow, new Occupancy(grid)]] : [],
    ),
  );
  const timeline = isSchedule ? recordOf(run) : run.timeline;
  // Where the rate varies, a packet's time on the link says little of its part.
  if (timeline && (isSchedule || !run.series.capacityBytes))
    for (const flow of run.flows.keys()) (own.get(flow) ?? rest).addFlow(run, timeline, flow);
  else for (const lane of run.series.lanes) (own.get(lane.flow ?? -1) ?? rest).addLane(run, lane, linkRate);

  const draw = ({ held, backlogged }: Occupancy): string =>
    Array.from(held, (part, column) => (part < TRACE && backlogged[column] > TRACE ? WAITING : bar(part))).join('');
  const rows = [...own].flatMap(([flow, occupancy]) => [
    ...(isSchedule ? markRow(run, flow, grid) : []),
    { name: briefly(run.flows[flow].name), cells: draw(occupancy) },
    ...(isSchedule ? budgetRow(run, flow, grid) : []),
  ]);
  return rest.backlogged.some(Boolean) ? [...rows, { name: '(the rest)', cells: draw(rest) }] : rows;
}

/** The rate of a link on which it varies, as a part of its peak. */
function rateRows(runs: readonly RunResult[], grid: Grid): Row[] {
  const longest = runs.reduce((a, b) => (b.endNs > a.endNs ? b : a));
  if (!longest.series.capacityBytes) return [];
  const rate = new Occupancy(grid);
  rate.addCapacity(longest);
  const peak = Math.max(TRACE, ...rate.held);
  return [{ name: RATE, cells: Array.from(rate.held, (part) => bar(part / peak)).join('') }];
}

/** Shortens the rows' names. Those that would then look alike give up their addresses, and keep their ports. */
function fitter(rows: readonly Row[], width: number): (name: string) => string {
  const names = [...new Set(rows.map(({ name }) => name))];
  const hasTwin = (name: string): boolean =>
    names.some((other) => other !== name && shorten(other, width) === shorten(name, width));
  return (name) => shorten(hasTwin(name) ? name.replace(/\S+(?=:\d+\b)/g, '') : name, width);
}

/** Explains the signs that these rows use. */
function legend({ runs, link, processor }: Result, rows: readonly Row[], isSchedule: boolean): string {
  const all = link.varying && !isSchedule ? 'all that it could carry then' : 'all of it';
  const marks = Object.entries(MARKS).filter(([sign]) => rows.some(({ cells }) => cells.includes(sign)));
  const parts = [
    [`█ ${all}`, '▄ half', `${WAITING} waiting unserved`, ...marks.map((mark) => mark.join(' '))].join(', '),
    rows.some(({ name }) => name === BUDGET) && 'a budget is █ when full',
    link.varying && 'the rate is █ at its peak',
    runs.some((run) => run.series.gaps.length > 0) && 'silences over 10 min are cut out',
  ];
  return `Who held the ${processor ? 'processor' : 'link'} (${parts.filter(Boolean).join('; ')})`;
}

/** Single packets are drawn where there are deadlines or a `zoom`, as far as the runs have them on record. */
export function picture(result: Result, fullWidth: number, zoom?: Interval): string[] {
  const { runs, link } = result;
  if (runs.every(({ busyNs }) => busyNs === 0)) return [];
  const endNs = Math.max(1, ...runs.map((run) => run.endNs));
  const untilNs = recordedUntil(runs);
  const isFew = untilNs === Infinity && result.input.packets <= FEW_PACKETS;
  const hasDeadlines = runs.some((run) => isRealTime(run) || (isFew && run.deadlineMisses !== null));
  const isSchedule = zoom ? Math.min(zoom.toNs, endNs) <= untilNs : hasDeadlines && untilNs > 0;
  const isOpening = isSchedule && !zoom && !isFew;
  const stretch = zoom ?? { fromNs: 0, toNs: isOpening ? Math.min(untilNs, endNs) : Infinity };
  const zoomed = axisSpan(runs, stretch);
  if (!zoomed) return wrap(`There is nothing to draw in that zoom: ${whyEmpty(runs, stretch)}.`, fullWidth);
  const wholeNs = Math.max(1, ...runs.map((run) => axisTime(run.series, run.endNs)));
  const span = { fromNs: zoomed[0], toNs: zoom || isOpening ? zoomed[1] : wholeNs };

  const width = isSchedule ? Math.min(fullWidth, SCHEDULE.width) : fullWidth;
  const names = featured(runs, isSchedule ? SCHEDULE.rows : MOST_ROWS);
  const longestName = Math.max(BUDGET.length, ...[...names].map((name) => printable(name).length));
  const mostLetters = Math.min(isSchedule ? longestName : Infinity, NAME_WIDTH, Math.floor(width / 4));
  const longestLabel = Math.max(...runs.map(({ label }) => printable(label).length));
  // Where labels would leave the bars no room, each goes on a line of its own.
  const isBeside = longestLabel + mostLetters + 4 + (isSchedule ? 7 : 2) * TICK_EVERY <= width;
  const labelWidth = isBeside ? longestLabel : 0;
  const room = width - labelWidth - mostLetters - 4;
  // A mark may follow the last column.
  const band = TICK_EVERY * Math.max(1, Math.floor((room - 1) / TICK_EVERY));
  const bandLines = runs.length * (2 * names.size + 2);
  const mostBands = isOpening ? 1 : Math.max(1, Math.min(SCHEDULE.bands, Math.floor(SCHEDULE.lines / bandLines)));
  const grid = isSchedule
    ? scheduleGrid(runs, span, { room: band, mostBands, mayShrink: isOpening })
    : shareGrid(span, Math.max(TICK_EVERY, Math.min(MOST_COLUMNS, room)));
  const blocks = runs.map((run) => ({
    label: printable(run.label),
    rows: rowsOf(run, names, grid, link.rateBps, isSchedule),
  }));
  const rates = rateRows(runs, grid);
  const allRows = [...blocks.flatMap(({ rows }) => rows), ...rates];
  const fit = fitter(allRows, mostLetters);
  const nameWidth = Math.max(...allRows.map(({ name }) => fit(name).length));
  const line = (label: string, name: string, cells: string): string =>
    `${label.padEnd(labelWidth)}  ${fit(name).padEnd(nameWidth)}  ${cells}`.trimEnd();
  const bandFrom = (first: number, columns: number): string[] => {
    const end = first + columns < grid.columns ? first + columns : undefined;
    const part = {
      ...grid,
      fromNs: grid.fromNs + first * grid.columnNs,
      columns: end ? columns - 1 : grid.columns - first,
    };
    return [
      ...(first > 0 ? [''] : []),
      ...blocks.flatMap(({ label, rows }) => [
        ...(isBeside ? [] : [label]),
        ...rows.map(({ name, cells }, row) => line(isBeside && row === 0 ? label : '', name, cells.slice(first, end))),
      ]),
      ...rates.map(({ name, cells }) => line('', name, cells.slice(first, end))),
      line('', '', axis(part, room, isSchedule || zoom ? runs[0].series : undefined)),
    ];
  };
  const columns = isSchedule ? band : grid.columns;
  const note = isOpening
    ? grid.columns * grid.columnNs < wholeNs &&
      `This is the start of ${formatTime(endNs)}; --zoom FROM..TO shows another stretch.`
    : zoom &&
      !isSchedule &&
      `This has only steps of ${formatTime(runs[0].series.stepNs)}; single packets are kept in runs of up to 1,000, so shorten --duration.`;
  return [
    ...wrap(legend(result, allRows, isSchedule), Math.min(width, SCHEDULE.width)),
    ...Array.from({ length: Math.ceil(grid.columns / columns) }, (_, index) =>
      bandFrom(index * columns, columns),
    ).flat(),
    ...(note ? wrap(note, Math.min(width, SCHEDULE.width)) : []),
  ];
}

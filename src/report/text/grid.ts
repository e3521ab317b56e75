// The columns of a picture: how long each is, and which stretch of time they cover.

import { formatTime } from '../../common/format.js';
import type { Interval } from '../../common/stored.js';
import type { Series } from '../../engine/measures/series.js';
import { realTime } from '../../engine/measures/silences.js';
import type { RunResult } from '../../run/result.js';
import { timesAlike } from '../charts/scales.js';
import { median } from '../charts/services.js';
import { recordOf } from '../jobs.js';

export const TICK_EVERY = 10;

export interface Grid {
  readonly fromNs: number;
  readonly columns: number;
  readonly columnNs: number;
}

/** Textbook schedules switch at halves and quarters, and even columns suit two flows that take turns. */
const STEPS = { schedule: [1, 2, 2.5, 5], shares: [1, 2, 4, 5] };

/** Round lengths from `leastNs` up, over three decades. */
function lengthsFrom(leastNs: number, steps: readonly number[]): number[] {
  const decade = 10 ** Math.floor(Math.log10(leastNs));
  return [1, 10, 100].flatMap((power) => steps.map((step) => step * power * decade)).filter((ns) => ns >= leastNs);
}

function gridOf(span: Interval, columnNs: number): Grid {
  const fromNs = Math.floor(span.fromNs / columnNs) * columnNs;
  return { fromNs, columnNs, columns: Math.ceil((span.toNs - fromNs) / columnNs) };
}

/** For the shares of the link over time. */
export function shareGrid(span: Interval, mostColumns: number): Grid {
  return gridOf(span, lengthsFrom((span.toNs - span.fromNs) / mostColumns, STEPS.shares)[0]);
}

/**
 * For single packets. If it can, each switch falls between two columns, which may take up to `mostBands` times the
 * `room` of a line. Where the span `mayShrink`, it gives way until a usual packet fills a column.
 */
export function scheduleGrid(
  runs: readonly RunResult[],
  span: Interval,
  { room, mostBands, mayShrink }: { room: number; mostBands: number; mayShrink: boolean },
): Grid {
  const slices = runs
    .flatMap((run) => recordOf(run)?.slices ?? [])
    .filter(({ fromNs, toNs }) => toNs > span.fromNs && fromNs < span.toNs);
  const isExact = ({ columnNs }: Grid): boolean =>
    slices.every(({ fromNs, toNs }) =>
      [fromNs, toNs].every((ns) => Math.abs(ns / columnNs - Math.round(ns / columnNs)) < 1e-6),
    );
  const grids = lengthsFrom((span.toNs - span.fromNs) / (room * mostBands), STEPS.schedule)
    .map((columnNs) => gridOf(span, columnNs))
    .filter(({ columns }) => columns <= room * mostBands);
  const inOneBand = grids.filter(({ columns }) => columns <= room);
  const usualNs = median(slices.map(({ fromNs, toNs }) => toNs - fromNs)) || Infinity;
  const chosen =
    inOneBand.slice(0, 3).find(isExact) ??
    grids.findLast((grid) => grid.columns > room && isExact(grid)) ??
    (inOneBand[0].columnNs <= usualNs ? inOneBand[0] : grids[0]);
  if (!mayShrink || chosen.columnNs <= usualNs) return chosen;
  return { ...chosen, columnNs: lengthsFrom(usualNs / 2, STEPS.schedule)[0], columns: room };
}

/** A label at every tenth column, as far as each has room. Given the series of a run, they are its real times, in full. */
export function axis({ fromNs, columns, columnNs }: Grid, room: number, series?: Series): string {
  const alike = timesAlike(columnNs * TICK_EVERY * 5);
  const time = (ns: number): string => (series ? alike(realTime(series, ns)) : formatTime(ns));
  let line = '';
  for (let column = 0; column <= columns; column += TICK_EVERY) {
    const label = `|${time(fromNs + column * columnNs)}`;
    if (line.length <= column && column + label.length <= room) line = `${line.padEnd(column)}${label} `;
  }
  return line;
}

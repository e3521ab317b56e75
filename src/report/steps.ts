import type { Interval } from '../common/stored.js';
import type { Series } from '../engine/measures/series.js';
import type { RunResult } from '../run/result.js';

/** Where a real time falls on the axis of a series, which skips long silences. */
export function axisTime({ gaps }: Pick<Series, 'gaps'>, timeNs: number): number {
  return gaps.reduce((time, { atNs, skippedNs }) => (time > atNs ? Math.max(atNs, time - skippedNs) : time), timeNs);
}

/** The step of a series that a real time falls in. */
export function stepAt(series: Series, timeNs: number): number {
  return Math.max(0, Math.ceil(axisTime(series, timeNs) / series.stepNs) - 1);
}

/** The part of a stretch of real time that lies within the runs, on their axis; if any does. */
export function axisSpan(runs: readonly RunResult[], { fromNs, toNs }: Interval): [number, number] | undefined {
  const endNs = Math.max(...runs.map((run) => run.endNs));
  const [from, to] = [fromNs, toNs < Infinity ? toNs : endNs].map((ns) => axisTime(runs[0].series, ns));
  return fromNs < endNs && from < to ? [from, to] : undefined;
}

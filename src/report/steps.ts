import { formatTime } from '../common/format.js';
import type { Interval } from '../common/stored.js';
import type { Series } from '../engine/measures/series.js';
import { axisTime, realTime } from '../engine/measures/silences.js';
import type { RunResult } from '../run/result.js';

/** Why `axisSpan` has nothing for a stretch. */
export function whyEmpty(runs: readonly RunResult[], { fromNs }: Interval): string {
  const [{ series }] = runs;
  const endNs = Math.max(...runs.map((run) => run.endNs));
  return fromNs >= endNs
    ? `the last packet leaves at ${formatTime(endNs)}`
    : `it lies in a silence, which ends at ${(realTime(series, axisTime(series, fromNs)) / 1e9).toFixed(3)} s`;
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

import type { Series } from '../engine/measures/series.js';

/** Where a real time falls on the axis of a series, which skips long silences. */
export function axisTime({ gaps }: Pick<Series, 'gaps'>, timeNs: number): number {
  return gaps.reduce((time, { atNs, skippedNs }) => (time > atNs ? Math.max(atNs, time - skippedNs) : time), timeNs);
}

/** The step of a series that a real time falls in. */
export function stepAt(series: Series, timeNs: number): number {
  return Math.max(0, Math.ceil(axisTime(series, timeNs) / series.stepNs) - 1);
}

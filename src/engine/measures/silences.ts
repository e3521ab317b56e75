import type { Series } from './series.js';

/** Where a real time falls on the axis of a series, which skips long silences. */
export function axisTime({ gaps }: Pick<Series, 'gaps'>, timeNs: number): number {
  return gaps.reduce((time, { atNs, skippedNs }) => (time > atNs ? Math.max(atNs, time - skippedNs) : time), timeNs);
}

/** The reverse. The place of a silence stands for its end. */
export function realTime({ gaps }: Pick<Series, 'gaps'>, axisNs: number): number {
  return gaps.reduce((time, { atNs, skippedNs }) => (atNs <= axisNs ? time + skippedNs : time), axisNs);
}

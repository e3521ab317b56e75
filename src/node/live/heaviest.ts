// Unfairness and the series cover only a few flows. Which are the heaviest shows only as a live run goes.

import type { Meters } from '../../engine/measures/meters.js';
import { SeriesRecorder } from '../../engine/measures/series.js';
import { Unfairness } from '../../engine/measures/unfairness.js';
import type { Activity } from './activity.js';

/** A flow takes the place of one that has sent less than half as much, so that equals do not keep changing places. */
const MARGIN = 2;

function promote(
  followed: readonly number[],
  bytes: Float64Array,
  follow: (place: number, flow: number) => void,
): void {
  if (followed.length === bytes.length) return;
  const lightestPlace = (): number =>
    followed.reduce((lightest, flow, place) => (bytes[flow] < bytes[followed[lightest]] ? place : lightest), 0);
  let place = lightestPlace();
  let changes = 0;
  for (let flow = 0; flow < bytes.length && changes < followed.length; flow++) {
    if (bytes[flow] <= MARGIN * bytes[followed[place]] || followed.includes(flow)) continue;
    follow(place, flow);
    place = lightestPlace();
    changes++;
  }
}

/** Points the measures at the flows that have sent most so far. They must have seen every event up to `now`. */
export function followHeaviest(meters: Meters, activity: Activity, now: number): void {
  const [unfairness, series] = [meters.find(Unfairness), meters.use(SeriesRecorder)];
  const { bytes, queued, queuedBytes, largestPacket } = activity;
  if (unfairness)
    promote(unfairness.flows, bytes, (seat, flow) => unfairness.follow(seat, flow, queued[flow], largestPacket, now));
  promote(series.flows, bytes, (lane, flow) => series.follow(lane, flow, queuedBytes[flow]));
}

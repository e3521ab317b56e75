// Fits the smoothed rates of a run's lanes into the link together.
//
// Each lane takes, slowest first, only of the room that the others have left, and only between its first and last
// service; what does not fit where it was wanted moves along to where it does. A lane that runs out of room has its two
// ends fenced: no lane's bytes cross a fence, so between fences there is room for all, as there was on the link.
import type { Interval } from '../../common/stored.js';

/** Bytes spread evenly over a stretch of time. */
export interface Window extends Interval {
  readonly bytes: number;
}

/** All are in order of time, and do not overlap. */
export interface LaneWindows {
  /** As the link carried it: those of all lanes together never exceed its rate. */
  readonly sent: readonly Window[];
  /** As it would best be drawn. */
  readonly smooth: readonly Window[];
  /** The pauses between `smooth` windows in which it was kept waiting. */
  readonly starved: readonly Interval[];
}

/** A lane's bytes in each cell: the time from one edge to the next. */
interface Row {
  readonly sent: number[];
  readonly smooth: number[];
  /** The edges at which its service begins and ends. */
  readonly first: number;
  readonly last: number;
  /** Fewer bytes than this are rounding. */
  readonly dust: number;
}

const ROUNDING_SHARE = 1e-10;

const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);
const ascending = (values: readonly number[]): number[] => [...new Set(values)].sort((a, b) => a - b);

function meanRate({ smooth }: LaneWindows): number {
  return total(smooth.map(({ bytes }) => bytes)) / total(smooth.map(({ fromNs, toNs }) => toNs - fromNs)) || 0;
}

function bytesInCells(windows: readonly Window[], edges: readonly number[]): number[] {
  const cells = edges.slice(1).map(() => 0);
  let first = 0;
  for (const { fromNs, toNs, bytes } of windows) {
    while (edges[first + 1] <= fromNs) first++;
    for (let cell = first; cell < cells.length && edges[cell] < toNs; cell++) {
      cells[cell] += (bytes * (Math.min(toNs, edges[cell + 1]) - Math.max(fromNs, edges[cell]))) / (toNs - fromNs);
    }
  }
  return cells;
}

/** Fences keep a lane's bytes out of its starvations, unless that would cut a gap into a slower lane. */
function starvationFences(starvations: readonly number[][], rows: readonly Row[], lastEdge: number): number[] {
  const silences = (from: number, to: number): boolean =>
    rows.some(({ sent, smooth }) => total(smooth.slice(from, to)) > 0 && total(sent.slice(from, to)) === 0);
  let fences = [0, lastEdge];
  for (const ends of starvations) {
    const more = ascending([...fences, ...ends]);
    const places = ends.map((edge) => more.indexOf(edge));
    if (!places.some((at) => silences(more[at - 1], more[at]) || silences(more[at], more[at + 1]))) fences = more;
  }
  return fences;
}

/** Takes a lane's bytes out of `room`, and tells whether all of them fitted. */
function place(row: Row, fences: readonly number[], room: number[]): { cells: number[]; fits: boolean } {
  const cells = room.map(() => 0);
  const bounds = [row.first, ...fences.filter((edge) => edge > row.first && edge < row.last), row.last];
  let fits = true;
  bounds.slice(1).forEach((to, index) => {
    const from = bounds[index];
    const [sent, smooth] = [total(row.sent.slice(from, to)), total(row.smooth.slice(from, to))];
    let waiting = smooth > 0 ? 0 : sent;
    const fill = (cell: number): void => {
      const bytes = Math.min(waiting, room[cell]);
      if (bytes <= row.dust) return;
      cells[cell] += bytes;
      room[cell] -= bytes;
      waiting -= bytes;
    };
    for (let cell = from; cell < to; cell++) {
      if (smooth > 0) waiting += (row.smooth[cell] * sent) / smooth;
      fill(cell);
    }
    for (let cell = to - 1; cell >= from; cell--) fill(cell);
    fits &&= waiting <= row.dust * (to - from);
  });
  return { cells, fits };
}

/** The bytes of each lane between each two of the `edges`, which begin at 0. */
export function fitToLink(lanes: readonly LaneWindows[], nsPerByte: number): { edges: number[]; bytes: number[][] } {
  const ends = lanes.map(({ sent }) => [sent[0]?.fromNs ?? 0, sent.at(-1)?.toNs ?? 0]);
  const turns = lanes.flatMap(({ smooth }) => smooth.flatMap(({ fromNs, toNs }) => [fromNs, toNs]));
  const edges = ascending([0, ...ends.flat(), ...turns]);
  const rows = lanes.map((lane, index): Row => {
    const [sent, smooth] = [bytesInCells(lane.sent, edges), bytesInCells(lane.smooth, edges)];
    const [first, last] = ends[index].map((ns) => edges.indexOf(ns));
    return { sent, smooth, first, last, dust: total(sent) * ROUNDING_SHARE };
  });
  const slowestFirst = [...lanes.keys()].sort((a, b) => meanRate(lanes[a]) - meanRate(lanes[b]));
  const starvations = lanes.flatMap(({ starved }) =>
    starved.map(({ fromNs, toNs }) => [edges.indexOf(fromNs), edges.indexOf(toNs)]),
  );
  let fences = starvationFences(starvations, rows, edges.length - 1);
  for (;;) {
    const room = edges.slice(1).map((toNs, cell) => (toNs - edges[cell]) / nsPerByte);
    const bytes: number[][] = [];
    const cramped = slowestFirst.find((lane) => {
      const { cells, fits } = place(rows[lane], fences, room);
      bytes[lane] = cells;
      return !fits && !(fences.includes(rows[lane].first) && fences.includes(rows[lane].last));
    });
    if (cramped === undefined) return { edges, bytes };
    fences = ascending([...fences, rows[cramped].first, rows[cramped].last]);
  }
}

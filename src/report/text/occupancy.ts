// How much of the link a flow held in each column of a picture.

import type { Lane } from '../../engine/measures/series.js';
import { axisTime } from '../../engine/measures/silences.js';
import type { Timeline } from '../../engine/measures/timeline.js';
import { nsPerByte } from '../../engine/structures/time.js';
import type { RunResult } from '../../run/result.js';
import type { Grid } from './grid.js';

/** For each column, the parts of its time that some flows held the link, and had packets at it. */
export class Occupancy {
  readonly held: Float64Array;
  readonly backlogged: Float64Array;

  constructor(private readonly grid: Grid) {
    this.held = new Float64Array(grid.columns);
    this.backlogged = new Float64Array(grid.columns);
  }

  /** From the exact record of a small run. */
  addFlow(run: RunResult, timeline: Timeline, flow: number): void {
    const axis = (ns: number): number => axisTime(run.series, ns);
    for (const slice of timeline.slices) {
      if (slice.flow === flow) this.spread(this.held, axis(slice.fromNs), axis(slice.toNs), 1);
    }
    for (const { flow: owner, arrivalNs, dropped, finishNs = dropped ? arrivalNs : run.endNs } of timeline.packets) {
      if (owner === flow) this.spread(this.backlogged, axis(arrivalNs), axis(finishNs), 1);
    }
  }

  /** From the samples of a large one. */
  addLane({ series: { stepNs, capacityBytes } }: RunResult, lane: Lane, linkRate: number): void {
    lane.sentBytes.forEach((total, step) => {
      const sent = total - (lane.sentBytes[step - 1] ?? 0);
      const sendingNs = capacityBytes
        ? sent && stepNs * Math.min(1, sent / capacityBytes[step])
        : sent * nsPerByte(linkRate);
      this.spread(this.held, step * stepNs, (step + 1) * stepNs, sendingNs / stepNs);
      this.spread(this.backlogged, step * stepNs, (step + 1) * stepNs, Math.sign(lane.peakBacklogBytes[step]));
    });
  }

  /** What a link whose rate varies could carry, as a part of the most in any step. */
  addCapacity({ series: { stepNs, capacityBytes = [] } }: RunResult): void {
    const most = Math.max(1, ...capacityBytes);
    capacityBytes.forEach((bytes, step) => {
      this.spread(this.held, step * stepNs, (step + 1) * stepNs, bytes / most);
    });
  }

  private spread(parts: Float64Array, fromNs: number, toNs: number, level: number): void {
    const [from, to] = [fromNs, toNs].map((ns) => Math.max(0, ns - this.grid.fromNs) / this.grid.columnNs);
    for (let column = Math.floor(from); column < Math.min(to, parts.length); column++) {
      parts[column] += level * (Math.min(to, column + 1) - Math.max(from, column));
    }
  }
}

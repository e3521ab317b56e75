import type { CornerListener } from '../structures/fluid.js';
import { grown } from '../structures/grow.js';

/** The recent past of a fluid's V(t), as the corners between which it is linear. */
export class VirtualTimeHistory implements CornerListener {
  /** The earliest time still of interest. It only moves forward, and what lies before it is forgotten. */
  horizon = -Infinity;
  /** Pairs of time and V, from `first` up to `end`. */
  private corners = new Float64Array(256);
  private first = 0;
  private end = 0;

  corner(time: number, virtualTime: number): void {
    if (this.end === this.corners.length) this.makeRoom();
    this.corners[this.end++] = time;
    this.corners[this.end++] = virtualTime;
  }

  /** V at the horizon, given that it is `virtualNow` at `now`. */
  atHorizon(now: number, virtualNow: number): number {
    this.forget();
    const { corners, first, horizon } = this;
    if (horizon <= corners[first]) return corners[first + 1];
    const isLast = first + 2 === this.end;
    const run = (isLast ? now : corners[first + 2]) - corners[first];
    const rise = (isLast ? virtualNow : corners[first + 3]) - corners[first + 1];
    return corners[first + 1] + (rise * (horizon - corners[first])) / run;
  }

  clear(): void {
    this.first = this.end = 0;
    this.horizon = -Infinity;
  }

  private forget(): void {
    while (this.first + 2 < this.end && this.corners[this.first + 2] <= this.horizon) this.first += 2;
  }

  private makeRoom(): void {
    this.forget();
    this.corners.copyWithin(0, this.first, this.end);
    this.end -= this.first;
    this.first = 0;
    if (this.end > this.corners.length / 2) this.corners = grown(this.corners);
  }
}

// The least rate at which a first-in, first-out queue keeps every delay within D:
//
//   r = max over i <= j of (L(i) + ... + L(j)) / (a(j) - a(i) + D)
//
// The best i is a corner of the lower convex hull of the points (a(i), bytes before i). As r grows, it only moves right.

export class LeastRate {
  private bytesPerNs = 0;
  private total = 0;
  private readonly times: number[] = [];
  private readonly before: number[] = [];
  private first = 0;

  constructor(private readonly delayNs: number) {}

  get bps(): number {
    return this.bytesPerNs * 8e9;
  }

  /** Packets come in order of arrival. */
  add(timeNs: number, bytes: number): void {
    const { times, before } = this;
    if (times[times.length - 1] !== timeNs) this.addCorner(timeNs);
    this.total += bytes;
    for (let at = this.first; ; this.first = ++at) {
      this.bytesPerNs = Math.max(this.bytesPerNs, (this.total - before[at]) / (timeNs - times[at] + this.delayNs));
      if (at + 1 === times.length || before[at + 1] - before[at] > this.bytesPerNs * (times[at + 1] - times[at])) break;
    }
    if (this.first < 1024 || 2 * this.first < times.length) return;
    times.splice(0, this.first);
    before.splice(0, this.first);
    this.first = 0;
  }

  private addCorner(timeNs: number): void {
    const { times, before, total } = this;
    for (let last = times.length - 1; last > this.first; last--) {
      const [span, rise] = [times[last] - times[last - 1], before[last] - before[last - 1]];
      if (rise * (timeNs - times[last]) < (total - before[last]) * span) break;
      times.pop();
      before.pop();
    }
    times.push(timeNs);
    before.push(total);
  }
}

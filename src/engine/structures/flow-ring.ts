/** Flows in a circle, with every operation in constant time. */
export class FlowRing {
  size = 0;
  /** The flow whose turn it is, in a ring that is not empty. */
  first = 0;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;

  constructor(flowCount: number) {
    this.next = new Int32Array(flowCount);
    this.previous = new Int32Array(flowCount);
  }

  append(flow: number): void {
    if (this.size++ === 0) this.first = this.previous[flow] = flow;
    this.join(this.previous[this.first], flow);
    this.join(flow, this.first);
  }

  remove(flow: number): void {
    this.size--;
    if (flow === this.first) this.rotate();
    this.join(this.previous[flow], this.next[flow]);
  }

  /** Makes the first flow the last. */
  rotate(): void {
    this.first = this.next[this.first];
  }

  private join(before: number, after: number): void {
    this.next[before] = after;
    this.previous[after] = before;
  }
}

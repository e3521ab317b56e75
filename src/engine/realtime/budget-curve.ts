export type BudgetListener = (flow: number, time: number, bytes: number) => void;

/** Only small runs are drawn, and a large one should not pay for its budgets. */
const MOST_CORNERS = 20_000;

/** Tells a listener the corners of one server's budget over time. */
export class BudgetCurve {
  private time = -Infinity;
  private bytes = 0;
  private corners = 0;

  constructor(
    private readonly flow: number,
    private readonly listener: BudgetListener,
  ) {}

  /** The budget stood still until `from`, and has gone evenly to `bytes` by `to`. */
  extend(from: number, to: number, bytes: number): void {
    if (bytes === this.bytes || this.corners++ > MOST_CORNERS) return;
    if (this.time !== from) this.listener(this.flow, from, this.bytes);
    this.listener(this.flow, to, bytes);
    this.time = to;
    this.bytes = bytes;
  }
}

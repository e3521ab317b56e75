// Generalized processor sharing. A. K. Parekh and R. G. Gallager, "A Generalized Processor Sharing Approach to Flow
// Control in Integrated Services Networks: The Single-Node Case", IEEE/ACM Transactions on Networking 1(3), 1993.
//
// The ideal link serves all its backlogged flows at once, each in proportion to its rate r. Virtual time V rises with
// slope C / (sum of r over the flows backlogged in this fluid), and a flow is backlogged until V reaches its last F.
import { MinHeap } from './min-heap.js';
import { nsPerByte } from './time.js';

/** A flow's last F is Anchor + Bytes * NsPerByte, so that rounding does not build up in a long backlog. */
enum Field {
  Anchor,
  Bytes,
  NsPerByte,
  /** r / C */
  Share,
  /** The key of the flow's entry in the heap, or IDLE. */
  Key,
  Count,
}

const IDLE = -1;

/** Hears of each corner of V(t). */
export interface CornerListener {
  corner(time: number, virtualTime: number): void;
}

export class Fluid {
  virtualTime = 0;
  private time = 0;
  private backlogged = 0;
  private backloggedShare = 0;
  private readonly fields: Float64Array;
  /** Keyed by a finish tag that is brought up to date only when V reaches it, which spares most arrivals the heap. */
  private readonly departures: MinHeap;

  constructor(
    linkRate: number,
    flows: readonly { readonly rate: number }[],
    private readonly listener?: CornerListener,
  ) {
    this.fields = new Float64Array(flows.length * Field.Count);
    this.departures = new MinHeap(flows.length);
    flows.forEach(({ rate }, flow) => {
      this.fields[flow * Field.Count + Field.NsPerByte] = nsPerByte(rate);
      this.fields[flow * Field.Count + Field.Share] = rate / linkRate;
      this.fields[flow * Field.Count + Field.Key] = IDLE;
    });
  }

  /** Brings V up to `now`, through every fluid departure on the way. */
  advance(now: number): void {
    const { departures, fields } = this;
    let remaining = now - this.time;
    if (remaining === 0) return;
    this.time = now;
    while (this.backlogged > 0) {
      const key = departures.topKey();
      const needed = (key - this.virtualTime) * this.backloggedShare;
      if (needed > remaining) {
        this.virtualTime += remaining / this.backloggedShare;
        return;
      }
      const row = departures.top();
      const finish = this.lastFinish(row);
      const current = fields[row + Field.Key] === key;
      if (current && finish > key) {
        fields[row + Field.Key] = finish;
        departures.postpone(finish);
        continue;
      }
      departures.pop();
      // `withdraw` leaves a flow's old entry behind.
      if (!current) continue;
      fields[row + Field.Key] = IDLE;
      remaining -= needed;
      this.virtualTime = key;
      this.backloggedShare = --this.backlogged > 0 ? this.backloggedShare - fields[row + Field.Share] : 0;
      this.listener?.corner(now - remaining, key);
    }
    while (departures.size > 0) departures.pop();
    // V keeps rising in an idle fluid, so that each value of V belongs to one instant.
    this.virtualTime += remaining;
  }

  /** Adds a packet at the present time, and returns its finish tag F = max(V, previous F) + L/r. */
  arrive(flow: number, bytes: number): number {
    const row = flow * Field.Count;
    if (this.fields[row + Field.Key] === IDLE) this.join(row, bytes);
    else this.fields[row + Field.Bytes] += bytes;
    return this.lastFinish(row);
  }

  /**
   * As `arrive`, for a packet that had been waiting, out of sight, behind the flow's last one. If the flow has left the
   * fluid meanwhile, the others give back what they gained by that.
   */
  follow(flow: number, bytes: number): number {
    const row = flow * Field.Count;
    const left = this.lastFinish(row);
    const lag = this.virtualTime - left;
    if (this.fields[row + Field.Key] !== IDLE || lag <= 0) return this.arrive(flow, bytes);
    this.virtualTime = left;
    this.join(row, bytes);
    this.virtualTime += lag * (1 - this.fields[row + Field.Share] / this.backloggedShare);
    return this.lastFinish(row);
  }

  /** Takes up to `bytes` of a flow's backlog out again, and returns how far that moved its last F back. */
  withdraw(flow: number, bytes: number): number {
    const row = flow * Field.Count;
    const withdrawn = Math.min(bytes, this.backlogBytes(flow));
    if (withdrawn <= 0) return 0;
    this.fields[row + Field.Bytes] -= withdrawn;
    if (this.lastFinish(row) < this.fields[row + Field.Key]) this.enter(row);
    return withdrawn * this.fields[row + Field.NsPerByte];
  }

  backlogBytes(flow: number): number {
    const row = flow * Field.Count;
    if (this.fields[row + Field.Key] === IDLE) return 0;
    return (this.lastFinish(row) - this.virtualTime) / this.fields[row + Field.NsPerByte];
  }

  /** Starts V from zero if the fluid is idle, and tells whether it was. No earlier tag may be in use. */
  restartIfIdle(): boolean {
    if (this.backlogged > 0) return false;
    this.virtualTime = 0;
    return true;
  }

  rebase(ns: number): void {
    this.advance(Math.max(ns, this.time));
    this.time -= ns;
  }

  private lastFinish(row: number): number {
    const { fields } = this;
    return fields[row + Field.Anchor] + fields[row + Field.Bytes] * fields[row + Field.NsPerByte];
  }

  private join(row: number, bytes: number): void {
    this.fields[row + Field.Anchor] = this.virtualTime;
    this.fields[row + Field.Bytes] = bytes;
    this.backlogged++;
    this.backloggedShare += this.fields[row + Field.Share];
    this.enter(row);
    this.listener?.corner(this.time, this.virtualTime);
  }

  private enter(row: number): void {
    const finish = this.lastFinish(row);
    this.fields[row + Field.Key] = finish;
    this.departures.push(row, finish);
  }
}

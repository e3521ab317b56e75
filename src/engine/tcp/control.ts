// Congestion control: how large a sender's window is, in segments.
//
// Reno. M. Allman, V. Paxson and E. Blanton, "TCP Congestion Control", RFC 5681. In slow start the window grows by what
// is acknowledged, and after that by one segment a round trip. Congestion halves it.

export class Reno {
  threshold = Infinity;

  constructor(public window: number) {}

  /** Hears of every round trip that is measured. `isNewRound` if all that was in flight at the last such call is in. */
  sample(_rttNs: number, _isNewRound: boolean, _now: number): void {}

  /** Segments have been acknowledged while the window was in use, and no loss is being repaired. */
  grow(acknowledged: number, now: number): void {
    const quick = Math.max(0, Math.min(acknowledged, this.threshold - this.window));
    this.window += quick;
    if (quick < acknowledged) this.avoid(acknowledged - quick, now);
  }

  /** Sets the threshold after a loss or a mark. The sender brings the window down to it. */
  congested(_isTimeout: boolean): void {
    this.threshold = Math.max(2, Math.floor(this.window / 2));
  }

  /** The sender has had nothing to send for so long. */
  rested(_ns: number): void {}

  protected avoid(acknowledged: number, _now: number): void {
    this.window += acknowledged / Math.floor(this.window);
  }
}

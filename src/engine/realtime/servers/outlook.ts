// What a periodic flow has yet to send, at most, and by when.

import { tolerance } from '../../structures/time.js';
import type { Backlog } from '../server.js';

export interface PeriodicTask {
  readonly flow: number;
  readonly period: number;
  readonly deadline: number;
  /** Of its largest packet. */
  readonly length: number;
  /** Whether a packet may be shorter than that. */
  readonly varies: boolean;
  readonly firstRelease: number;
  /** It releases nothing from then on. */
  readonly stop: number;
}

/** Times count from now, and packets from the oldest that is pending, or else from the next. */
export class Outlook {
  readonly rank: number;
  readonly share: number;
  /** How many packets it has pending or still to release. */
  readonly packets: number;
  readonly pendingPackets: number;
  /** The work left of packet 0. */
  readonly firstWork: number;
  readonly pendingWork: number;
  readonly nextRelease: number;
  private readonly firstDue: number;

  constructor(
    readonly task: PeriodicTask,
    { rank, head, work, lastArrival }: Backlog,
    now: number,
    originNs: number,
  ) {
    const { period, length, firstRelease } = task;
    const expected = Math.max(lastArrival + period, firstRelease - originNs);
    const released = Math.round((expected + originNs - firstRelease) / period);
    this.rank = rank;
    this.share = length / period;
    this.pendingWork = work;
    this.pendingPackets = head ? Math.floor((lastArrival - head.arrival + tolerance(now)) / period) + 1 : 0;
    this.packets = this.pendingPackets + Math.max(0, releasesOf(task) - released);
    // Pending work that the period does not account for is due with the oldest packet.
    this.firstWork = head ? Math.max(head.remaining, work - (this.pendingPackets - 1) * length) : length;
    this.nextRelease = Math.max(0, expected - now);
    this.firstDue = (head ? head.arrival - now : this.nextRelease) + task.deadline;
  }

  /** Of a packet that is not pending. */
  releaseOf(packet: number): number {
    return packet < this.packets ? this.nextRelease + (packet - this.pendingPackets) * this.task.period : Infinity;
  }

  deadlineOf(packet: number): number {
    return packet < this.packets ? this.firstDue + packet * this.task.period : Infinity;
  }

  /** The work of its first `count` packets. */
  workOf(count: number): number {
    const { length } = this.task;
    if (count >= this.pendingPackets) return this.pendingWork + (count - this.pendingPackets) * length;
    return count > 0 ? Math.min(this.pendingWork, this.firstWork + (count - 1) * length) : 0;
  }
}

function releasesOf({ firstRelease, period, stop }: PeriodicTask): number {
  const count = Math.ceil((stop - firstRelease) / period);
  // Rounding can put one more just before the stop.
  return firstRelease + count * period < stop ? count + 1 : count;
}

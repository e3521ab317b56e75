// CoDel on each flow's queue. K. Nichols, V. Jacobson, A. McGregor and J. Iyengar, "Controlled Delay Active Queue
// Management", RFC 8289, section 5.
//
// Once packets have waited longer than `target` for a whole `interval`, drop one, and then one every
// interval / sqrt(count) until the wait falls below the target.
//
// The RFC's dequeue loop is turned inside out: the link asks about each head packet that its scheduler picks, so after
// a drop the scheduler may pick another flow first.

import type { ParameterValues } from '../../parameters.js';
import type { Aqm, QueueManager } from './aqm.js';

const ETHERNET_FRAME_BYTES = 1514;

export class Codel implements QueueManager {
  /** When the wait will have been above the target for an interval; Infinity while it is below. */
  private readonly firstAboveTime: Float64Array;
  private readonly dropNext: Float64Array;
  private readonly count: Float64Array;
  private readonly lastCount: Float64Array;
  private readonly dropping: Uint8Array;
  private largestPacket = 0;

  constructor(
    flowCount: number,
    private readonly settings: ParameterValues,
  ) {
    this.firstAboveTime = new Float64Array(flowCount).fill(Infinity);
    this.dropNext = new Float64Array(flowCount);
    this.count = new Float64Array(flowCount);
    this.lastCount = new Float64Array(flowCount);
    this.dropping = new Uint8Array(flowCount);
  }

  dropsHead(flow: number, bytes: number, bytesBehind: number, sojourn: number, now: number): boolean {
    const { target, interval } = this.settings;
    this.largestPacket = Math.max(this.largestPacket, bytes);
    // A queue of one MTU is left alone. A super-packet is no guide to the MTU for any packet but itself.
    const mtu = Math.max(bytes, Math.min(this.largestPacket, ETHERNET_FRAME_BYTES));
    if (sojourn < target || bytesBehind <= mtu) this.firstAboveTime[flow] = Infinity;
    else if (this.firstAboveTime[flow] === Infinity) this.firstAboveTime[flow] = now + interval;

    if (now < this.firstAboveTime[flow]) {
      this.dropping[flow] = 0;
      return false;
    }
    if (this.dropping[flow]) {
      if (now < this.dropNext[flow]) return false;
      this.dropNext[flow] += interval / Math.sqrt(++this.count[flow]);
      return true;
    }
    // Soon after a spell of dropping, the rate that controlled the queue then is the best first guess.
    const recentDrops = this.count[flow] - this.lastCount[flow];
    this.count[flow] = recentDrops > 1 && now - this.dropNext[flow] < 16 * interval ? recentDrops : 1;
    this.lastCount[flow] = this.count[flow];
    this.dropNext[flow] = now + interval / Math.sqrt(this.count[flow]);
    this.dropping[flow] = 1;
    return true;
  }

  /** No queue is above its target at a rebase, since all are empty. */
  rebase(ns: number): void {
    for (let flow = 0; flow < this.dropNext.length; flow++) this.dropNext[flow] -= ns;
  }
}

export const codel: Aqm<'codel'> = {
  name: 'codel',
  title: 'CoDel',
  parameters: {
    target: { unit: 'ns', default: 5e6, positive: true },
    interval: { unit: 'ns', default: 100e6, positive: true },
  },
  create: (flowCount, parameters) => new Codel(flowCount, parameters),
};

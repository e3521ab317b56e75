// CoDel on each flow's queue. K. Nichols, V. Jacobson, A. McGregor and J. Iyengar, "Controlled Delay Active Queue
// Management", RFC 8289, section 5.
//
// Once packets have waited longer than `target` for a whole `interval`, drop one, and then one every
// interval / sqrt(count) until the wait falls below the target.
//
// The RFC's dequeue loop is turned inside out: the link asks about each head packet that its scheduler picks, so after
// a drop the scheduler may pick another flow first.

import type { ParameterValues } from '../../parameters.js';
import { grown } from '../../structures/grow.js';
import { ETHERNET_FRAME_BYTES } from '../framing.js';
import type { Aqm, QueueManager } from './aqm.js';

enum Field {
  /** When the wait will have been above the target for an interval; 0 while it is below. */
  FirstAboveTime,
  DropNext,
  Count,
  LastCount,
  Dropping,
  Width,
}

export class Codel implements QueueManager {
  private fields: Float64Array;
  private largestPacket = 0;

  constructor(
    flowCount: number,
    private readonly settings: ParameterValues,
  ) {
    this.fields = new Float64Array(flowCount * Field.Width);
  }

  makeRoom(flowCount: number): void {
    if (flowCount * Field.Width > this.fields.length) this.fields = grown(this.fields, flowCount * Field.Width);
  }

  dropsHead(flow: number, bytes: number, bytesBehind: number, sojourn: number, now: number): boolean {
    const { fields } = this;
    const { target, interval } = this.settings;
    const row = flow * Field.Width;
    this.largestPacket = Math.max(this.largestPacket, bytes);
    // A queue of one MTU is left alone. A super-packet is no guide to the MTU for any packet but itself.
    const mtu = Math.max(bytes, Math.min(this.largestPacket, ETHERNET_FRAME_BYTES));
    const isBelow = sojourn < target || bytesBehind <= mtu;
    if (isBelow) fields[row + Field.FirstAboveTime] = 0;
    else fields[row + Field.FirstAboveTime] ||= now + interval;

    if (isBelow || now < fields[row + Field.FirstAboveTime]) {
      fields[row + Field.Dropping] = 0;
      return false;
    }
    if (fields[row + Field.Dropping]) {
      if (now < fields[row + Field.DropNext]) return false;
      fields[row + Field.DropNext] += interval / Math.sqrt(++fields[row + Field.Count]);
      return true;
    }
    // Soon after a spell of dropping, the rate that controlled the queue then is the best first guess.
    const recentDrops = fields[row + Field.Count] - fields[row + Field.LastCount];
    const count = recentDrops > 1 && now - fields[row + Field.DropNext] < 16 * interval ? recentDrops : 1;
    fields[row + Field.Count] = fields[row + Field.LastCount] = count;
    fields[row + Field.DropNext] = now + interval / Math.sqrt(count);
    fields[row + Field.Dropping] = 1;
    return true;
  }

  /** No queue is above its target at a rebase, since all are empty. */
  rebase(ns: number): void {
    for (let row = 0; row < this.fields.length; row += Field.Width) this.fields[row + Field.DropNext] -= ns;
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

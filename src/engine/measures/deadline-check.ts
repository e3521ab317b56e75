import { type Capacity, capacityOf } from '../link/capacity.js';
import { EventKind, type Events } from '../link/events.js';
import { nsPerByte, tolerance } from '../structures/time.js';
import { VirtualClocks } from '../structures/virtual-clocks.js';
import type { Meter, RunSetup } from './measure.js';

/**
 * Counts packets that break the 'deadline' or 'rate' guarantee. It works out each deadline anew from the arrivals,
 * and trusts no tag of the scheduler's.
 *
 * Where the rate varies, 'rate' holds on the link's steady time. Deadlines keep real time, and are late by at most the
 * link's shortfall: P. Goyal and H. M. Vin, "Generalized Guaranteed Rate Scheduling Algorithms", 1997.
 */
export class DeadlineCheck implements Meter {
  violations = 0;
  private readonly clocks: VirtualClocks;
  private readonly linkNsPerByte: number;
  /** Under 'rate', the largest packet that each flow has sent. */
  private readonly ownLargest: Int32Array | undefined;
  private readonly steady: Capacity | undefined;
  private readonly shortfallNs: number;
  private largest = 0;

  constructor({ flows, link, guarantee }: RunSetup) {
    this.clocks = new VirtualClocks(flows);
    this.linkNsPerByte = nsPerByte(link.rate);
    this.ownLargest = guarantee === 'rate' ? new Int32Array(flows.length) : undefined;
    this.steady = guarantee === 'rate' ? capacityOf(link) : undefined;
    this.shortfallNs = guarantee === 'rate' ? 0 : (capacityOf(link)?.shortfallNs() ?? 0);
  }

  observe(events: Events, from: number, to: number): void {
    const { clocks, ownLargest, steady } = this;
    for (let i = from; i < to; i++) {
      if (events.kind[i] !== EventKind.Sent) continue;
      const flow = events.flow[i];
      const bytes = events.bytes[i];
      // Only a packet already sent can have blocked this one, so the largest so far serves as Lmax.
      this.largest = Math.max(this.largest, bytes);
      const arrival = steady ? steady.steadyTime(events.arrival[i]) : events.arrival[i];
      const finish = steady ? steady.bytesBefore(events.time[i]) * this.linkNsPerByte : events.time[i];
      let bound = clocks.advance(flow, arrival, bytes) + this.largest * this.linkNsPerByte + this.shortfallNs;
      if (ownLargest) {
        ownLargest[flow] = Math.max(ownLargest[flow], bytes);
        bound += clocks.duration(flow, ownLargest[flow]);
      }
      if (finish > bound + 1 + tolerance(bound)) this.violations++;
    }
  }

  rebase(ns: number): void {
    this.clocks.rebase(ns);
  }
}

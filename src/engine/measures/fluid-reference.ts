import { type Capacity, capacityOf } from '../link/capacity.js';
import { EventKind, type Events } from '../link/events.js';
import { Fluid } from '../structures/fluid.js';
import { grown } from '../structures/grow.js';
import { nsPerByte, tolerance } from '../structures/time.js';
import { type Meter, measure, type RunSetup } from './measure.js';
import { VirtualTimeHistory } from './virtual-time-history.js';

/**
 * Runs the ideal fluid (GPS) system on the packets that the link admitted, apart from any scheduler. It gives each
 * flow's ideal service, and counts the packets that break the 'fluid' guarantee. It runs on the link's steady time.
 */
export class FluidReference implements Meter {
  violations = 0;
  private readonly fluid: Fluid;
  private readonly history: VirtualTimeHistory | undefined;
  private readonly linkNsPerByte: number;
  private readonly capacity: Capacity | undefined;
  private finishTags = new Float64Array(1024);
  private backlog = 0;
  private largest = 0;

  constructor({ flows, link, guarantee }: RunSetup) {
    this.history = guarantee === 'fluid' ? new VirtualTimeHistory() : undefined;
    this.fluid = new Fluid(link.rate, flows, this.history);
    this.linkNsPerByte = nsPerByte(link.rate);
    this.capacity = capacityOf(link);
  }

  observe(events: Events, from: number, to: number): void {
    const { fluid, history } = this;
    const { kind, flow, bytes, time, packet } = events;
    for (let i = from; i < to; i++) {
      if (kind[i] === EventKind.Queued) {
        fluid.advance(this.steady(time[i]));
        if (this.backlog++ === 0 && fluid.restartIfIdle()) history?.clear();
        const finishTag = fluid.arrive(flow[i], bytes[i]);
        if (!history) continue;
        if (packet[i] >= this.finishTags.length) this.finishTags = grown(this.finishTags, packet[i] + 1);
        this.finishTags[packet[i]] = finishTag;
      } else if (kind[i] === EventKind.Sent) {
        this.backlog--;
        if (history) this.check(history, events, i);
      } else if (kind[i] === EventKind.Evicted) {
        this.backlog--;
        fluid.advance(this.steady(time[i]));
        fluid.withdraw(flow[i], bytes[i]);
      }
    }
  }

  rebase(ns: number): void {
    this.fluid.rebase(ns);
    this.history?.clear();
  }

  /** What the fluid has yet to serve of a flow at `time`, which no event observed so far may follow. */
  backlogBytes(flow: number, time: number): number {
    this.fluid.advance(this.steady(time));
    return this.fluid.backlogBytes(flow);
  }

  private steady(time: number): number {
    return this.capacity ? this.capacity.steadyTime(time) : time;
  }

  /** V only rises, so finish <= fluid finish + Lmax/C says the same as V(finish - Lmax/C) <= F. */
  private check(history: VirtualTimeHistory, events: Events, i: number): void {
    const { fluid } = this;
    const finish = this.steady(events.time[i]);
    // Of a lump, the packet may have needed only the first byte.
    const earliest = this.capacity ? this.capacity.bytesBefore(events.time[i]) * this.linkNsPerByte : finish;
    if (events.bytes[i] > this.largest) this.largest = events.bytes[i];
    history.horizon = earliest - this.largest * this.linkNsPerByte - 1 - tolerance(finish);
    // No packet leaves the fluid sooner than it could cross the link alone. On a quiet link that settles most of them.
    if (history.horizon <= this.steady(events.arrival[i]) + events.bytes[i] * this.linkNsPerByte) return;
    fluid.advance(finish);
    const finishTag = this.finishTags[events.packet[i]];
    if (fluid.virtualTime <= finishTag) return;
    if (history.atHorizon(finish, fluid.virtualTime) > finishTag + tolerance(finishTag)) this.violations++;
  }
}

/** Adds each flow's ideal service to the series. */
export const ideal = measure({ name: 'ideal', ofFlatRuns: true, Meter: FluidReference });

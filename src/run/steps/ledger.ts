import { EventKind, type Events } from '../../engine/link/events.js';
import { FluidReference } from '../../engine/measures/fluid-reference.js';
import type { Meter, RunSetup } from '../../engine/measures/measure.js';
import type { FlowState } from './step.js';

/** What each flow has queued and sent so far, by the link's events alone. */
export class Ledger implements Meter {
  readonly backlogged = new Set<number>();
  /** The flow of the packet that left the link unfinished, until the next choice. */
  interrupted: number | undefined;
  private readonly packets: Float64Array;
  private readonly admitted: Float64Array;
  private readonly sent: Float64Array;
  /** Its own, since asking a fluid moves it on, and the roundings of that must not reach the result. */
  private readonly fluid: FluidReference | undefined;

  constructor(private readonly setup: RunSetup) {
    [this.packets, this.admitted, this.sent] = [0, 1, 2].map(() => new Float64Array(setup.flows.length));
    this.fluid = setup.families ? undefined : new FluidReference({ ...setup, guarantee: undefined });
  }

  observe(events: Events, from: number, to: number): void {
    this.fluid?.observe(events, from, to);
    for (let i = from; i < to; i++) {
      const [kind, flow, bytes] = [events.kind[i], events.flow[i], events.bytes[i]];
      if (kind === EventKind.Interrupted) this.interrupted = flow;
      if (kind === EventKind.Queued) {
        this.admitted[flow] += bytes;
        if (this.packets[flow]++ === 0) this.backlogged.add(flow);
      } else if (kind === EventKind.Sent || kind === EventKind.Evicted) {
        if (kind === EventKind.Sent) this.sent[flow] += bytes;
        else this.admitted[flow] -= bytes;
        if (--this.packets[flow] === 0) this.backlogged.delete(flow);
      }
    }
  }

  rebase(ns: number): void {
    this.fluid?.rebase(ns);
  }

  stateOf(flow: number, now: number): FlowState {
    return {
      flow,
      name: this.setup.flows[flow].name,
      packets: this.packets[flow],
      sentBytes: this.sent[flow],
      fluidBytes: this.fluid && Math.max(0, this.admitted[flow] - this.fluid.backlogBytes(flow, now)),
    };
  }
}

// Deficit round robin. M. Shreedhar and G. Varghese, "Efficient Fair Queuing using Deficit Round Robin", SIGCOMM 1995.
//
// Backlogged flows take turns. A turn adds the flow's quantum, in proportion to r, to its deficit, and sends head
// packets while they fit in it. A flow that empties its queue loses what is left.

import { ETHERNET_FRAME_BYTES } from '../link/framing.js';
import { FlowQueues } from '../structures/flow-queues.js';
import { FlowRing } from '../structures/flow-ring.js';
import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import { type Choice, EMPTY, type Scheduler, type SchedulerContext } from './scheduler.js';

/** Quanta are fractions, so a deficit that is exactly enough may come out a rounding short. */
const ROUNDING_BYTES = 1e-6;

/** Each flow's quantum in bytes. */
export function quanta({ flows, quantum }: Pick<SchedulerContext, 'flows' | 'quantum'>): Float64Array {
  const lightest = flows.reduce((least, { rate }) => Math.min(least, rate), Infinity);
  return new Float64Array(flows.map(({ rate }) => ((quantum ?? ETHERNET_FRAME_BYTES) * rate) / lightest));
}

export class Drr implements Scheduler {
  readonly wakeAt = Infinity;
  private readonly packets: PacketPool;
  private readonly queues: FlowQueues;
  private readonly turns: FlowRing;
  private readonly quanta: Float64Array;
  private readonly deficits: Float64Array;
  private turnBegun = false;

  constructor(context: SchedulerContext) {
    this.packets = context.packets;
    this.queues = new FlowQueues(context.packets, context.flows.length);
    this.turns = new FlowRing(context.flows.length);
    this.quanta = quanta(context);
    this.deficits = new Float64Array(context.flows.length);
  }

  enqueue(packet: PacketId): boolean {
    const flow = this.packets.flow(packet);
    if (this.queues.push(flow, packet) && !this.hasTurn(flow)) this.turns.append(flow);
    return true;
  }

  peek(): Choice {
    const { turns, deficits } = this;
    // A turn lasts until the link is free again, so a packet that arrives while its flow is sending can still use it.
    if (this.turnBegun && this.queues.head(turns.first) === NO_PACKET) this.retire(turns.first);
    if (turns.size === 0) return EMPTY;
    for (; ; turns.rotate()) {
      const flow = turns.first;
      const head = this.queues.head(flow);
      if (!this.turnBegun) deficits[flow] += this.quanta[flow];
      this.turnBegun = this.packets.bytes(head) <= deficits[flow] + ROUNDING_BYTES;
      if (this.turnBegun) return head;
    }
  }

  dequeue(): Choice {
    const choice = this.peek();
    if (choice === EMPTY) return choice;
    this.deficits[this.turns.first] -= this.packets.bytes(choice);
    return this.queues.shift(this.turns.first);
  }

  drop(flow: number): PacketId {
    const packet = this.queues.shift(flow);
    if (this.queues.head(flow) === NO_PACKET && !this.hasTurn(flow)) this.retire(flow);
    return packet;
  }

  /** A round robin keeps no times. */
  rebase(): void {}

  private hasTurn(flow: number): boolean {
    return this.turnBegun && flow === this.turns.first;
  }

  private retire(flow: number): void {
    if (this.hasTurn(flow)) this.turnBegun = false;
    this.deficits[flow] = 0;
    this.turns.remove(flow);
  }
}

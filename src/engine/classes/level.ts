// One level of a hierarchy. J. C. R. Bennett and H. Zhang, "Hierarchical Packet Fair Queueing Algorithms", IEEE/ACM
// Transactions on Networking 5(5), 1997.
//
// Any discipline chooses among the children of a class as it would among flows. It sees a flow's whole queue, but of a
// class only the one packet that this has chosen to send next. A discipline that keeps a virtual time runs on the class's
// reference time, which is the class's service over its rate.

import { DropCause } from '../link/events.js';
import { dropStaleHeads } from '../link/keeper.js';
import type { Queues } from '../link/queues.js';
import { type Choice, EMPTY, NOT_YET, type Scheduler } from '../schedulers/scheduler.js';
import { FlowHeap } from '../structures/flow-heap.js';
import { NO_PACKET, type PacketId, type PacketPool } from '../structures/packet-pool.js';
import { nsPerByte, tolerance } from '../structures/time.js';
import type { StandIns } from './stand-ins.js';

enum State {
  /** It has nothing to offer until a packet arrives, or its time in `sleepers` comes. */
  Quiet,
  /** It is to be asked for a packet at the next choice; and `Served`, straight after its last one. */
  Due,
  Served,
  Offering,
}

export interface LevelParts {
  readonly packets: PacketPool;
  readonly standIns: StandIns;
  readonly keeper: Queues;
  readonly rate: number;
  /** Works on stand-ins, whose flow is the number of a child. */
  readonly discipline: Scheduler;
  /** For each child, its own scheduler, unless it is a plain flow. */
  readonly branches: readonly (Scheduler | undefined)[];
  /** The child that each flow below this level belongs to. */
  readonly childOf: Int32Array;
  readonly dropsHeads: boolean;
}

export class Level implements Scheduler {
  wakeAt = Infinity;
  private readonly discipline: Scheduler;
  private readonly states: Uint8Array;
  private readonly due: number[] = [];
  private readonly sleepers: FlowHeap;
  /** Until when each child last held its packets back. Its next one cannot count as older than that. */
  private readonly heldUntil: Float64Array;
  /** The packets of each plain flow. */
  private readonly lengths: Int32Array;
  private readonly onReferenceTime: boolean;
  private servedBytes = 0;
  private chosen = NO_PACKET;

  constructor(private readonly parts: LevelParts) {
    const count = parts.branches.length;
    this.discipline = parts.discipline;
    this.states = new Uint8Array(count);
    this.sleepers = new FlowHeap(count);
    this.heldUntil = new Float64Array(count).fill(-Infinity);
    this.lengths = new Int32Array(count);
    this.onReferenceTime = parts.discipline.virtualTime !== undefined;
  }

  get virtualTime(): number | undefined {
    return this.discipline.virtualTime;
  }

  enqueue(packet: PacketId, now: number): boolean {
    const { packets, branches, childOf } = this.parts;
    const child = childOf[packets.flow(packet)];
    const branch = branches[child];
    if (!(branch ? branch.enqueue(packet, now) : this.submit(packet, child, now, now, false))) return false;
    if (!branch) this.lengths[child]++;
    else if (this.states[child] === State.Quiet) this.call(child, State.Due);
    return true;
  }

  dequeue(now: number): Choice {
    const { discipline, sleepers, due } = this;
    const { packets, standIns, branches, keeper, dropsHeads } = this.parts;
    while (sleepers.topKey() <= now + tolerance(now)) this.call(sleepers.top(), State.Due);
    for (let index = 0; index < due.length; index++) this.ask(due[index], now);
    due.length = 0;
    if (dropsHeads) dropStaleHeads(this.plainHeads, packets, keeper, now);
    const choice = discipline.dequeue(this.timeAt(now));
    if (choice < 0) {
      this.wakeAt = Math.min(sleepers.topKey(), choice === NOT_YET ? discipline.wakeAt : Infinity);
      return this.wakeAt < Infinity ? NOT_YET : EMPTY;
    }
    const child = standIns.pool.flow(choice);
    const packet = standIns.packetOf(choice);
    if (!branches[child]) this.lengths[child]--;
    packets.setTag(packet, standIns.pool.tag(choice));
    this.chosen = choice;
    return packet;
  }

  finished(packet: PacketId, now: number): void {
    const { packets, standIns, branches } = this.parts;
    const standIn = this.chosen;
    const child = standIns.pool.flow(standIn);
    this.servedBytes += packets.bytes(packet);
    this.chosen = NO_PACKET;
    this.discipline.finished?.(standIn, this.timeAt(now));
    standIns.release(standIn);
    if (!branches[child]) return;
    branches[child].finished?.(packet, now);
    this.call(child, State.Served);
  }

  /** A packet that a class has offered to its parent is past dropping. */
  drop(flow: number, now: number): PacketId {
    const { standIns, branches, childOf } = this.parts;
    const child = childOf[flow];
    if (branches[child]) return branches[child].drop?.(flow, now) ?? NO_PACKET;
    if (this.lengths[child] === 0 || !this.discipline.drop) return NO_PACKET;
    this.lengths[child]--;
    return standIns.release(this.discipline.drop(child, this.timeAt(now)));
  }

  /** Reference time stands still while the link does, so it has no stall to make up for. */
  rebase(ns: number): void {
    if (ns < 0) return;
    if (!this.onReferenceTime) this.discipline.rebase?.(ns);
    this.heldUntil.fill(-Infinity);
    while (this.sleepers.size > 0) this.call(this.sleepers.top(), State.Due);
    for (const branch of this.parts.branches) branch?.rebase?.(ns);
  }

  /** For the AQM. The head of a class has passed it already. */
  private readonly plainHeads: Pick<Scheduler, 'peek' | 'drop'> = {
    peek: (now) => {
      const { standIns, branches } = this.parts;
      const head = this.discipline.peek?.(this.timeAt(now)) ?? EMPTY;
      return head < 0 || branches[standIns.pool.flow(head)] ? EMPTY : standIns.packetOf(head);
    },
    drop: (flow, now) => this.drop(flow, now),
  };

  private timeAt(now: number): number {
    if (!this.onReferenceTime) return now;
    const { keeper, standIns, rate } = this.parts;
    const underWay = this.chosen === NO_PACKET ? 0 : keeper.sentBytesOf(standIns.packetOf(this.chosen));
    return (this.servedBytes + underWay) * nsPerByte(rate);
  }

  private call(child: number, state: State): void {
    this.sleepers.remove(child);
    this.states[child] = state;
    this.due.push(child);
  }

  private ask(child: number, now: number): void {
    const { packets, branches, keeper } = this.parts;
    const branch = branches[child] as Scheduler;
    const packet = branch.dequeue(now);
    const follows = this.states[child] === State.Served;
    this.states[child] = packet < 0 ? State.Quiet : State.Offering;
    if (packet === NOT_YET) {
      this.heldUntil[child] = branch.wakeAt;
      this.sleepers.set(child, branch.wakeAt, child);
    }
    if (packet < 0) return;
    this.heldUntil[child] = Math.min(this.heldUntil[child], now);
    if (this.submit(packet, child, Math.max(packets.arrival(packet), this.heldUntil[child]), now, follows)) return;
    branch.finished?.(packet, now);
    keeper.discard(packet, DropCause.Rejected);
    this.call(child, State.Due);
  }

  private submit(packet: PacketId, child: number, arrival: number, now: number, follows: boolean): boolean {
    const { discipline } = this;
    const time = this.timeAt(now);
    const standIn = this.parts.standIns.add(packet, child, this.onReferenceTime ? time : arrival);
    const taken = follows && discipline.follow ? discipline.follow(standIn, time) : discipline.enqueue(standIn, time);
    if (!taken) this.parts.standIns.release(standIn);
    return taken;
  }
}

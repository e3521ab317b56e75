// What rm and edf share: periodic flows and servers compete by a key, and background service takes what they leave.
// At an instant, arrivals come first, then replenishments, then the choice. A server wins a tie.
import { linkBytes } from '../link/framing.js';
import { type Choice, EMPTY, NOT_YET, type Scheduler, type SchedulerContext } from '../schedulers/scheduler.js';
import { FlowHeap } from '../structures/flow-heap.js';
import { FlowQueues } from '../structures/flow-queues.js';
import type { PacketId, PacketPool } from '../structures/packet-pool.js';
import { nsPerByte, tolerance } from '../structures/time.js';
import { BudgetCurve } from './budget-curve.js';
import { JobQueue } from './job-queue.js';
import type { Job, Server, System } from './server.js';

/** Long enough for any server to come to rest, and short enough to keep times exact. */
const LONGEST_REST_NS = 2 ** 40;

/** Who gets the link. */
interface Turn {
  readonly queue: JobQueue;
  readonly key: number;
  /** The server that pays for it. */
  readonly server?: Server;
}

export abstract class PolicyScheduler implements Scheduler, System {
  abstract readonly byDeadline: boolean;
  now = 0;
  wakeAt = Infinity;
  readonly backlogs: JobQueue[];
  private readonly packets: PacketPool;
  private readonly nsPerByte: number;
  private readonly served: { queue: JobQueue; server: Server; curve?: BudgetCurve }[];
  private readonly periodic: FlowHeap;
  /** Flows that take background service, by the arrival of their heads. */
  private readonly background: FlowHeap;
  private running: Turn | undefined;
  private queued = 0;

  constructor(protected readonly context: SchedulerContext) {
    const { packets, flows, servers, onBudget } = context;
    const waiting = new FlowQueues(packets, flows.length);
    const jobOf = (packet: PacketId): Job => this.jobOf(packet);
    this.packets = packets;
    this.nsPerByte = nsPerByte(context.linkRate);
    this.backlogs = flows.map((_, flow) => new JobQueue(flow, servers?.[flow], waiting, jobOf));
    this.served = this.backlogs.flatMap((queue) =>
      queue.server ? { queue, server: queue.server, curve: onBudget && new BudgetCurve(queue.flow, onBudget) } : [],
    );
    this.periodic = new FlowHeap(flows.length);
    this.background = new FlowHeap(flows.length);
  }

  /** The key of the head packet of a flow with no server, or Infinity to leave it to background service. */
  protected abstract keyOf(queue: JobQueue): number;

  get periodicKey(): number {
    return this.periodic.topKey();
  }

  get runningKey(): number {
    return this.running?.key ?? Infinity;
  }

  get serving(): Server | undefined {
    return this.running?.server;
  }

  enqueue(packet: PacketId, now: number): boolean {
    this.advance(now);
    const queue = this.backlogs[this.packets.flow(packet)];
    const job = this.jobOf(packet);
    if (queue.server && !queue.server.admit(job, this)) return false;
    this.queued++;
    if (!queue.push(packet, job)) return true;
    this.seat(queue);
    queue.server?.wake(this);
    return true;
  }

  peek(now: number): Choice {
    return this.choose(now)?.queue.packet ?? (this.queued > 0 ? NOT_YET : EMPTY);
  }

  dequeue(now: number): Choice {
    const turn = this.choose(now);
    this.give(turn);
    this.wakeAt = this.nextEventAt();
    if (!turn) return this.queued > 0 ? NOT_YET : EMPTY;
    const packet = turn.queue.start();
    this.packets.setTag(packet, this.byDeadline && Number.isFinite(turn.key) ? turn.key : this.dueAt(turn.queue));
    return packet;
  }

  requeue(_packet: PacketId, now: number): void {
    this.advance(now);
    this.running = undefined;
  }

  /** Goes by the turn, since a caller with a link of its own may have reused the packet's number by now. */
  finished(_packet: PacketId, now: number): void {
    const queue = this.running?.queue;
    this.advance(now);
    this.running = undefined;
    if (queue) this.remove(queue, true);
  }

  drop(flow: number, now: number): PacketId {
    this.advance(now);
    return this.remove(this.backlogs[flow], false);
  }

  rebase(ns: number): void {
    this.advance(Math.min(ns, this.now + LONGEST_REST_NS));
    this.now = Math.max(this.now - ns, -LONGEST_REST_NS);
    for (const queue of this.backlogs) queue.lastArrival -= ns;
    for (const { server } of this.served) server.rebase(ns, this);
  }

  /** When a flow's head is due by its own account, or NaN. */
  protected dueAt({ flow, head }: JobQueue): number {
    return (head?.arrival ?? NaN) + (head?.deadline ?? this.context.flows[flow].deadline ?? NaN);
  }

  /** Brings the servers up to `until`, but leaves the replenishments of that instant until after its arrivals. */
  private advance(until: number): void {
    const slack = tolerance(until);
    if (this.queued === 0) for (const { server } of this.served) server.skipIdle(until);
    while (this.now < until - slack) {
      this.replenish();
      if (this.queued === 0) this.give(undefined);
      const event = Math.max(this.nextEventAt(), this.now + tolerance(this.now));
      const next = event < until - slack ? event : until;
      this.running?.queue.serve(next - this.now);
      for (const { server } of this.served) server.elapse(next - this.now, this);
      this.drawBudgets(next);
      this.now = next;
    }
    this.now = Math.max(this.now, until);
  }

  private replenish(): void {
    for (const { server } of this.served) server.replenish(this);
    this.drawBudgets(this.now);
  }

  private choose(now: number): Turn | undefined {
    // A caller with a link of its own does not say when a packet has left, but asks for the next.
    if (this.running) this.finished(this.running.queue.packet, now);
    this.advance(now);
    this.replenish();
    let best: Turn | undefined;
    for (const { queue, server } of this.served) {
      const key = this.serverKey(server);
      if (server.isEligible(this) && (!best || beats(key, best.key))) best = { queue, key, server };
    }
    const { periodic, background, backlogs } = this;
    if (periodic.size > 0 && (!best || beats(periodic.topKey(), best.key))) {
      return { queue: backlogs[periodic.top()], key: periodic.topKey() };
    }
    return best ?? (background.size > 0 ? { queue: backlogs[background.top()], key: Infinity } : undefined);
  }

  private give(turn: Turn | undefined): void {
    this.running = turn;
    for (const { queue, server } of this.served) {
      const key = this.serverKey(server);
      const losesTie = turn?.server && turn.queue.flow <= queue.flow;
      server.afterChoice(!turn || (losesTie ? beats(key, turn.key) : !beats(turn.key, key)), this);
    }
    this.drawBudgets(this.now);
  }

  private serverKey(server: Server): number {
    return this.byDeadline ? server.deadline : server.rank;
  }

  private nextEventAt(): number {
    return this.served.reduce((earliest, { server }) => Math.min(earliest, server.nextEventAt(this)), Infinity);
  }

  private remove(queue: JobQueue, finished: boolean): PacketId {
    const [packet, job] = queue.remove(finished);
    this.queued--;
    this.seat(queue);
    queue.server?.depart(job, this);
    this.drawBudgets(this.now);
    return packet;
  }

  private seat(queue: JobQueue): void {
    const { flow, head, server } = queue;
    this.periodic.remove(flow);
    this.background.remove(flow);
    if (!head) return;
    const key = server ? Infinity : this.keyOf(queue);
    const order = this.packets.order(queue.packet);
    if (key < Infinity) this.periodic.set(flow, key, order);
    else if (server?.settings.background ?? true) this.background.set(flow, head.arrival, order);
  }

  private jobOf(packet: PacketId): Job {
    const { packets } = this;
    const { deadline, declaredBytes, declaredNs, exactBytes } = packets.notes.get(packet) ?? {};
    const length = (exactBytes ?? packets.bytes(packet)) * this.nsPerByte;
    const declared = declaredBytes ? linkBytes(this.context.link ?? {}, declaredBytes) * this.nsPerByte : declaredNs;
    return { arrival: packets.arrival(packet), length, remaining: length, declared, deadline };
  }

  private drawBudgets(until: number): void {
    for (const { server, curve } of this.served) curve?.extend(this.now, until, server.budget / this.nsPerByte);
  }
}

/** Whether one key is ahead of another by more than rounding. */
function beats(key: number, other: number): boolean {
  return key < other && !(other - key <= tolerance(Math.min(Math.abs(key), Math.abs(other))));
}

import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import type { Member } from '../classes/tree.js';
import { type Choice, NOT_YET, type Scheduler } from '../schedulers/scheduler.js';
import { NO_PACKET, type PacketId, type PacketNote, type PacketPool } from '../structures/packet-pool.js';
import { tolerance } from '../structures/time.js';
import type { QueueManager } from './aqm/aqm.js';
import { type ArrivalBatch, NO_FRAME } from './arrivals.js';
import { type Capacity, capacityOf } from './capacity.js';
import { EventWriter, Transmission } from './event-writer.js';
import { DropCause, type EventSink } from './events.js';
import { dropStaleHeads } from './keeper.js';
import { Labels } from './labels.js';
import { Path } from './path.js';
import { Queues } from './queues.js';
import type { LinkSettings } from './settings.js';
import { Wire } from './wire.js';

/** Hears at once of each packet that leaves a link, while the pool still holds it. */
export interface Port {
  /**
   * The packet finished at `link.now`, and takes `travelNs` more to the far end. Returns how many ns after its finish it
   * really left, or NaN for now.
   */
  sent(packet: PacketId, lost: boolean, travelNs: number): number;
  /** The packet was refused or evicted. */
  dropped(packet: PacketId): void;
  /** The packet last sent is accounted for; the port may now `offer` more, before the link chooses again. */
  free?(): void;
}

/** A rate-limited link, which sends whatever its scheduler chooses. It reads no clock: `advance` moves its time. */
export class Link {
  /** In ns from `originSeconds`. */
  now = 0;
  originSeconds = 0;
  /** When `advance` will next have something to do, if nothing arrives first. */
  nextEventAt = Infinity;
  port: Port | undefined;
  mostWaiting: number = LIMITS.backlog;
  /** Present if the rate varies. */
  readonly capacity: Capacity | undefined;
  readonly queues: Queues;
  readonly scheduler: Scheduler;
  readonly labels: Labels;
  readonly events: EventWriter;

  private readonly wire: Wire;
  private readonly path: Path;
  private readonly preemptive: boolean;
  private readonly choosesFirst: boolean;
  private readonly interrupted = new Map<PacketId, { start: number; unsentBytes: number }>();
  private hasNotes = false;

  private readonly sending = new Transmission();

  constructor(
    settings: LinkSettings,
    flows: readonly Member[],
    readonly packets: PacketPool,
    schedulerFor: (queues: Queues, capacity: Capacity | undefined) => Scheduler,
    sink: EventSink,
    aqm?: QueueManager,
  ) {
    this.labels = new Labels(packets, settings);
    this.events = new EventWriter(sink, packets, this.labels, this);
    this.capacity = capacityOf(settings);
    this.choosesFirst = this.capacity?.isLumpy === true;
    this.wire = new Wire(settings.rate, this.capacity);
    this.path = new Path(settings, flows);
    this.queues = new Queues(this, settings, flows, aqm);
    this.scheduler = schedulerFor(this.queues, this.capacity);
    this.preemptive = settings.preemptive === true && this.scheduler.requeue !== undefined;
  }

  /** When the last packet took the link. */
  get startedAt(): number {
    return this.sending.start;
  }

  /** How much of a packet has left, if it is the one on the link. */
  sentBytesOf(packet: PacketId): number {
    return packet === this.sending.packet ? this.packets.bytes(packet) - Math.max(0, this.wire.unsent(this.now)) : 0;
  }

  /**
   * Runs the link up to `until`. A packet that finishes then has left, but the next is not chosen yet:
   * all arrivals of an instant are queued before the choice, unless the link sends in lumps.
   */
  advance(until: number): void {
    const slack = tolerance(until);
    for (;;) {
      const early = this.nextEventAt < until - slack;
      if (!early && ((this.sending.packet === NO_PACKET && !this.choosesFirst) || this.nextEventAt > until + slack))
        break;
      this.now = early ? this.nextEventAt : until;
      this.step();
    }
    this.now = until;
  }

  /** Runs the link until every packet has left, or for `mostSteps`. Tells whether it is done. */
  drain(mostSteps = Infinity): boolean {
    for (let steps = 0; this.packets.size > 0 && this.nextEventAt < Infinity; steps++) {
      if (steps === mostSteps) return false;
      this.tick();
    }
    this.events.flush();
    return true;
  }

  /** Does what is due at `nextEventAt`. */
  tick(): void {
    this.now = this.nextEventAt;
    this.step();
  }

  /** A packet arrives now. Returns NO_PACKET if it is refused. */
  offer(flow: number, bytes: number, frame = NO_FRAME, note?: PacketNote, group = 0, traits = 0): PacketId {
    const { packets } = this;
    if (packets.size >= this.mostWaiting) throw backlogError(this.mostWaiting);
    if (this.preemptive && this.sending.packet !== NO_PACKET) this.interrupt();
    const packet = this.labels.add(flow, bytes, this.now, group, traits);
    if (note) {
      packets.notes.set(packet, note);
      this.hasNotes = true;
    }
    const refusal = this.queues.admit(packet, flow, bytes);
    if (refusal !== DropCause.None) return this.refuse(packet, frame, refusal);
    this.events.arrived(packet, frame, DropCause.None);
    if (this.sending.packet === NO_PACKET) this.nextEventAt = Math.min(this.nextEventAt, this.wire.turnAfter(this.now));
    return packet;
  }

  /** Advances to each packet of a batch and offers it. */
  feed(batch: ArrivalBatch): void {
    const { count, time, flow, bytes, frame, notes, group, traits } = batch;
    if (count > 0 && batch.originSeconds !== this.originSeconds) this.rebase(batch.originSeconds, time[0]);
    const offset = (batch.originSeconds - this.originSeconds) * 1e9;
    for (let i = 0; i < count; i++) {
      this.advance(offset + time[i]);
      this.offer(
        flow[i],
        bytes[i],
        frame ? frame[i] : NO_FRAME,
        notes?.[i],
        group ? group[i] : 0,
        traits ? traits[i] : 0,
      );
    }
  }

  /** Holds the packet in service, or the next choice, until `time`: for a real clock that has fallen behind. */
  stall(time: number): void {
    if (this.nextEventAt >= time) return;
    if (this.sending.packet === NO_PACKET) this.events.stalled(time - this.nextEventAt);
    this.nextEventAt = time;
    this.sending.finish = Math.max(this.sending.finish, time);
  }

  /** Counts the packets that are still at the link as dropped, when a live run ends. The link cannot run again. */
  abandon(left: readonly PacketId[]): void {
    const { packets, events, sending } = this;
    if (sending.packet !== NO_PACKET) events.interrupted(sending);
    for (const packet of left.toSorted((a, b) => packets.arrival(a) - packets.arrival(b))) {
      events.evicted(packet, DropCause.Buffer, sending);
    }
  }

  /** A packet has been dropped from its queue. */
  evict(packet: PacketId, cause: DropCause): void {
    this.events.evicted(packet, cause, this.sending);
    this.port?.dropped(packet);
    this.release(packet);
  }

  /** Counts time from a later origin, if the link is empty `time` ns after it. Smaller numbers round less. */
  private rebase(originSeconds: number, time: number): void {
    const ns = (originSeconds - this.originSeconds) * 1e9;
    this.advance(ns + time);
    if (this.packets.size > 0 || !this.scheduler.rebase || this.capacity) return;
    this.scheduler.rebase(ns);
    this.events.flush();
    this.queues.aqm?.rebase?.(ns);
    this.originSeconds = originSeconds;
    this.nextEventAt = Math.max(time, this.nextEventAt - ns);
  }

  private step(): void {
    if (this.sending.packet === NO_PACKET) this.choose();
    else if (this.preemptive && this.sending.finish > this.now + tolerance(this.now)) this.interrupt();
    else this.complete();
  }

  private choose(): void {
    const { scheduler, packets, queues, now } = this;
    if (queues.aqm?.dropsHead) dropStaleHeads(scheduler, packets, queues, now);
    const packet: Choice = scheduler.dequeue(now);
    if (packet < 0) {
      this.nextEventAt = packet === NOT_YET ? this.wire.nextTurn(scheduler.wakeAt) : Infinity;
      if (this.nextEventAt <= now) throw new RangeError('the scheduler said NOT_YET with a wakeAt that is not later');
      return;
    }
    const resumed = this.preemptive ? this.interrupted.get(packet) : undefined;
    if (resumed) this.interrupted.delete(packet);
    else if (queues.buffers) queues.depart(packet);
    this.sending.packet = packet;
    this.sending.start = resumed ? resumed.start : now;
    this.sending.from = now;
    this.sending.lead = packets.tag(packet) - (scheduler.virtualTime ?? now);
    const exactBytes = this.hasNotes ? packets.notes.get(packet)?.exactBytes : undefined;
    this.sending.finish = this.wire.send(resumed ? resumed.unsentBytes : (exactBytes ?? packets.bytes(packet)), now);
    this.nextEventAt = this.preemptive ? Math.min(this.sending.finish, scheduler.wakeAt) : this.sending.finish;
  }

  private complete(): void {
    const { packets, port, path } = this;
    const { packet } = this.sending;
    const flow = packets.flow(packet);
    const lost = !path.isIdeal && path.loses(flow, packets.order(packet));
    const travelNs = path.isIdeal ? 0 : path.travelNs(flow, packets.order(packet), this.originSeconds * 1e9 + this.now);
    this.scheduler.finished?.(packet, this.now);
    const late = port ? port.sent(packet, lost, travelNs) : 0;
    const event = this.events.sent(this.sending, lost ? DropCause.Loss : DropCause.None);
    if (port || this.hasNotes || !path.isIdeal) {
      this.events.annotate(event, late, packets.notes.get(packet)?.deadline ?? 0, travelNs);
    }
    this.release(packet);
    this.sending.packet = NO_PACKET;
    this.nextEventAt = this.wire.nextTurn(this.now);
    port?.free?.();
  }

  private interrupt(): void {
    const { packet } = this.sending;
    this.interrupted.set(packet, { start: this.sending.start, unsentBytes: this.wire.unsent(this.now) });
    this.events.interrupted(this.sending);
    this.scheduler.requeue?.(packet, this.now);
    this.sending.packet = NO_PACKET;
    this.nextEventAt = this.now;
  }

  private refuse(packet: PacketId, frame: number, cause: DropCause): PacketId {
    this.events.arrived(packet, frame, cause);
    this.port?.dropped(packet);
    this.release(packet);
    return NO_PACKET;
  }

  private release(packet: PacketId): void {
    if (this.hasNotes) this.packets.notes.delete(packet);
    this.packets.release(packet);
  }
}

function backlogError(limit: number): InputError {
  const cure = 'raise --rate, or limit the queues with --buffer';
  return new InputError(`more than ${formatCount(limit)} packets wait at the link; ${cure}`);
}

import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { Random } from '../../common/random.js';
import { type Choice, NOT_YET, type Scheduler } from '../schedulers/scheduler.js';
import { NO_PACKET, type PacketId, type PacketNote, type PacketPool } from '../structures/packet-pool.js';
import { tolerance } from '../structures/time.js';
import type { QueueManager } from './aqm/aqm.js';
import { type ArrivalBatch, NO_FRAME } from './arrivals.js';
import { Buffers, FITS } from './buffers.js';
import { EventWriter, Transmission } from './event-writer.js';
import { DropCause, type EventSink } from './events.js';
import { Labels } from './labels.js';
import type { LinkSettings } from './settings.js';
import { Wire } from './wire.js';

/** Hears at once of each packet that leaves a link, while the pool still holds it. */
export interface Port {
  /** The packet finished at `link.now`. Returns how many ns after that it really left, or NaN for now. */
  sent(packet: PacketId, lost: boolean): number;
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
  /** Present if any queue is limited or managed. */
  readonly buffers: Buffers | undefined;
  readonly labels: Labels;
  readonly events: EventWriter;

  private readonly wire: Wire;
  private readonly oneQueue: boolean;
  private readonly preemptive: boolean;
  private readonly loss: number;
  private readonly lossDraws: Random;
  private readonly interrupted = new Map<PacketId, { start: number; unsentBytes: number }>();
  private hasNotes = false;

  private readonly sending = new Transmission();

  constructor(
    settings: LinkSettings,
    flowCount: number,
    readonly packets: PacketPool,
    readonly scheduler: Scheduler,
    sink: EventSink,
    private readonly aqm?: QueueManager,
  ) {
    const { buffer, sharedBuffer } = settings;
    this.labels = new Labels(packets, settings);
    this.events = new EventWriter(sink, packets, this.labels, this);
    this.wire = new Wire(settings.rate);
    this.buffers = buffer || sharedBuffer || aqm ? new Buffers(flowCount, buffer, sharedBuffer) : undefined;
    this.oneQueue = scheduler.oneQueue === true;
    this.preemptive = settings.preemptive === true && scheduler.requeue !== undefined;
    this.loss = settings.loss ?? 0;
    this.lossDraws = new Random(settings.seed ?? 0, 'loss');
  }

  /**
   * Runs the link up to `until`. A packet that finishes then has left, but the next is not chosen yet:
   * all arrivals of an instant are queued before the choice.
   */
  advance(until: number): void {
    const slack = tolerance(until);
    for (;;) {
      const early = this.nextEventAt < until - slack;
      if (!early && (this.sending.packet === NO_PACKET || this.nextEventAt > until + slack)) break;
      this.now = early ? this.nextEventAt : until;
      this.step();
    }
    this.now = until;
  }

  /** Runs the link until every packet has left, or for `mostSteps`. Tells whether it is done. */
  drain(mostSteps = Infinity): boolean {
    for (let steps = 0; this.packets.size > 0 && this.nextEventAt < Infinity; steps++) {
      if (steps === mostSteps) return false;
      this.now = this.nextEventAt;
      this.step();
    }
    this.events.flush();
    return true;
  }

  /** A packet arrives now. Returns NO_PACKET if it is refused. */
  offer(flow: number, bytes: number, frame = NO_FRAME, note?: PacketNote, group = 0): PacketId {
    const { packets, buffers } = this;
    if (packets.size >= this.mostWaiting) throw backlogError(this.mostWaiting);
    if (this.preemptive && this.sending.packet !== NO_PACKET) this.interrupt();
    const packet = this.labels.add(flow, bytes, this.now, group);
    if (note) {
      packets.notes.set(packet, note);
      this.hasNotes = true;
    }
    const refusal = buffers ? this.refusal(buffers, this.queueOf(flow), bytes) : DropCause.None;
    if (refusal !== DropCause.None) return this.refuse(packet, frame, refusal);
    if (!this.scheduler.enqueue(packet, this.now)) return this.refuse(packet, frame, DropCause.Rejected);
    buffers?.count(this.queueOf(flow), bytes, 1);
    this.events.arrived(packet, frame, DropCause.None);
    if (this.sending.packet === NO_PACKET) this.nextEventAt = this.now;
    return packet;
  }

  /** Advances to each packet of a batch and offers it. */
  feed(batch: ArrivalBatch): void {
    const { count, time, flow, bytes, frame, notes, group } = batch;
    if (count > 0 && batch.originSeconds !== this.originSeconds) this.rebase(batch.originSeconds, time[0]);
    const offset = (batch.originSeconds - this.originSeconds) * 1e9;
    for (let i = 0; i < count; i++) {
      this.advance(offset + time[i]);
      this.offer(flow[i], bytes[i], frame ? frame[i] : NO_FRAME, notes?.[i], group ? group[i] : 0);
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

  /** Counts time from a later origin, if the link is empty `time` ns after it. Smaller numbers round less. */
  private rebase(originSeconds: number, time: number): void {
    const ns = (originSeconds - this.originSeconds) * 1e9;
    this.advance(ns + time);
    if (this.packets.size > 0 || !this.scheduler.rebase) return;
    this.scheduler.rebase(ns);
    this.events.flush();
    this.aqm?.rebase?.(ns);
    this.originSeconds = originSeconds;
    this.nextEventAt = Math.max(time, this.nextEventAt - ns);
  }

  private step(): void {
    if (this.sending.packet === NO_PACKET) this.choose();
    else if (this.preemptive && this.sending.finish > this.now + tolerance(this.now)) this.interrupt();
    else this.complete();
  }

  private choose(): void {
    const { scheduler, packets, now } = this;
    if (this.aqm?.dropsHead && this.buffers) this.dropStaleHeads(this.buffers);
    const packet: Choice = scheduler.dequeue(now);
    if (packet < 0) {
      this.nextEventAt = packet === NOT_YET ? scheduler.wakeAt : Infinity;
      if (this.nextEventAt <= now) throw new RangeError('the scheduler said NOT_YET with a wakeAt that is not later');
      return;
    }
    const resumed = this.preemptive ? this.interrupted.get(packet) : undefined;
    if (resumed) this.interrupted.delete(packet);
    else this.buffers?.count(this.queueOf(packets.flow(packet)), this.labels.size(packet), -1);
    this.sending.packet = packet;
    this.sending.start = resumed ? resumed.start : now;
    this.sending.from = now;
    this.sending.lead = packets.tag(packet) - (scheduler.virtualTime ?? now);
    this.sending.finish = this.wire.send(resumed ? resumed.unsentBytes : packets.bytes(packet), now);
    this.nextEventAt = this.preemptive ? Math.min(this.sending.finish, scheduler.wakeAt) : this.sending.finish;
  }

  private complete(): void {
    const { packets, port } = this;
    const { packet } = this.sending;
    // Drawn by arrival number, so that every scheduler loses the same packets.
    const lost = this.loss > 0 && this.lossDraws.at(packets.order(packet)) < this.loss;
    this.scheduler.finished?.(packet, this.now);
    const late = port ? port.sent(packet, lost) : 0;
    const event = this.events.sent(this.sending, lost ? DropCause.Loss : DropCause.None);
    if (port || this.hasNotes) this.events.annotate(event, late, packets.notes.get(packet)?.deadline ?? 0);
    this.release(packet);
    this.sending.packet = NO_PACKET;
    this.nextEventAt = this.now;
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

  private queueOf(flow: number): number {
    return this.oneQueue ? 0 : flow;
  }

  /** Why an arrival is turned away, once all room has been made for it that can be. */
  private refusal(buffers: Buffers, queue: number, bytes: number): DropCause {
    if (this.aqm?.refuses?.(queue, buffers.bytes[queue], this.now)) return DropCause.Aqm;
    for (let victim = buffers.victim(queue, bytes); victim !== FITS; victim = buffers.victim(queue, bytes)) {
      if (victim === queue || !this.scheduler.drop) return DropCause.Buffer;
      this.evict(buffers, victim, DropCause.Buffer);
    }
    return DropCause.None;
  }

  private dropStaleHeads(buffers: Buffers): void {
    const { packets, now } = this;
    for (;;) {
      const head = this.scheduler.peek?.(now) ?? NO_PACKET;
      if (head < 0) return;
      const queue = this.queueOf(packets.flow(head));
      const bytes = this.labels.size(head);
      if (!this.aqm?.dropsHead?.(queue, bytes, buffers.bytes[queue] - bytes, now - packets.arrival(head), now)) return;
      this.evict(buffers, queue, DropCause.Aqm);
    }
  }

  private evict(buffers: Buffers, queue: number, cause: DropCause): void {
    const packet = this.scheduler.drop?.(queue, this.now) ?? NO_PACKET;
    buffers.count(queue, this.labels.size(packet), -1);
    this.events.evicted(packet, cause, this.sending);
    this.port?.dropped(packet);
    this.release(packet);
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

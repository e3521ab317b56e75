// When a receiver acknowledges. While segments reach it as soon as they did in a capture, it does what the captured one
// did. Otherwise it does as Linux does: every second segment or after 40 ms (RFC 5681, section 4.2), but each one at the
// start, around a loss, and while its window opens. HyStart counts and times these, so the pattern decides where slow start ends.

import { Pipe, Timer } from './clock.js';
import type { Cargo, Network } from './network.js';
import { INITIAL_WINDOW, LEEWAY_NS, type Parcel, type Segment, type Transfer } from './transfer.js';

const DELAYED_ACK_NS = 40e6;
const QUICK_ACKS = 16;
const STAMP_NS = 1e6;
/** After so long a silence, the sender is taken to start slowly again. */
const IDLE_NS = 200e6;
/** In segments: what Linux's first buffer of 128 kB lets it offer, and how many it takes to open that far. */
const FIRST_WINDOW = 66;
const FIRST_QUICK_ACKS = 22;

/** One sending of a segment. */
export interface Delivery {
  readonly item: { readonly segment: Segment; readonly index: number };
  readonly serial: number;
  readonly sentAt: number;
  readonly isMarked: boolean;
}

/** An acknowledgement is selective, so it tells of all up to the `latest` sending, and how many marks came in all. */
export class Ack implements Cargo {
  constructor(
    readonly latest: Delivery,
    readonly marks: number,
    private readonly wayBack: Pipe<Ack>,
    private readonly backNs: number,
  ) {}

  arrives(time: number): void {
    this.wayBack.add(time + this.backNs, this);
  }
}

export class Receiver {
  private latest: Delivery | undefined;
  private latestAt = 0;
  private marks = 0;
  /** How many segments are here with none missing, and which are here beyond those. */
  private inOrder = 0;
  private readonly early = new Set<number>();
  private unanswered = 0;
  private quickAcks = FIRST_QUICK_ACKS;
  private window = FIRST_WINDOW;
  /** The segments of the present round trip, and the most that one has brought. */
  private round = { start: Infinity, count: 0, most: INITIAL_WINDOW };
  /** The round trip, which it measures once for each timestamp of its own that comes back. */
  private rttNs = Infinity;
  private echoed = -1;
  private readonly timer: Timer;
  /** Acknowledgements that wait for their captured times, and those that are past the links. */
  private readonly held: Pipe<[Parcel, Ack]>;
  private readonly wayBack: Pipe<Ack>;

  constructor(
    private readonly network: Network,
    private readonly transfer: Transfer,
    onAck: (ack: Ack) => void,
  ) {
    this.held = new Pipe(network, ([packet, ack]) => network.send(packet, ack));
    this.wayBack = new Pipe(network, onAck);
    this.timer = new Timer(network, () => this.answer());
  }

  receive(delivery: Delivery): void {
    const { now } = this.network;
    const { answer, answeredAt } = delivery.item.segment;
    const isInOrder = this.place(delivery.item.index);
    if (!isInOrder || now - this.latestAt > IDLE_NS) this.quickAcks = Math.max(this.quickAcks, QUICK_ACKS);
    if (delivery.serial > (this.latest?.serial ?? -1)) this.latest = delivery;
    this.latestAt = now;
    if (delivery.isMarked) this.marks++;
    if (delivery.item.segment.payload > 0) this.tuneWindow(now, delivery.sentAt);
    const isDue = ++this.unanswered >= 2 || this.quickAcks > 0;
    if (this.quickAcks > 0) this.quickAcks--;

    if (!isInOrder || delivery.isMarked) this.answer();
    else if (answer === 'carried') this.answer(false);
    else if (answer !== 'unseen' && now <= answeredAt + LEEWAY_NS) {
      if (answer === 'bare') this.answer();
      else this.timer.set(answeredAt + 2 * LEEWAY_NS);
    } else if (isDue) this.answer();
    else this.timer.set(now + DELAYED_ACK_NS);
  }

  /** False if the segment is here twice, or leaves or fills a gap. */
  private place(index: number): boolean {
    const { early } = this;
    const isNext = index === this.inOrder;
    const hadGap = early.size > 0;
    if (index > this.inOrder) early.add(index);
    if (isNext) this.inOrder++;
    while (hadGap && early.delete(this.inOrder)) this.inOrder++;
    return isNext && !hadGap;
  }

  /** Linux makes room for twice what a round trip brought, and for its growth. Each segment then opens two more. */
  private tuneWindow(now: number, sentAt: number): void {
    const { round } = this;
    const echoed = Math.floor(sentAt / STAMP_NS);
    const rttNs = now - sentAt + this.transfer.backNs;
    if (echoed !== this.echoed) this.rttNs = Math.min(rttNs, 0.875 * this.rttNs + rttNs / 8);
    this.echoed = echoed;
    round.start = Math.min(round.start, now);
    round.count++;
    if (now - round.start < this.rttNs) return;
    const { count, most } = round;
    const wanted = count > most ? 2 * count * (1 + (2 * (count - most)) / most) : 0;
    this.quickAcks += Math.max(0, Math.floor((wanted - this.window) / 2));
    this.window = Math.max(this.window, wanted);
    this.round = { start: now, count: 0, most: Math.max(most, count) };
  }

  private answer(isBare = true): void {
    const { network, transfer, latest, marks } = this;
    if (!latest) return;
    const packet = isBare && network.now < transfer.end ? transfer.ack(this.inOrder) : undefined;
    const ack = new Ack(latest, marks, this.wayBack, transfer.backNs);
    this.unanswered = 0;
    this.timer.set(Infinity);
    if (!packet) ack.arrives(network.now);
    else if (packet.time > network.now) this.held.add(packet.time, [packet, ack]);
    else network.send(packet, ack);
  }
}

// A TCP sender: a window, selective acknowledgements and timers, counted in segments.
//
// A sending is lost once a later one is acknowledged, and a probe follows a silence of two round trips (RACK-TLP, RFC
// 8985). While losses are repaired, the window comes down by proportional rate reduction (RFC 6937). Time-outs are those of
// RFC 6298 with Linux's 200 ms. The sender knows which packets really vanished, so it never takes a slow one for lost, as
// Linux would and then undo.
//
// A captured sender may have had a larger window than this one would: it was under way, or not CUBIC. So until an
// acknowledgement tells of something that the captured one did not hear, this one keeps as much in flight as that did.

import { Pipe, Timer } from './clock.js';
import { Reno } from './control.js';
import { Cubic } from './cubic.js';
import type { Cargo, Network } from './network.js';
import { type Ack, type Delivery, Receiver } from './receiver.js';
import { INITIAL_WINDOW, LEEWAY_NS, type Segment, type Transfer } from './transfer.js';

const LEAST_TIMEOUT_NS = 200e6;
const FIRST_TIMEOUT_NS = 1e9;
const MOST_TIMEOUT_NS = 120e9;
const MOST_TIMEOUTS = 15;

/** Told of each segment that is sent, and of each when it first reaches the far end. */
export interface Ledger {
  sent(segment: Segment, time: number, isAgain: boolean): void;
  delivered(segment: Segment, time: number): void;
}

interface Item {
  readonly segment: Segment;
  readonly index: number;
  isDelivered: boolean;
  isAcknowledged: boolean;
}

class Sending implements Cargo, Delivery {
  fate: 'unknown' | 'arrived' | 'lost' = 'unknown';
  isMarked = false;

  constructor(
    readonly item: Item,
    readonly serial: number,
    readonly sentAt: number,
    private readonly onWay: (sending: Sending, time: number) => void,
  ) {}

  arrives(time: number, isMarked: boolean): void {
    this.isMarked = isMarked;
    this.onWay(this, time);
  }

  vanished(): void {
    this.fate = 'lost';
  }
}

/** Lasts until all that was sent before it is acknowledged. */
interface Recovery {
  readonly serial: number;
  readonly index: number;
  /** Absent after a time-out, when the window starts slowly again instead. */
  readonly reduction?: { readonly window: number; delivered: number; sent: number };
}

export class Sender {
  /** The sender of the other direction, if that waits for this one's SYN. */
  follower: Sender | undefined;
  private readonly control: Reno;
  /** From the link to the receiver. */
  private readonly wayOut: Pipe<Sending>;
  private readonly wake: Timer;
  private readonly alarm: Timer;
  /** Oldest first, from `oldest` on. */
  private sendings: Sending[] = [];
  private oldest = 0;
  /** What is lost and not sent again yet; and what is lost and not acknowledged yet. */
  private readonly toResend = new Set<Item>();
  private readonly holes = new Set<Item>();
  private recovery: Recovery | undefined;
  private followsCapture = true;
  private nextIndex = 0;
  private nextSerial = 0;
  private delivered = 0;
  private losses = 0;
  private marks = 0;
  private srtt = 0;
  private rttVariation = 0;
  private lastSentAt = 0;
  /** Silences in a row: the first brings a probe, and the others time-outs. */
  private silences = 0;
  /** The round trip that ends with `serial`, and the most that was in flight in it and in the one before. */
  private round = { serial: 0, flight: 0, flightBefore: 0 };

  constructor(
    private readonly network: Network,
    private readonly transfer: Transfer,
    private readonly ledger: Ledger,
  ) {
    this.control = new (transfer.cc === 'reno' ? Reno : Cubic)(INITIAL_WINDOW);
    const receiver = new Receiver(network, transfer, (ack) => this.acknowledged(ack));
    this.wayOut = new Pipe(network, (sending) => {
      sending.fate = 'arrived';
      receiver.receive(sending);
    });
    this.wake = new Timer(network, () => this.send());
    this.alarm = new Timer(network, () => this.silent());
  }

  /** Whether all that it had to send got through. */
  get isDone(): boolean {
    const { transfer, delivered, nextIndex } = this;
    return transfer.isEndless ? delivered > 0 : delivered === nextIndex && !transfer.segment(nextIndex);
  }

  start(earliest = 0): void {
    this.wake.set(Math.max(earliest, this.transfer.segment(0)?.time ?? Infinity));
  }

  private get flight(): number {
    return this.sendings.length - this.oldest;
  }

  private get timeout(): number {
    if (!this.srtt) return Math.max(FIRST_TIMEOUT_NS, 2 * (this.transfer.outNs + this.transfer.backNs));
    return this.srtt + Math.max(4 * this.rttVariation, LEAST_TIMEOUT_NS);
  }

  private get isOpening(): boolean {
    return this.transfer.hasSyn === true && !this.srtt;
  }

  private send(): void {
    while (this.network.now < this.transfer.end && this.silences <= MOST_TIMEOUTS) {
      const hasRoom = this.flight + 1 <= Math.min(this.control.window, this.transfer.mostWindow);
      const lost = hasRoom && this.toResend.size > 0 ? this.toResend.values().next().value : undefined;
      const item = lost ?? (hasRoom || this.followsCapture ? this.newItem(hasRoom) : undefined);
      if (!item) return;
      this.transmit(item, lost !== undefined);
    }
  }

  /** The next segment, if the application has it ready, and the window has room or the captured one had. */
  private newItem(hasRoom: boolean): Item | undefined {
    const { transfer, control, nextIndex, flight } = this;
    const { now } = this.network;
    const segment = transfer.segment(nextIndex);
    if (!segment || now >= transfer.stop || (this.isOpening && nextIndex > 0)) return undefined;
    if (!hasRoom && flight >= segment.flight) return undefined;
    if (segment.time > now) return void this.wake.set(segment.time);
    if (flight === 0 && nextIndex > 0) this.restart(now - this.lastSentAt);
    if (this.followsCapture) control.window = Math.max(control.window, flight + 1);
    return { segment, index: this.nextIndex++, isDelivered: false, isAcknowledged: false };
  }

  /** RFC 2861: an unused window is halved for each time-out that passes. */
  private restart(idleNs: number): void {
    const { control } = this;
    const timeouts = Math.floor(idleNs / this.timeout);
    if (timeouts > 0) control.threshold = Math.max(control.threshold, 0.75 * control.window);
    control.window = Math.max(control.window / 2 ** timeouts, Math.min(control.window, INITIAL_WINDOW));
    control.rested(idleNs);
  }

  private transmit(item: Item, isAgain: boolean): void {
    const { network, round } = this;
    const sending = new Sending(item, this.nextSerial++, network.now, this.onWay);
    if (isAgain) this.toResend.delete(item);
    this.sendings.push(sending);
    this.lastSentAt = network.now;
    round.flight = Math.max(round.flight, this.flight);
    if (this.recovery?.reduction) this.recovery.reduction.sent++;
    this.ledger.sent(item.segment, network.now, isAgain);
    network.send(item.segment, sending);
    if (!this.alarm.isSet || (!isAgain && this.mayProbe)) this.setAlarm();
  }

  /** A sending has left the link, and is at its far end at `time`. */
  private readonly onWay = (sending: Sending, time: number): void => {
    const { item } = sending;
    const arrival = time + this.transfer.outNs;
    if (!item.isDelivered) {
      item.isDelivered = true;
      this.ledger.delivered(item.segment, time);
      if (this.delivered++ === 0) this.follower?.start(arrival);
    }
    this.wayOut.add(arrival, sending);
  };

  private acknowledged({ latest, marks }: Ack): void {
    const { item, serial, sentAt } = latest;
    const { control, holes, recovery, isOpening, losses } = this;
    const { now } = this.network;
    const holesBefore = holes.size;
    const acknowledged = this.settle(serial);
    const isNewRound = serial >= this.round.serial;
    if (isNewRound) this.round = { serial: this.nextSerial, flight: this.flight, flightBefore: this.round.flight };
    if (acknowledged > 0) {
      this.measure(now - sentAt);
      control.sample(now - sentAt, isNewRound, now);
      if (now - sentAt > item.segment.rttNs + LEEWAY_NS) this.followsCapture = false;
    }

    const isCongested = !recovery && !isOpening && (this.losses > losses || marks > this.marks);
    this.marks = Math.max(this.marks, marks);
    if (recovery && serial >= recovery.serial && !this.hasHoleBefore(recovery.index)) {
      if (recovery.reduction) control.window = control.threshold;
      this.recovery = undefined;
    }
    if (!this.recovery && (isCongested || holes.size > 0)) this.recover(false);
    const isMending = this.losses === losses && holes.size < holesBefore;
    if (this.recovery?.reduction) this.reduce(this.recovery.reduction, acknowledged, isMending);
    else if (this.isWindowInUse() && !isOpening) control.grow(acknowledged, now);
    this.silences = 0;
    this.setAlarm();
    this.send();
  }

  /** Takes the sendings up to `serial` out of flight. Returns how many had arrived. */
  private settle(serial: number): number {
    const { holes, toResend } = this;
    let arrived = 0;
    for (; this.flight > 0 && this.sendings[this.oldest].serial <= serial; this.oldest++) {
      const { item, fate } = this.sendings[this.oldest];
      if (fate === 'unknown') break;
      if (fate === 'arrived') {
        arrived++;
        item.isAcknowledged = true;
        if (holes.size > 0 && holes.delete(item)) toResend.delete(item);
      } else if (!item.isAcknowledged) {
        this.losses++;
        holes.add(item);
        toResend.add(item);
      }
    }
    if (this.oldest > this.flight) [this.sendings, this.oldest] = [this.sendings.slice(this.oldest), 0];
    return arrived;
  }

  private hasHoleBefore(index: number): boolean {
    for (const hole of this.holes) if (hole.index < index) return true;
    return false;
  }

  private measure(rttNs: number): void {
    this.rttVariation = this.srtt ? 0.75 * this.rttVariation + Math.abs(this.srtt - rttNs) / 4 : rttNs / 2;
    this.srtt = this.srtt ? 0.875 * this.srtt + rttNs / 8 : rttNs;
  }

  /** A window that the application does not fill must not grow. */
  private isWindowInUse(): boolean {
    const { window, threshold } = this.control;
    const flight = Math.max(this.round.flight, this.round.flightBefore);
    return window < this.transfer.mostWindow && (window < threshold ? window < 2 * flight : window < flight + 1);
  }

  private recover(isTimeout: boolean): void {
    const { control } = this;
    const reduction = isTimeout ? undefined : { window: Math.floor(control.window), delivered: 0, sent: 0 };
    if (!this.recovery) control.congested(isTimeout);
    if (isTimeout) control.window = 1;
    this.followsCapture = false;
    this.recovery = { serial: this.nextSerial - 1, index: this.nextIndex, reduction };
  }

  private reduce(reduction: NonNullable<Recovery['reduction']>, acknowledged: number, isMending: boolean): void {
    const { control, flight } = this;
    reduction.delivered += acknowledged;
    const { window, delivered, sent } = reduction;
    const allowed =
      flight > control.threshold
        ? Math.ceil((delivered * control.threshold) / window) - sent
        : Math.min(control.threshold - flight, Math.max(delivered - sent, acknowledged) + +isMending);
    control.window = Math.max(1, flight + Math.max(allowed, sent === 0 ? 1 : 0));
  }

  private setAlarm(): void {
    const { sendings, silences, srtt, flight, timeout } = this;
    if (flight === 0 || silences > MOST_TIMEOUTS) {
      this.alarm.set(Infinity);
      return;
    }
    const waitNs = this.mayProbe
      ? Math.min(2 * srtt + (flight === 1 ? LEAST_TIMEOUT_NS : 2e6), timeout)
      : Math.min(timeout * 2 ** Math.max(0, silences - 1), MOST_TIMEOUT_NS);
    // The receiver holds an answer back for as long as the captured one did.
    const heldUntil = sendings[this.oldest].fate === 'lost' ? 0 : sendings[sendings.length - 1].item.segment.answeredAt;
    this.alarm.set(Math.max(this.network.now, heldUntil) + waitNs);
  }

  private get mayProbe(): boolean {
    return this.silences === 0 && this.srtt > 0 && this.holes.size === 0;
  }

  private silent(): void {
    if (this.network.now >= this.transfer.end) return;
    const isProbe = this.mayProbe;
    const open = this.sendings.slice(this.oldest).filter(({ item }) => !item.isAcknowledged);
    const [first, last] = [open[0], open[open.length - 1]];
    this.silences = isProbe ? 1 : Math.max(this.silences, 1) + 1;
    if (!first) {
      // Only needless copies are in flight.
      this.settle(Infinity);
      this.silences = 0;
      this.send();
    } else if (isProbe) {
      const fresh = this.newItem(true);
      this.transmit(fresh ?? last.item, !fresh);
    } else {
      if (first.fate === 'lost' && !this.isOpening) this.recover(true);
      if (first.fate === 'lost') this.settle(Infinity);
      this.transmit(first.item, true);
    }
    this.setAlarm();
  }
}

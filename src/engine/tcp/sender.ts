// A TCP sender: a window, selective acknowledgements and timers, counted in segments.
//
// A sending is lost once a later one is acknowledged, and a probe follows a silence of two round trips (RACK-TLP, RFC
// 8985). While losses are repaired, the window comes down by proportional rate reduction (RFC 6937). Time-outs are those of
// RFC 6298 with Linux's 200 ms. The sender knows which packets really vanished, so it never takes a slow one for lost, as
// Linux would and then undo.

import { Reno } from './control.js';
import { Cubic } from './cubic.js';
import { type Cargo, type Network, Timer } from './network.js';
import { type Ack, Receiver } from './receiver.js';
import type { Segment, Transfer } from './transfer.js';

const LEAST_TIMEOUT_NS = 200e6;
const FIRST_TIMEOUT_NS = 1e9;
const MOST_TIMEOUT_NS = 120e9;
const MOST_TIMEOUTS = 15;
/** About what Linux's largest send buffer of 4 MB holds. */
const MOST_WINDOW = 2900;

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

interface Sending extends Cargo {
  readonly item: Item;
  readonly serial: number;
  fate: 'unknown' | 'arrived' | 'lost';
}

/** Lasts until all that was sent before it is acknowledged. */
interface Recovery {
  readonly serial: number;
  readonly index: number;
  /** Absent after a time-out, when the window starts slowly again instead. */
  readonly reduction?: { readonly window: number; delivered: number; sent: number };
}

export class Sender {
  /** Called when the first segment is at the far end. */
  onOpen: (() => void) | undefined;
  private readonly control: Reno;
  private readonly receiver: Receiver;
  private readonly wake: Timer;
  private readonly alarm: Timer;
  /** Oldest first, from `oldest` on. */
  private sendings: Sending[] = [];
  private oldest = 0;
  /** What is lost and not sent again yet; and what is lost and not acknowledged yet. */
  private readonly toResend = new Set<Item>();
  private readonly holes = new Set<Item>();
  private recovery: Recovery | undefined;
  private nextIndex = 0;
  private nextSerial = 0;
  private delivered = 0;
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
    this.control = new (transfer.cc === 'reno' ? Reno : Cubic)(transfer.initialWindow);
    this.receiver = new Receiver(network, transfer, (ack) => this.acknowledged(ack));
    this.wake = new Timer(network, () => this.send());
    this.alarm = new Timer(network, () => this.silent());
  }

  /** Whether all that it had to send got through. */
  get isDone(): boolean {
    return (
      this.transfer.isEndless === true || (this.delivered === this.nextIndex && !this.transfer.segment(this.nextIndex))
    );
  }

  start(): void {
    this.wake.set(this.transfer.segment(0)?.time ?? Infinity);
  }

  private get flight(): number {
    return this.sendings.length - this.oldest;
  }

  private get timeout(): number {
    return this.srtt ? this.srtt + Math.max(4 * this.rttVariation, LEAST_TIMEOUT_NS) : FIRST_TIMEOUT_NS;
  }

  private send(): void {
    while (this.flight + 1 <= Math.min(this.control.window, MOST_WINDOW) && this.silences <= MOST_TIMEOUTS) {
      const [lost] = this.toResend;
      const item = lost ?? this.newItem();
      if (!item || !this.transmit(item, lost !== undefined)) return;
    }
  }

  /** The next segment, if the application has it ready. */
  private newItem(): Item | undefined {
    const { transfer, control, nextIndex } = this;
    const { now } = this.network;
    const segment = transfer.segment(nextIndex);
    if (!segment || now >= transfer.stop || (transfer.hasSyn && nextIndex > 0 && !this.srtt)) return undefined;
    if (segment.time > now) return void this.wake.set(segment.time);
    if (this.flight === 0 && nextIndex > 0) {
      // RFC 2861: an unused window is halved for each time-out that passes.
      const timeouts = Math.floor((now - this.lastSentAt) / this.timeout);
      if (timeouts > 0) control.threshold = Math.max(control.threshold, 0.75 * control.window);
      control.window = Math.max(control.window / 2 ** timeouts, Math.min(control.window, transfer.initialWindow));
      control.rested(now - this.lastSentAt);
    }
    return { segment, index: this.nextIndex++, isDelivered: false, isAcknowledged: false };
  }

  private transmit(item: Item, isAgain: boolean): boolean {
    const { network, transfer, ledger, round } = this;
    const { now } = network;
    if (now >= transfer.end) return false;
    const sending: Sending = {
      item,
      serial: this.nextSerial++,
      fate: 'unknown',
      vanished: () => {
        sending.fate = 'lost';
      },
      arrives: (time, isMarked) => {
        if (!item.isDelivered) this.deliver(item, time);
        network.at(time + transfer.outNs, () => {
          sending.fate = 'arrived';
          this.receiver.receive(item.segment, sending.serial, now, isMarked);
        });
      },
    };
    this.toResend.delete(item);
    this.sendings.push(sending);
    this.lastSentAt = now;
    round.flight = Math.max(round.flight, this.flight);
    if (this.recovery?.reduction) this.recovery.reduction.sent++;
    if (!this.alarm.isSet) this.setAlarm();
    ledger.sent(item.segment, now, isAgain);
    network.send(item.segment, sending);
    return true;
  }

  private deliver(item: Item, time: number): void {
    item.isDelivered = true;
    this.ledger.delivered(item.segment, time);
    if (this.delivered++ === 0 && this.onOpen) this.network.at(time + this.transfer.outNs, this.onOpen);
  }

  private acknowledged({ serial, sentAt, marks }: Ack): void {
    const { control, holes } = this;
    const { now } = this.network;
    const isHandshake = this.transfer.hasSyn && !this.srtt;
    const acknowledged = this.settle(serial);
    const isNewRound = serial >= this.round.serial;
    if (isNewRound) this.round = { serial: this.nextSerial, flight: this.flight, flightBefore: this.round.flight };
    this.measure(now - sentAt);
    control.sample(now - sentAt, isNewRound, now);

    const { recovery } = this;
    if (recovery && serial >= recovery.serial && ![...holes].some(({ index }) => index < recovery.index)) {
      if (recovery.reduction) control.window = control.threshold;
      this.recovery = undefined;
    }
    if (!this.recovery && (holes.size > 0 || marks > this.marks)) this.recover(false);
    this.marks = marks;
    if (this.recovery?.reduction) this.reduce(this.recovery.reduction, acknowledged);
    else if (this.isWindowInUse() && !isHandshake) control.grow(acknowledged, now);
    this.silences = 0;
    this.setAlarm();
    this.send();
  }

  /** Takes the sendings up to `serial` out of flight. Returns how many had arrived. */
  private settle(serial: number): number {
    let arrived = 0;
    for (; this.flight > 0 && this.sendings[this.oldest].serial <= serial; this.oldest++) {
      const { item, fate } = this.sendings[this.oldest];
      if (fate === 'unknown') break;
      if (fate === 'arrived') arrived++;
      item.isAcknowledged ||= fate === 'arrived';
      for (const lost of [this.holes, this.toResend]) {
        if (item.isAcknowledged) lost.delete(item);
        else lost.add(item);
      }
    }
    if (this.oldest > this.flight) [this.sendings, this.oldest] = [this.sendings.slice(this.oldest), 0];
    return arrived;
  }

  private measure(rttNs: number): void {
    this.rttVariation = this.srtt ? 0.75 * this.rttVariation + Math.abs(this.srtt - rttNs) / 4 : rttNs / 2;
    this.srtt = this.srtt ? 0.875 * this.srtt + rttNs / 8 : rttNs;
  }

  /** A window that the application does not fill must not grow. */
  private isWindowInUse(): boolean {
    const { window, threshold } = this.control;
    const flight = Math.max(this.round.flight, this.round.flightBefore);
    return window < MOST_WINDOW && (window < threshold ? window < 2 * flight : window < flight + 1);
  }

  private recover(isTimeout: boolean): void {
    const { control } = this;
    const reduction = isTimeout ? undefined : { window: Math.floor(control.window), delivered: 0, sent: 0 };
    if (!this.recovery) control.congested(isTimeout);
    if (isTimeout) control.window = 1;
    this.recovery = { serial: this.nextSerial - 1, index: this.nextIndex, reduction };
  }

  private reduce(reduction: NonNullable<Recovery['reduction']>, acknowledged: number): void {
    const { control, flight } = this;
    reduction.delivered += acknowledged;
    const { window, delivered, sent } = reduction;
    const allowed =
      flight > control.threshold
        ? Math.ceil((delivered * control.threshold) / window) - sent
        : Math.min(control.threshold - flight, Math.max(delivered - sent, acknowledged) + 1);
    control.window = Math.max(1, flight + Math.max(allowed, sent === 0 ? 1 : 0));
  }

  private setAlarm(): void {
    const { silences, srtt, flight, timeout } = this;
    const probeNs = Math.min(2 * srtt + (flight === 1 ? LEAST_TIMEOUT_NS : 2e6), timeout);
    const waitNs = this.mayProbe() ? probeNs : Math.min(timeout * 2 ** Math.max(0, silences - 1), MOST_TIMEOUT_NS);
    this.alarm.set(flight > 0 && silences <= MOST_TIMEOUTS ? this.network.now + waitNs : Infinity);
  }

  private mayProbe(): boolean {
    return this.silences === 0 && this.srtt > 0 && this.holes.size === 0;
  }

  private silent(): void {
    const isProbe = this.mayProbe();
    const [first, last] = [this.sendings[this.oldest], this.sendings[this.sendings.length - 1]];
    this.silences = isProbe ? 1 : Math.max(this.silences, 1) + 1;
    if (isProbe) {
      const fresh = this.newItem();
      this.transmit(fresh ?? last.item, !fresh);
    } else if (first.fate === 'lost') {
      this.recover(true);
      this.settle(last.serial);
      const [lost] = this.toResend;
      if (lost) this.transmit(lost, true);
    } else {
      this.transmit(first.item, true);
    }
    if (this.network.now < this.transfer.end) this.setAlarm();
  }
}

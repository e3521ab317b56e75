// When a receiver acknowledges: RFC 5681, section 4.2, with Linux's 40 ms. Where a capture shows what the real one did,
// it does the same.

import { type Network, Timer } from './network.js';
import type { Parcel, Segment, Transfer } from './transfer.js';

const DELAYED_ACK_NS = 40e6;
/** Segments that come so close together may be acknowledged as one, as a network card that merges them would have it. */
const MERGING_NS = 1e6;
/** At the start, and after a loss, so many segments are acknowledged one by one. */
const QUICK_ACKS = 16;

/** What an acknowledgement says. It is selective, so it tells of everything up to the last sending that has arrived. */
export interface Ack {
  readonly serial: number;
  readonly sentAt: number;
  /** How many marks have arrived in all. */
  readonly marks: number;
}

export class Receiver {
  private latest = { serial: -1, sentAt: 0 };
  private marks = 0;
  private unanswered = 0;
  private quickAcks: number;
  private readonly timer: Timer;

  constructor(
    private readonly network: Network,
    private readonly transfer: Transfer,
    private readonly onAck: (ack: Ack) => void,
  ) {
    this.quickAcks = transfer.isAnswered ? 0 : QUICK_ACKS;
    this.timer = new Timer(network, () => this.answer(transfer.ack));
  }

  receive({ answer }: Segment, serial: number, sentAt: number, isMarked: boolean): void {
    const { network, transfer, timer } = this;
    if (serial !== this.latest.serial + 1) this.quickAcks = QUICK_ACKS;
    if (serial > this.latest.serial) this.latest = { serial, sentAt };
    if (isMarked) this.marks++;
    const isSecond = ++this.unanswered >= 2;
    const isUrgent = this.quickAcks-- > 0 || isMarked;
    if (answer) this.answer(answer === true ? undefined : answer, answer === true ? 0 : answer.time);
    else if (isUrgent || (isSecond && !transfer.isAnswered)) this.answer(transfer.ack);
    else if (isSecond || !timer.isSet) timer.set(network.now + (isSecond ? MERGING_NS : DELAYED_ACK_NS));
  }

  private answer(packet: Parcel | undefined, earliest = 0): void {
    const { network, transfer } = this;
    const ack = { ...this.latest, marks: this.marks };
    const arrives = (time: number): void => network.at(time + transfer.backNs, () => this.onAck(ack));
    this.unanswered = 0;
    this.timer.set(Infinity);
    if (!packet || network.now >= transfer.end) arrives(network.now);
    else network.at(earliest, () => network.send(packet, { arrives }));
  }
}

// One direction of a captured TCP connection, read back into what its sender had to send.

import { type Parcel, type Segment, segmentOf } from '../../engine/tcp/transfer.js';
import { TcpFlag } from '../../input/flows/protocols.js';
import type { TcpHeader } from '../../input/flows/tcp-header.js';

/** Bounds the work for a capture that missed many packets. */
const MOST_HOLES = 256;
const MOST_STAMPS = 4096;

export class CapturedDirection {
  /** Each packet that brought new bytes. */
  readonly segments: Segment[] = [];
  /** For each count of segments, the other direction's last packet that acknowledged no more, and had no data. */
  private readonly acks: (Parcel | undefined)[] = [undefined];
  private firstAck: Parcel | undefined;
  /** The flags of its first segment. */
  opening = 0;
  /** The least time, at the capturing point, from a packet to the one that answered it. */
  answerNs = Infinity;
  /** From a SYN to this direction's next packet, which is a round trip even if no answer was captured. */
  afterSynNs = Infinity;
  /** Sequence numbers count from the first one seen, and do not wrap. */
  private origin: number | undefined;
  private highest = 0;
  private holes: [from: number, to: number][] = [];
  /** Where each segment ends, and how many are acknowledged. */
  private readonly ends: number[] = [];
  private answered = 0;
  /** When each recent timestamp was first seen. */
  private readonly stamps = new Map<number, number>();

  /** Whether a SYN begins another connection between the same ports. */
  isReopenedBy({ flags, sequence }: TcpHeader): boolean {
    return (
      (flags & (TcpFlag.syn | TcpFlag.ack)) === TcpFlag.syn && this.origin !== undefined && sequence !== this.origin
    );
  }

  /** Takes a packet of this direction. False if it carries nothing that a sender would have to get through. */
  take(parcel: Parcel, { sequence, flags, payload, stamps }: TcpHeader): boolean {
    if (stamps && !this.stamps.has(stamps[0])) {
      if (this.stamps.size === MOST_STAMPS) this.stamps.clear();
      this.stamps.set(stamps[0], parcel.time);
    }
    if (this.opening & TcpFlag.syn && !(flags & TcpFlag.syn) && this.afterSynNs === Infinity) {
      this.afterSynNs = parcel.time - this.segments[0].time;
    }
    const length = payload + +Boolean(flags & TcpFlag.syn) + +Boolean(flags & TcpFlag.fin);
    if (length === 0 || flags & TcpFlag.rst) return false;
    if (this.origin === undefined) [this.origin, this.opening] = [sequence, flags];
    const from = this.unwrapped(sequence);
    const fresh = this.cover(from, from + length);
    if (fresh > 0) {
      this.segments.push(segmentOf(parcel, Math.min(fresh, payload)));
      this.ends.push(from + length);
    }
    // A retransmission is left out, since the sender will make its own. A keep-alive keeps its time.
    return fresh > 0 || payload > 1 || flags !== TcpFlag.ack;
  }

  /** Takes a packet of the other direction. True if the receiver will send it, or has no need to. */
  takeAnswer(parcel: Parcel, { acknowledged, flags, stamps }: TcpHeader, isBare: boolean): boolean {
    if (!(flags & TcpFlag.ack)) return false;
    const { segments, ends, acks } = this;
    const echoedAt = stamps && this.stamps.get(stamps[1]);
    if (echoedAt !== undefined) this.answerNs = Math.min(this.answerNs, parcel.time - echoedAt);
    if (this.answered === segments.length) return false;
    const [before, upTo] = [this.answered, this.unwrapped(acknowledged)];
    // Data from before the capture began is not sent again, so its answers keep their times.
    if (upTo <= 0) return false;
    for (; ends[this.answered] <= upTo; this.answered++) {
      segments[this.answered].answer = 'later';
      segments[this.answered].answeredAt = parcel.time;
      acks.push(acks[this.answered]);
    }
    if (this.answered > before) {
      const last = segments[this.answered - 1];
      last.answer = isBare ? 'bare' : 'carried';
      if (isBare) acks[this.answered] = parcel;
      this.answerNs = Math.min(this.answerNs, parcel.time - last.time);
    }
    if (isBare) this.firstAck ??= parcel;
    return isBare;
  }

  /** The captured packet that comes nearest to acknowledging the first `count` segments. */
  ack(count: number): Parcel | undefined {
    const nearest = this.acks[Math.min(count, this.answered)];
    return nearest ?? (this.firstAck && { ...this.firstAck, time: 0 });
  }

  /** Works out what the sender had in flight, if a round trip takes `rttNs`, and `backNs` of it on the sender's side. */
  close(rttNs: number, backNs: number): void {
    const { segments, answered } = this;
    let oldest = 0;
    for (const [index, segment] of segments.entries()) {
      segment.rttNs = index < answered ? segment.answeredAt + backNs - segment.time : rttNs;
      while (oldest < index && segments[oldest].time + segments[oldest].rttNs < segment.time) oldest++;
      segment.flight = index + 1 - oldest;
      // The capture ended before the answer came, so the replay has no packet for it either.
      if (index >= answered && answered > 0) segment.answer = 'carried';
    }
  }

  private unwrapped(sequence: number): number {
    return this.highest + ((sequence - (this.origin ?? 0) - this.highest) | 0);
  }

  /** How many bytes of a range are new. Behind the place of a loss, they come first as a retransmission. */
  private cover(from: number, to: number): number {
    const { highest } = this;
    let fresh = Math.max(0, to - Math.max(from, highest));
    if (from > highest) this.holes = [...this.holes.slice(1 - MOST_HOLES), [highest, from]];
    if (from < highest) {
      this.holes = this.holes.flatMap(([start, end]): [number, number][] => {
        fresh += Math.max(0, Math.min(end, to) - Math.max(start, from));
        const rests: [number, number][] = [
          [start, Math.min(end, from)],
          [Math.max(start, to), end],
        ];
        return rests.filter(([low, high]) => low < high);
      });
    }
    this.highest = Math.max(highest, to);
    return fresh;
  }
}

// What a TCP sender has to send, whether a generator says so or a capture.

import { ECN_CAPABLE, NO_FRAME } from '../link/arrivals.js';
import { type Spec, TCP_HEADER_BYTES } from '../traffic/schema.js';

export const DEFAULT_RTT_NS = 20e6;
/** RFC 6928. */
export const INITIAL_WINDOW = 10;

/** A packet to offer to the link with the number `way`, no earlier than `time`. */
export interface Parcel {
  readonly way: number;
  readonly time: number;
  readonly flow: number;
  readonly bytes: number;
  readonly frame: number;
  readonly group: number;
  readonly traits: number;
}

export interface Segment extends Parcel {
  /** The bytes of data that no earlier segment had. */
  readonly payload: number;
  /** Present if the captured receiver answered just this one: with a packet of its own, or true on one that had data. */
  answer?: Parcel | true;
}

/** One direction of a connection. */
export interface Transfer {
  /** In order; nothing after the last. */
  segment(index: number): Segment | undefined;
  /** The round trip without the links: from this link to the receiver and back to the other, and from there to this. */
  readonly outNs: number;
  readonly backNs: number;
  readonly cc: 'cubic' | 'reno';
  /** In segments. */
  readonly initialWindow: number;
  /** What an acknowledgement looks like. Without one they cross no link. */
  readonly ack?: Parcel;
  /** Whether the segments have the captured receiver's answers. */
  readonly isAnswered?: boolean;
  /** Whether the first segment is a SYN; and for a SYN-ACK, the transfer whose SYN it waits for. */
  readonly hasSyn?: boolean;
  readonly follows?: Transfer;
  /** No new data is sent from `stop` on, and nothing from `end` on. */
  readonly stop: number;
  readonly end: number;
  /** Whether it is meant to be stopped, and not to run out. */
  readonly isEndless?: boolean;
}

type Place = Pick<Parcel, 'way' | 'flow' | 'group'>;

export function generatedTransfer(
  { size = Infinity, bytes, start = 0, stop = Infinity, rtt = DEFAULT_RTT_NS, cc = 'cubic', ecn = true }: Spec<'tcp'>,
  place: Place,
  ackPlace: Place | undefined,
  end: number,
): Transfer {
  const full = bytes - TCP_HEADER_BYTES;
  const segmentOf = (payload: number): Segment => ({
    ...place,
    time: start,
    bytes: payload + TCP_HEADER_BYTES,
    frame: NO_FRAME,
    traits: ecn ? ECN_CAPABLE : 0,
    payload,
  });
  const usual = segmentOf(full);
  return {
    segment: (index) =>
      (index + 1) * full <= size ? usual : index * full < size ? segmentOf(size - index * full) : undefined,
    outNs: rtt,
    backNs: 0,
    cc,
    initialWindow: INITIAL_WINDOW,
    ack: ackPlace && { ...segmentOf(0), ...ackPlace, traits: 0 },
    stop: Math.min(stop, end),
    end,
    isEndless: size === Infinity,
  };
}

// What a TCP sender has to send, whether a generator says so or a capture.

import { ECN_CAPABLE } from '../link/arrivals.js';
import { type Spec, TCP_HEADER_BYTES } from '../traffic/schema.js';
import { madeUpFrame } from './made-up.js';

export const DEFAULT_RTT_NS = 20e6;
/** RFC 6928. */
export const INITIAL_WINDOW = 10;
/** A packet that is no later than this is as good as on time: it is the least rise in delay that HyStart notices. */
export const LEEWAY_NS = 4e6;
/** About what Linux's largest send buffer of 4 MB holds. */
const USUAL_MOST_WINDOW = 2900;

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
  /** How the captured receiver answered: with a bare acknowledgement, on data, or only after a later segment. */
  answer: 'bare' | 'carried' | 'later' | 'unseen';
  /** When that answer passed the capturing point. */
  answeredAt: number;
  /** How many segments the captured sender had in flight with this one, and how long it waited for the answer. */
  flight: number;
  rttNs: number;
}

/** One direction of a connection. */
export interface Transfer {
  /** In order; nothing after the last. */
  segment(index: number): Segment | undefined;
  /** The packet that acknowledges the first `count` segments. Without one, acknowledgements cross no link. */
  ack(count: number): Parcel | undefined;
  /** The round trip without the links: from this link to the receiver and back to the other, and from there to this. */
  readonly outNs: number;
  readonly backNs: number;
  readonly cc: 'cubic' | 'reno';
  /** In segments. */
  readonly mostWindow: number;
  /** Whether the first segment is a SYN; and for a SYN-ACK, the transfer whose SYN it waits for. */
  readonly hasSyn?: boolean;
  readonly follows?: Transfer;
  /** No new data is sent from `stop` on, and nothing from `end` on. */
  readonly stop: number;
  readonly end: number;
  /** Whether it is meant to be stopped, and not to run out. */
  readonly isEndless?: boolean;
}

/** A segment of which no capture tells more. */
export function segmentOf({ way, time, flow, bytes, frame, group, traits }: Parcel, payload: number): Segment {
  return {
    way,
    time,
    flow,
    bytes,
    frame,
    group,
    traits,
    payload,
    answer: 'unseen',
    answeredAt: 0,
    flight: 0,
    rttNs: 0,
  };
}

/** Where Linux's usual buffers could not fill a path and as long a queue, the hosts are taken to be tuned for it. */
export function mostWindowOn(rate: number, rttNs: number, bytes = 1500): number {
  return Math.max(USUAL_MOST_WINDOW, Math.ceil((2 * rate * rttNs) / 8e9 / bytes));
}

export type Place = Pick<Parcel, 'way' | 'flow' | 'group'> & { readonly rate: number };

export function generatedTransfer(
  { size = Infinity, bytes, start = 0, stop = Infinity, rtt = DEFAULT_RTT_NS, cc = 'cubic', ecn = true }: Spec<'tcp'>,
  place: Place,
  ackPlace: Place | undefined,
  end: number,
): Transfer {
  const full = bytes - TCP_HEADER_BYTES;
  const parcelOf = ({ way, flow, group }: Place, payload: number, offset: number): Parcel => {
    const isEcnCapable = ecn && payload > 0;
    const frame = madeUpFrame({ way: place.way, flow: place.flow, isAck: payload === 0, isEcnCapable, offset });
    const traits = isEcnCapable ? ECN_CAPABLE : 0;
    return { way, time: start, flow, bytes: payload + TCP_HEADER_BYTES, frame, group, traits };
  };
  return {
    segment(index) {
      const payload = Math.min(full, size - index * full);
      return payload > 0 ? segmentOf(parcelOf(place, payload, index * full), payload) : undefined;
    },
    ack: (count) => ackPlace && parcelOf(ackPlace, 0, Math.min(count * full, size)),
    outNs: rtt,
    backNs: 0,
    cc,
    mostWindow: mostWindowOn(place.rate, rtt, bytes),
    stop: Math.min(stop, end),
    end,
    isEndless: size === Infinity,
  };
}

import type { Warn } from '../../common/errors.js';
import type { ArrivalBatch } from '../../engine/link/arrivals.js';
import type { Frame } from '../capture/frame.js';
import type { FlowBy } from '../flows/flow-by.js';
import type { MatchRule } from '../flows/match.js';
import type { Platform } from '../platform.js';

export interface ScanOptions {
  platform: Platform;
  rules: readonly MatchRule[];
  /** A CSV flow with one of these names belongs to that rule. */
  ruleNames?: readonly string[];
  flowBy?: FlowBy;
  /** Classifies a tunnel's packets by their innermost IP header. */
  inner?: boolean;
  /** Splits TCP and UDP packets with more IP bytes than this, as a network card would have. */
  mtu?: number;
  /** Keeps the packets that arrive in [0, duration). */
  durationNs?: number;
  /** How far out of order a captured packet may be and still be put in its place: 1 s unless set. */
  reorderWindowNs?: number;
  keepFrames?: boolean;
  warn: Warn;
}

export interface Stamp {
  seconds: number;
  nanos: number;
}

/** What each key of the Classifier stands for, and how much it sent. The arrays have `count` items. */
export interface TraceKeys {
  count: number;
  packets: Float64Array;
  bytes: Float64Array;
  name(key: number): string;
}

/** The packets of a capture or a packet CSV: classified, counted, in order of arrival, and ready to replay. */
export interface Trace {
  readonly format: 'pcap' | 'pcapng' | 'csv';
  /**
   * Of the input's bytes, as sha256sum prints it; absent if the input gives none. Read it last: a large file
   * may still be being hashed on another thread, and this waits for it.
   */
  readonly sha256: string | undefined;
  readonly packets: number;
  readonly bytes: number;
  readonly largestPacket: number;
  /** The wall-clock time of time zero, the earliest packet. */
  readonly start: Stamp;
  /** From the first arrival to the last. */
  readonly spanNs: number;
  /** The same, with every gap counted as at most 1 s. */
  readonly activeNs: number;
  /** Packets out of order beyond the window. They are kept, and arrive at the time that the capture had reached. */
  readonly outOfOrder: number;
  readonly keys: TraceKeys;
  /** Empty for a CSV. */
  readonly linkTypes: readonly number[];
  /** `flow` holds keys, and may be overwritten. The arrays are reused from one batch to the next. */
  batches(): Iterable<ArrivalBatch>;
  /** With `keepFrames`, the content behind a reference in a batch's `frame`. */
  frame(reference: number): Frame;
  close(): void;
}

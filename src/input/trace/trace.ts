import type { Warn } from '../../common/errors.js';
import type { HashedFile } from '../../common/stored.js';
import type { ArrivalBatch } from '../../engine/link/arrivals.js';
import type { Frame } from '../capture/frame.js';
import type { ClassifierOptions } from '../flows/classifier.js';
import type { FlowBy } from '../flows/flow-by.js';
import type { MatchRule } from '../flows/match.js';
import type { Stream } from '../flows/streams.js';
import type { HostNames } from '../names/host-names.js';
import type { Platform } from '../platform.js';

export interface ScanOptions {
  platform: Platform;
  rules: readonly MatchRule[];
  ruleWays?: ClassifierOptions['ruleWays'];
  /** A CSV flow with one of these names belongs to that rule. */
  ruleNames?: readonly string[];
  flowBy?: FlowBy;
  /** Classifies a tunnel's packets by their innermost IP header. */
  inner?: boolean;
  /** Splits TCP and UDP packets with more IP bytes than this, as a network card would have. */
  mtu?: number;
  /** Keeps the packets that arrive in [0, duration), and ends the reading of a pipe that has passed it. */
  durationNs?: number;
  /** How far out of order a captured packet may be and still be put in its place: 1 s unless set. */
  reorderWindowNs?: number;
  /** The name or index of the one interface to take, or "all" for every record. Unless set, copies count once. */
  interface?: string;
  keepFrames?: boolean;
  streams?: ClassifierOptions['streams'];
  /** Ends the reading of a pipe, as an end of file would. Files are read whole. */
  signal?: AbortSignal;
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

export interface TraceStreams {
  /** Whether these are some streams only. Otherwise there is one for each key that has packets, by the same number. */
  readonly isSample: boolean;
  readonly packets: ArrayLike<number>;
  describe(id: number, stream: Stream): void;
  /** Of a stream's `key`. */
  flowName(key: number): string;
}

/** An interface of a capture, with all its records: copies, and those that `interface` or the duration left out. */
export interface TraceInterface {
  /** Its number in a pcapng section, or the kernel's index in a Linux cooked v2 capture; otherwise 0. */
  readonly index: number;
  readonly name?: string;
  packets: number;
  bytes: number;
}

/** The packets of captures or of a packet CSV: classified, counted, in order of arrival, and ready to replay. */
export interface Trace {
  /** Of the first input. */
  readonly format: 'pcap' | 'pcapng' | 'csv';
  readonly paths: readonly string[];
  /** Read it last: a large file may still be being hashed on another thread, and this waits for it. */
  readonly files: HashedFile[];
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
  /** The keys of flows; or of streams, if `ScanOptions` asked for more than a sample of them. */
  readonly keys: TraceKeys;
  /** Absent for a CSV that only names its flows. */
  readonly streams: TraceStreams | undefined;
  /** Absent for a CSV. */
  readonly hostNames?: HostNames;
  /** What a packet's size counts before its IP header. */
  readonly linkHeaderBytes: number;
  /** Empty for a CSV. */
  readonly interfaces: readonly TraceInterface[];
  /** Records left out as further sightings of a packet. */
  readonly copies: number;
  /** With their FCS bits added, as `createCaptureWriter` takes them. Empty for a CSV. */
  readonly linkTypes: readonly number[];
  /** `flow` holds keys, and may be overwritten. The arrays are reused from one batch to the next. `traits` tell of ECN alone. */
  batches(withTraits?: boolean): Iterable<ArrivalBatch>;
  /** With `keepFrames`, the content behind a reference in a batch's `frame`. */
  frame(reference: number): Frame;
  close(): void;
}

import type { PacketNote } from '../structures/packet-pool.js';

/** Batches hold at most this many packets. */
export const BATCH_PACKETS = 8192;

/** Beyond this many ns (18 minutes) from its origin, a double no longer resolves a time to 1/1000 ns. */
export const PRECISE_SPAN_NS = 2 ** 40;

/**
 * Packets on their way to a link, in order of arrival, as columns. Packet i arrives `originSeconds` s plus `time[i]` ns
 * after time zero. Sources keep `time` within PRECISE_SPAN_NS by moving the origin, so years later it is still exact.
 */
export interface ArrivalBatch {
  count: number;
  /** A whole number, which never decreases from one batch to the next. */
  originSeconds: number;
  time: Float64Array;
  flow: Int32Array;
  /** Length on the wire. */
  bytes: Int32Array;
  /** Where the source keeps each packet's content, if it does. */
  frame?: Float64Array;
  /** The row of the results that each packet counts in, if those are not the flows. */
  group?: Int32Array;
  /** What its headers say, if the link acts on that: ECN_CAPABLE, and a hash of its 5-tuple from TUPLE_SHIFT up. */
  traits?: Int32Array;
  notes?: (PacketNote | undefined)[];
}

export const ECN_CAPABLE = 1;
export const TUPLE_SHIFT = 2;

/** The `frame` of a packet that has no content. */
export const NO_FRAME = -1;

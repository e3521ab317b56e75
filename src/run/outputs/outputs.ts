import type { Output } from '../../common/output.js';

/** Where one run writes, besides its result. */
export interface RunOutputs {
  /** A row for each packet. All runs share it. */
  readonly packets?: Output;
  /** Captures of the packets as they arrive at a live link, and as they are delivered. */
  readonly record?: Output;
  readonly write?: Output;
}

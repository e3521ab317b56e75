import type { BufferSize } from '../../common/units.js';
import type { ParameterValues } from '../parameters.js';

export interface LinkSettings {
  /** In bit/s. */
  readonly rate: number;
  /** Whether a packet can be interrupted at any bit. */
  readonly preemptive?: boolean;
  /** Bytes that each packet takes on the link beyond its own. */
  readonly overhead?: number;
  /** The limit of each flow's queue. */
  readonly buffer?: BufferSize;
  /** The limit of all queues together. When it is reached, the longest queue loses its oldest packet. */
  readonly sharedBuffer?: BufferSize;
  readonly aqm?: { readonly name: string; readonly parameters: ParameterValues };
  /** Propagation delay in ns. It follows a packet's finish, so it is for whoever delivers the packet to add. */
  readonly delay?: number;
  /** The probability that a sent packet is lost. */
  readonly loss?: number;
  readonly seed?: number;
}

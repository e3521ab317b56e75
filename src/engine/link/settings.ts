import type { BufferSize } from '../../common/units.js';
import type { ParameterValues } from '../parameters.js';
import type { Profile } from './capacity.js';
import type { Framing } from './framing.js';

/** Up is from the local side. */
export const DIRECTIONS = ['up', 'down'] as const;
export type Direction = (typeof DIRECTIONS)[number];

export interface LinkSettings extends Framing {
  /** Present for each of two links. */
  readonly direction?: Direction;
  /** In bit/s. If the rate varies, this is the C that reservations divide. */
  readonly rate: number;
  readonly profile?: Profile;
  /** Whether a packet can be interrupted at any bit. */
  readonly preemptive?: boolean;
  /** The limit of each flow's queue. */
  readonly buffer?: BufferSize;
  /** The limit of all queues together. When it is reached, the longest queue loses its oldest packet. */
  readonly sharedBuffer?: BufferSize;
  readonly aqm?: { readonly name: string; readonly parameters: ParameterValues };
  /** Whether the AQM marks an ECN-capable packet in place of dropping it. If false, neither does fq_codel. */
  readonly ecn?: boolean;
  /** Propagation delay in ns. It follows a packet's finish. */
  readonly delay?: number;
  /** The most by which that varies, either way. */
  readonly jitter?: number;
  /** The probability that a sent packet is lost, and the mean number that are lost in a row. */
  readonly loss?: number;
  readonly lossBurst?: number;
  readonly seed?: number;
}

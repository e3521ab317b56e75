/** What one flow can ask of the link, in ns. */
export interface Load {
  /** A hard periodic flow, whose deadlines are in question; or a server's, or background service's, demand. */
  readonly demand: 'task' | 'none' | 'periodic' | 'deferred' | 'fluid';
  /** Infinity if it has none. */
  readonly period: number;
  /** A task's largest packet, or a server's budget. */
  readonly length: number;
  readonly share: number;
  /** Of a task. */
  readonly deadline: number;
  /** How long it can hold the link against a more urgent flow: its largest packet, or 0 if that can be interrupted. */
  readonly blocking: number;
  /** The same for a packet that it starts as background service, below every priority. */
  readonly backgroundBlocking: number;
}

/** For each load that is a task, a bound on its response time: Infinity if it has none, NaN if none was found. */
export type Bounds = Map<Load, number>;

/** A test that needs more steps than this gives up. */
export const MOST_STEPS = 2_000_000;

/** Times are fractions of a ns, so a load that exactly fits may come out a rounding too large. */
export const ROUNDING_NS = 1e-3;
export const ROUNDING_SHARE = 1e-12;

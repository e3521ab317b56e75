// What `lab` and the process inside its namespaces tell each other.
import type { Result } from '../../../run/result.js';
import type { Status } from '../session.js';

export interface LabJob {
  /** The scenario's document, with the options applied. */
  readonly document: { readonly data: unknown; readonly file?: string; readonly sha256?: string };
  readonly packets?: string;
  /** A file for each run, or none. */
  readonly record: readonly string[];
  readonly write: readonly string[];
  /** Those given so far. */
  readonly warnings: readonly string[];
}

export type Order = { readonly kind: 'start'; readonly job: LabJob } | { readonly kind: 'stop' };

export type News =
  | { readonly kind: 'ready' | 'warning'; readonly text: string }
  | { readonly kind: 'status'; readonly status: Status }
  | { readonly kind: 'result'; readonly result: Result }
  | { readonly kind: 'error'; readonly text: string; readonly badInput: boolean };

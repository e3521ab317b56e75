// What the page and its worker tell each other.
import type { Report } from '../report/chapter.js';
import type { Schedule } from '../run/steps/stepper.js';

export interface Job {
  /** Where the scenario is taken to be, from which the paths in it count. */
  readonly path: string;
  readonly text: string;
  /** The shipped files by their paths, and the dropped ones by their names. */
  readonly shipped: ReadonlyMap<string, File>;
  readonly dropped: ReadonlyMap<string, File>;
  /** Asks for the steps near this time too. */
  readonly stepsAroundNs?: number;
}

/** A time that is worth stepping to. */
export interface Landmark {
  readonly text: string;
  readonly atNs: number;
}

export interface Success {
  readonly report: Report;
  readonly warnings: readonly string[];
  readonly defaults: Defaults;
  readonly schedule?: Schedule;
  readonly landmarks: readonly Landmark[];
}

/** What a run settled that its scenario does not say. */
export interface Defaults {
  /** In bit/s, if it was chosen for the user. */
  readonly linkRate?: number;
  /** Whether a flow that reserves nothing has a weight of 1 that some scheduler goes by. */
  readonly weighs: boolean;
}

export interface Failure {
  readonly error: string;
  /** The name of a file that the scenario needs. */
  readonly missing?: string;
}

export type Outcome = Success | Failure;

/** What may be written at some place in a scenario. A list has the shape of its items. It holds itself, as flows do. */
export interface Shape {
  readonly keys: Map<string, { readonly about?: string; readonly shape: Shape }>;
  readonly words: string[];
}

export interface Progress {
  readonly stage: string;
  readonly fraction: number | undefined;
}

export type ToWorker = Job | 'cancel';
/** Each job is answered by one outcome, which is undefined if it was cancelled. */
export type FromWorker = { outcome: Outcome | undefined } | { progress: Progress } | { shape: Shape };

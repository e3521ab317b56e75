// The stored result format (docs/results.md). Fields may be added; none may change its meaning within a version.
import type { BufferSize } from '../common/units.js';
import type { Measured } from '../engine/measures/results.js';

export const RESULT_VERSION = 1;

export interface RunResult extends Measured {
  scheduler: string;
  /** Tells the runs of a result apart: the scheduler's name, and what else differs. */
  label: string;
  /** Under rm and edf: the indexes of the flows that have a server. */
  served?: number[];
  /** Present for `live` and `lab`. */
  live?: LiveResult;
}

/** How closely a run on real packets kept to the link that it models. */
export interface LiveResult {
  from: string;
  to: string;
  durationNs: number;
  /** How long after they were due packets were sent. */
  latenessNs: { p50: number; p99: number; max: number };
  /** How often the link fell too far behind the clock to catch up, and the time that it gave up. */
  stalls: number;
  stalledNs: number;
  /** Packets lost before they could be read, which no other count includes. Null if the system does not tell. */
  kernelDrops: number | null;
  malformed: number;
  /** Packets that crossed the link, but that the far end would not take. */
  unsent: number;
  /** Packets still at the link when the run ended. They count as dropped from the buffer. */
  abandoned: number;
  /** Idle flows that gave up their queues. Their counts are in the flow "earlier flows". */
  retiredFlows: number;
  /** Packets of new flows that joined "other" because every queue was taken. */
  crowdedOut: number;
  programs?: ProgramResult[];
}

/** A program that `lab` ran. */
export interface ProgramResult {
  flow: string;
  side: 'client' | 'server';
  command: string[];
  /** Its exit status, or the signal that ended it. Null if it ran until the lab stopped it. */
  exit: number | string | null;
  /** The end of what it wrote to stdout and stderr. */
  output: string;
}

export interface LinkResult {
  rateBps: number;
  /** Whether the rate was worked out from the traffic, and not given. */
  rateChosen: boolean;
  preemptive: boolean;
  overheadBytes: number;
  overbooked: boolean;
  buffer?: BufferSize;
  sharedBuffer?: BufferSize;
  codel?: { targetNs: number; intervalNs: number };
  /** Propagation delay, which comes on top of every `delayNs`. */
  delayNs: number;
  loss: number;
}

/** What it takes to reproduce a result. */
export interface Provenance {
  fairlink: string;
  /** The arguments of the command, if a command made the result. */
  command?: string[];
  /** The scenario as written, with the options applied and the link rate filled in. */
  scenario: unknown;
  seed: number;
  files: { path: string; sha256?: string }[];
}

export interface ExpectationResult {
  /** The label of the run. */
  run: string;
  flow?: string;
  measure: string;
  /** Null if the run has no such value, which fails the expectation. */
  value: number | null;
  min?: number;
  max?: number;
  passed: boolean;
  /** All of the above as a sentence. */
  text: string;
}

export interface Result {
  version: typeof RESULT_VERSION;
  mode: 'run' | 'live' | 'lab';
  title: string;
  /** What was offered, drops included. Where that differs between runs, it is what the first was offered. */
  input: { packets: number; bytes: number };
  link: LinkResult;
  runs: RunResult[];
  expectations: ExpectationResult[];
  warnings: string[];
  provenance: Provenance;
}

// The stored format of a sweep (docs/sweeps.md). Fields may be added; none may change its meaning within a version.
import type { RESULT_VERSION } from './result.js';

/** The measures that a sweep keeps of each run. */
export const SWEEP_MEASURES = [
  'unfairnessNs',
  'longestStarvationNs',
  'idleWhileBackloggedNs',
  'jain',
  'meanDelayNs',
  'p99DelayNs',
  'maxDelayNs',
  'dropped',
  'deadlineMisses',
  'guaranteeViolations',
] as const;

export type SweepMeasure = (typeof SWEEP_MEASURES)[number];

/** Something that a sweep varies, apart from the scheduler and the seed. */
export interface Axis {
  name: string;
  /** As the user wrote them. */
  values: string[];
  /** The same as quantities, if they all are. */
  numbers?: number[];
  /** Of `numbers`; absent for plain numbers. */
  unit?: 'ns' | 'bit/s' | 'bytes';
}

export interface SweepRun {
  label: string;
  measures: Record<SweepMeasure, number | null>;
  /** The expectations that the run failed, as sentences. */
  failures: string[];
}

/** One point of the grid with one seed, under every scheduler. */
export interface Cell {
  /** Its place in the whole grid. */
  index: number;
  /** The value on each axis, by the axis's name. */
  point: Record<string, string>;
  seed: number;
  /** Why the cell has no runs. */
  error?: string;
  rateBps?: number;
  packets?: number;
  runs: SweepRun[];
  warnings: string[];
}

/** A mean over seeds, with its 95 % confidence interval (Student's t), which one seed cannot give. */
export interface Estimate {
  n: number;
  mean: number;
  low: number | null;
  high: number | null;
}

export interface SweepPoint {
  point: Record<string, string>;
  label: string;
  /** A measure is absent if no seed gave it a value. */
  estimates: Partial<Record<SweepMeasure, Estimate>>;
}

export interface SweepResult {
  version: typeof RESULT_VERSION;
  mode: 'sweep';
  title: string;
  /** The first is "input". Curves run along the last that has more than one value. */
  axes: Axis[];
  seeds: number[];
  /** Present while the result holds only one shard of the grid. Shards count from 1. */
  shard?: { index: number; count: number };
  cells: Cell[];
  summary: SweepPoint[];
  provenance: {
    fairlink: string;
    /** The sweep file as written. */
    sweep: unknown;
    /** A hash of all that decides the cells, equal for the shards of one sweep. */
    fingerprint: string;
    files: { path: string; sha256?: string }[];
  };
}

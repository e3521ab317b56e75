// The stored format of a sweep (docs/sweeps.md). Reading passes over fields that it does not know.

import * as z from 'zod';
import { amount, hashedFile, index, signed } from '../common/stored.js';
import { RESULT_VERSION } from '../common/version.js';
import { RUN_READINGS } from '../engine/catalog.js';
import { DIRECTIONS } from '../engine/link/settings.js';

/** The readings that a sweep keeps of each run. */
export const SWEEP_READINGS = RUN_READINGS.flatMap((reading) =>
  reading.sweep ? { ...reading, ...reading.sweep } : [],
);
export type SweepReading = (typeof SWEEP_READINGS)[number];

/** The readings of TCP's transfers have columns only where some run has one. */
export function readingsOf({ summary }: SweepResult): SweepReading[] {
  return SWEEP_READINGS.filter(
    ({ measure, key }) => measure !== 'transfers' || summary.some(({ estimates }) => estimates[key]),
  );
}

/** The value on each axis, by the axis's name. */
const point = z.record(z.string(), z.string());
const texts = z.array(z.string());

/** Something that a sweep varies, apart from the scheduler and the seed. */
const axis = z
  .object({
    name: z.string(),
    /** As the user wrote them; and the same as quantities, if they all are, with their unit if they have one. */
    values: texts.min(1),
    numbers: z.array(signed).optional(),
    unit: z.enum(['ns', 'bit/s', 'bytes']).optional(),
  })
  .refine(({ values, numbers }) => !numbers || numbers.length === values.length, {
    path: ['numbers'],
    message: 'expected a number for each value',
  });

/** `failures` are the expectations that the run failed, as sentences. */
const run = z.object({
  label: z.string(),
  /** Which of two links it ran on. */
  link: z.object({ direction: z.enum(DIRECTIONS), rateBps: amount, packets: amount }).optional(),
  measures: z.record(z.string(), amount.nullable()),
  failures: texts,
});

/** One point of the grid with one seed, under every scheduler. */
const cell = z.object({
  /** Its place in the whole grid. */
  index,
  point,
  seed: z.number(),
  /** Why the cell has no runs. */
  error: z.string().optional(),
  rateBps: amount.optional(),
  packets: amount.optional(),
  runs: z.array(run),
  warnings: texts,
});

/** A mean over seeds, with its 95 % confidence interval (Student's t), which one seed cannot give. */
const estimate = z.object({ n: index, mean: amount, low: signed.nullable(), high: signed.nullable() });

/** The run `label` less the run `baseline`, seed by seed, over the seeds on which both have the measure. */
const difference = z.object({
  point,
  label: z.string(),
  baseline: z.string(),
  estimates: z.record(z.string(), estimate.extend({ mean: signed }).optional()),
});

const sweep = z.object({
  version: z.literal(RESULT_VERSION),
  mode: z.literal('sweep'),
  title: z.string(),
  /** The first is "input". Curves run along the last that has more than one value. */
  axes: z.array(axis).min(1),
  seeds: z.array(z.number()),
  /** Present while the result holds only one shard of the grid. Shards count from 1. */
  shard: z.object({ index: index.min(1), count: index.min(1) }).optional(),
  cells: z.array(cell),
  /** An estimate is absent if no seed gave it a value. */
  summary: z.array(z.object({ point, label: z.string(), estimates: z.record(z.string(), estimate.optional()) })),
  /** For each point and each pair of schedulers on one link, if there are several seeds. */
  differences: z.array(difference).optional(),
  /** The `fingerprint` is a hash of all that decides the cells, equal for the shards of one sweep. */
  provenance: z.object({
    fairlink: z.string(),
    sweep: z.unknown(),
    fingerprint: z.string(),
    files: z.array(hashedFile),
  }),
});

export type SweepResult = z.infer<typeof sweep>;
export type SweepPoint = SweepResult['summary'][number];
export type SweepRun = z.infer<typeof run>;
export type Axis = z.infer<typeof axis>;
export type Cell = z.infer<typeof cell>;
export type Difference = z.infer<typeof difference>;
export type Estimate = z.infer<typeof estimate>;

function checkPoints(sweep: SweepResult, context: z.RefinementCtx): void {
  for (const { name, values } of sweep.axes) {
    const known = new Set(values);
    for (const list of ['cells', 'summary', 'differences'] as const) {
      const at = (sweep[list] ?? []).findIndex((item) => !known.has(item.point[name]));
      const message = `expected one of the values of the axis "${name}"`;
      if (at >= 0) context.addIssue({ code: 'custom', message, path: [list, at, 'point'] });
    }
  }
}

export const sweepResultSchema = sweep.superRefine(checkPoints);

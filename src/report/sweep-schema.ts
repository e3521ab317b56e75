// The stored format of a sweep (docs/sweeps.md), as a check. Fields that it does not know are passed over.
import * as z from 'zod';
import { RESULT_VERSION } from '../run/result.js';
import type { SweepMeasure, SweepResult } from '../run/sweep-result.js';
import { amount, files, index, signed } from './result-schema.js';

/** An object with a value for each measure. */
function perMeasure<Value extends z.ZodType>(value: Value): z.ZodObject<Record<SweepMeasure, Value>> {
  return z.object({
    unfairnessNs: value,
    longestStarvationNs: value,
    idleWhileBackloggedNs: value,
    jain: value,
    meanDelayNs: value,
    p99DelayNs: value,
    maxDelayNs: value,
    dropped: value,
    deadlineMisses: value,
    guaranteeViolations: value,
  });
}

const point = z.record(z.string(), z.string());
const texts = z.array(z.string());

const axis = z
  .object({
    name: z.string(),
    values: texts.min(1),
    numbers: z.array(signed).optional(),
    unit: z.enum(['ns', 'bit/s', 'bytes']).optional(),
  })
  .refine(({ values, numbers }) => !numbers || numbers.length === values.length, {
    path: ['numbers'],
    message: 'expected a number for each value',
  });

const cell = z.object({
  index,
  point,
  seed: z.number(),
  error: z.string().optional(),
  rateBps: amount.optional(),
  packets: amount.optional(),
  runs: z.array(z.object({ label: z.string(), measures: perMeasure(amount.nullable()), failures: texts })),
  warnings: texts,
});

const estimate = z.object({ n: index, mean: amount, low: signed.nullable(), high: signed.nullable() });

function checkPoints(sweep: SweepResult, context: z.RefinementCtx): void {
  for (const { name, values } of sweep.axes) {
    const known = new Set(values);
    for (const list of ['cells', 'summary'] as const) {
      const at = sweep[list].findIndex((item) => !known.has(item.point[name]));
      const message = `expected one of the values of the axis "${name}"`;
      if (at >= 0) context.addIssue({ code: 'custom', message, path: [list, at, 'point'] });
    }
  }
}

export const sweepSchema: z.ZodType<SweepResult> = z
  .object({
    version: z.literal(RESULT_VERSION),
    mode: z.literal('sweep'),
    title: z.string(),
    axes: z.array(axis).min(1),
    seeds: z.array(z.number()),
    shard: z.object({ index: index.min(1), count: index.min(1) }).optional(),
    cells: z.array(cell),
    summary: z.array(z.object({ point, label: z.string(), estimates: perMeasure(estimate.optional()) })),
    provenance: z.object({ fairlink: z.string(), sweep: z.unknown(), fingerprint: z.string(), files }),
  })
  .superRefine(checkPoints);

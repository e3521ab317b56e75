// The schema of sweep files. docs/sweep.schema.json is generated from it.
import * as z from 'zod';
import { LIMITS } from '../../common/limits.js';
import { flag, formatVersion, map, oneOrMore, text, whole, word } from '../../common/values.js';
import { SWEEP_READINGS } from '../../run/sweep-result.js';

/** Scenario values by their dotted keys. The scenario's schema checks them, cell by cell. */
const settings = z.record(z.string(), z.unknown(), 'this must be a map from scenario keys to values');
const scalar = z.union([z.string(), z.number(), z.boolean()], 'this must be a single value');

export const sweepSchema = map({
  $schema: z.string().optional(),
  version: formatVersion,
  title: text.optional(),
  inputs: oneOrMore(text).describe('Scenarios, captures or packet CSVs, as paths or globs relative to this file'),
  lab: flag
    .optional()
    .describe('Runs the programs of each input across a real link, as "fairlink lab" does; seeds are repeats'),
  schedulers: oneOrMore(text).optional().describe("Default: each input's own"),
  rates: oneOrMore(scalar).optional().describe('Link rates'),
  loads: oneOrMore(scalar).optional().describe('Instead of rates: mean offered rate divided by link rate'),
  set: settings.default({}).describe('Scenario values for every cell, by keys such as link.buffer'),
  vary: z
    .record(
      z.string(),
      z.union([z.array(scalar).min(1, 'this list is empty; add a value'), z.record(z.string(), settings)]),
    )
    .default({})
    .describe('A list of values for a scenario key; or, under any name, a map from labels to several settings each'),
  seeds: z
    .union([z.array(whole(0)).min(1, 'this list is empty; add a seed'), whole(1, LIMITS.sweepCells)])
    .default(1)
    .describe('A list of seeds, or N for the seeds 1 to N'),
  flow: text.optional().describe('Take delay, starvation, drops and misses from this flow, and not from all together'),
  measure: word(
    SWEEP_READINGS.map(({ name }) => name),
    'measure',
  )
    .optional()
    .describe('What the findings are about, and what schedulers are compared by'),
}).meta({ title: 'fairlink sweep' });

export type SweepInput = z.input<typeof sweepSchema>;
export type SweepData = z.output<typeof sweepSchema>;

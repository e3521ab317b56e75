// The stored result format (docs/results.md). Reading passes over fields that it does not know.

import * as z from 'zod';
import { amount, hashedFile, index, signed } from '../common/stored.js';
import { RESULT_VERSION } from '../common/version.js';
import { AQMS, measuredFields } from '../engine/catalog.js';
import { CELLS } from '../engine/link/framing.js';
import { DIRECTIONS } from '../engine/link/settings.js';
import { shapeOf } from '../scenario/catalog-schema.js';
import { carriedFields, repeatsSchema } from './live-result.js';

/** A program that `lab` ran. */
const program = z.object({
  flow: z.string(),
  side: z.enum(['client', 'server']),
  command: z.array(z.string()),
  /** Its exit status, or the signal that ended it. Null if it ran until the lab stopped it. */
  exit: z.union([z.number(), z.string()]).nullable(),
  /** The end of what it wrote to stdout and stderr. */
  output: z.string(),
});

/** How closely a run on real packets kept to the link that it models. docs/live.md explains each field. */
const live = z.object({
  from: z.string(),
  to: z.string(),
  durationNs: amount,
  latenessNs: z.object({ p50: amount, p99: amount, max: amount }),
  stalls: amount,
  stalledNs: amount,
  kernelDrops: amount.nullable(),
  unplayed: amount.optional(),
  unreadNs: amount.optional(),
  malformed: amount,
  unsent: amount,
  abandoned: amount,
  retiredFlows: amount,
  crowdedOut: amount,
  programs: z.array(program).optional(),
  ...carriedFields,
});

const run = z.object({
  scheduler: z.string(),
  /** Tells the runs of a result apart: the scheduler's name, and what else differs. */
  label: z.string(),
  /** Which of two links it ran on. The label then ends in this. */
  direction: z.enum(DIRECTIONS).optional(),
  /** Of a discipline that has any, in ns, bit/s and bytes. */
  parameters: z.record(z.string(), signed).optional(),
  /** Under rm and edf: the indexes of the flows that have a server. */
  served: z.array(index).optional(),
  ...measuredFields,
  live: live.optional(),
});

const bufferSize = z.object({ packets: amount.optional(), bytes: amount.optional() }).optional();
/** Each name ends in its unit, as targetNs does. */
const aqmParameters = z.record(z.string(), signed).optional();

const link = z.object({
  rateBps: amount.positive(),
  /** Whether the rate was worked out from the traffic, and not given. */
  rateChosen: z.boolean(),
  /** Present if the rate varies. `meanBps` is that in the long run. `shortfallNs` is the most that the link falls behind `rateBps`, or null if without end. */
  varying: z.object({ trace: z.string().optional(), meanBps: amount, shortfallNs: amount.nullable() }).optional(),
  preemptive: z.boolean(),
  overheadBytes: signed,
  mpuBytes: amount.optional(),
  cells: z.enum(CELLS).optional(),
  overbooked: z.boolean(),
  buffer: bufferSize,
  sharedBuffer: bufferSize,
  ...shapeOf(AQMS, () => aqmParameters),
  ecn: z.boolean().optional(),
  /** Propagation delay, which comes on top of every `delayNs`. */
  delayNs: amount,
  jitterNs: amount.optional(),
  loss: amount,
  lossBurst: amount.optional(),
});

const count = { packets: amount, bytes: amount };

const expectation = z.object({
  /** The label of the run. */
  run: z.string(),
  flow: z.string().optional(),
  group: z.string().optional(),
  measure: z.string(),
  /** Null if the run has no such value, which fails the expectation. */
  value: z.number().nullable(),
  min: z.number().optional(),
  max: z.number().optional(),
  passed: z.boolean(),
  /** All of the above as a sentence. */
  text: z.string(),
});

export const resultSchema = z.object({
  version: z.literal(RESULT_VERSION),
  mode: z.enum(['run', 'live', 'lab']),
  title: z.string(),
  description: z.string().optional(),
  /** What was offered, drops included. Where that differs between runs, it is what the first was offered. */
  input: z.object({ ...count, leftOut: z.object(count).optional() }),
  /** Of two links, the up link. */
  link,
  links: z.object({ up: link, down: link }).optional(),
  /** The near side of two links, and whether it was worked out from the capture. `leftOut` is what does not cross. */
  local: z.object({ addresses: z.array(z.string()), chosen: z.boolean() }).optional(),
  groupBy: z.string().optional(),
  /** Whether the capture's TCP reacted. */
  react: z.boolean().optional(),
  /** Whether all work is time and the scenario gave no rate. Sizes and rates then only stand in for times. */
  processor: z.boolean().optional(),
  /** The flows whose work or budget is written as time, with the range of their execution times if all their work is. */
  timed: z
    .array(z.object({ name: z.string(), executionNs: z.object({ min: amount, max: amount }).optional() }))
    .optional(),
  /** For flows and groups that are named by addresses: the host at each, where the capture tells. */
  hosts: z.array(z.object({ name: z.string(), hosts: z.array(z.string().nullable()) })).optional(),
  runs: z.array(run.superRefine(checkReferences)).min(1),
  /** Of a lab that was run several times. `runs` are those of the first. */
  repeats: repeatsSchema.optional(),
  expectations: z.array(expectation),
  warnings: z.array(z.string()),
  /** What it takes to reproduce the result. */
  provenance: z.object({
    fairlink: z.string(),
    /** The arguments of the command, if a command made the result. */
    command: z.array(z.string()).optional(),
    /** As written, with the options applied and the link rate filled in. */
    scenario: z.unknown(),
    seed: z.number(),
    files: z.array(hashedFile),
  }),
});

export type Result = z.infer<typeof resultSchema>;
export type RunResult = z.infer<typeof run>;
export type LinkResult = z.infer<typeof link>;
export type LiveResult = z.infer<typeof live>;
export type ProgramResult = z.infer<typeof program>;
export type ExpectationResult = z.infer<typeof expectation>;

/** Indexes must point at something, and arrays that run side by side must be equally long. */
function checkReferences(
  { flows, served, starved, unfairest, series, groups = [], groupSeries, timeline, opening }: RunResult,
  context: z.RefinementCtx,
): void {
  const fault = (message: string, path: PropertyKey[]): void => context.addIssue({ code: 'custom', message, path });
  const within = (value: number | undefined, count: number, what: string, ...path: PropertyKey[]): void => {
    if (value !== undefined && value >= count) fault(`${value} is out of range for the run's ${count} ${what}`, path);
  };
  const isFlow = (value: number | undefined, ...path: PropertyKey[]): void =>
    within(value, flows.length, 'flows', ...path);
  isFlow(starved?.flow, 'starved', 'flow');
  for (const flow of served ?? []) isFlow(flow, 'served');
  isFlow(unfairest?.ahead, 'unfairest', 'ahead');
  isFlow(unfairest?.behind, 'unfairest', 'behind');
  for (const [key, rows, { lanes = [], quantiles = [] } = {}] of [
    ['series', flows, series],
    ['groupSeries', groups, groupSeries],
  ] as const) {
    lanes.forEach((lane, at) => {
      within(lane.flow, rows.length, rows === flows ? 'flows' : 'groups', key, 'lanes', at, 'flow');
      for (const field of ['idealBytes', 'peakBacklogBytes', 'peakLeadNs', 'delayNs'] as const) {
        const { length } = field === 'delayNs' ? quantiles : lane.sentBytes;
        const found = lane[field]?.length ?? length;
        if (found !== length) fault(`expected ${length} entries, found ${found}`, [key, 'lanes', at, field]);
      }
    });
  }
  for (const [key, record] of Object.entries({ timeline, opening })) {
    if (!record) continue;
    for (const list of ['packets', 'slices', 'budgets'] as const) {
      for (const [at, item] of record[list].entries()) isFlow(item.flow, key, list, at, 'flow');
    }
    for (const [at, { packet }] of record.slices.entries()) {
      within(packet, record.packets.length, 'packets', key, 'slices', at, 'packet');
    }
  }
}

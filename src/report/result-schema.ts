// The stored result format (docs/results.md), as a check. Fields that it does not know are passed over.
import * as z from 'zod';
import { RESULT_VERSION, type Result, type RunResult } from '../run/result.js';

/** Far beyond any real time or size, and small enough that a chart's arithmetic stays finite. */
const LARGEST = 1e30;

export const signed = z.number().min(-LARGEST).max(LARGEST);
export const amount = z.number().min(0).max(LARGEST);
export const index = z.int().min(0);
export const files = z.array(z.object({ path: z.string(), sha256: z.string().optional() }));

const interval = { fromNs: signed, toNs: signed };
const delays = z.object({ min: signed, mean: signed, p50: signed, p99: signed, max: signed });
const bufferSize = z.object({ packets: amount.optional(), bytes: amount.optional() }).optional();

const flow = z.object({
  name: z.string(),
  packets: amount,
  bytes: amount,
  dropped: amount,
  drops: z.object({ buffer: amount, codel: amount, rejected: amount, loss: amount }).optional(),
  sentBytes: amount,
  reservedBps: amount,
  throughputBps: amount,
  backloggedBps: amount,
  delayNs: delays,
  jitterNs: amount,
  longestStarvationNs: amount,
  deadlineMisses: amount.optional(),
});

const series = z.object({
  stepNs: amount.min(1),
  gaps: z.array(z.object({ atNs: amount, skippedNs: amount })),
  quantiles: z.array(z.number().min(0).max(1)),
  lanes: z.array(
    z.object({
      flow: index.optional(),
      sentBytes: z.array(amount),
      idealBytes: z.array(amount).optional(),
      peakBacklogBytes: z.array(signed),
      peakLeadNs: z.array(signed.nullable()),
      delayNs: z.array(signed).optional(),
    }),
  ),
});

const timeline = z.object({
  packets: z.array(
    z.object({
      flow: index,
      bytes: amount,
      arrivalNs: signed,
      startNs: signed.optional(),
      finishNs: signed.optional(),
      deadlineNs: signed.optional(),
      dropped: z.boolean().optional(),
    }),
  ),
  slices: z.array(z.object({ ...interval, flow: index, packet: index })),
  budgets: z.array(z.object({ flow: index, atNs: signed, bytes: signed })),
});

/** Indexes must point at something, and arrays that run side by side must be equally long. */
function checkReferences(
  { flows, served, starved, unfairest, series, timeline }: RunResult,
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
  series.lanes.forEach((lane, at) => {
    isFlow(lane.flow, 'series', 'lanes', at, 'flow');
    for (const field of ['idealBytes', 'peakBacklogBytes', 'peakLeadNs', 'delayNs'] as const) {
      const { length } = field === 'delayNs' ? series.quantiles : lane.sentBytes;
      const found = lane[field]?.length ?? length;
      if (found !== length) fault(`expected ${length} entries, found ${found}`, ['series', 'lanes', at, field]);
    }
  });
  if (!timeline) return;
  for (const list of ['packets', 'slices', 'budgets'] as const) {
    for (const [at, item] of timeline[list].entries()) isFlow(item.flow, 'timeline', list, at, 'flow');
  }
  for (const [at, { packet }] of timeline.slices.entries()) {
    within(packet, timeline.packets.length, 'packets', 'timeline', 'slices', at, 'packet');
  }
}

const live = z.object({
  from: z.string(),
  to: z.string(),
  durationNs: amount,
  latenessNs: z.object({ p50: amount, p99: amount, max: amount }),
  stalls: amount,
  stalledNs: amount,
  kernelDrops: amount.nullable(),
  malformed: amount,
  unsent: amount,
  abandoned: amount,
  retiredFlows: amount,
  crowdedOut: amount,
  programs: z
    .array(
      z.object({
        flow: z.string(),
        side: z.enum(['client', 'server']),
        command: z.array(z.string()),
        exit: z.union([z.number(), z.string()]).nullable(),
        output: z.string(),
      }),
    )
    .optional(),
});

const run = z
  .object({
    scheduler: z.string(),
    label: z.string(),
    served: z.array(index).optional(),
    unfairnessNs: amount,
    unfairest: z.object({ ...interval, ahead: index, behind: index }).optional(),
    unfairnessFlows: amount,
    longestStarvationNs: amount,
    starved: z.object({ ...interval, flow: index }).optional(),
    idleWhileBackloggedNs: amount,
    guaranteeViolations: amount.nullable(),
    deadlineMisses: amount.nullable(),
    jain: z.object({ windowNs: amount, windows: amount, mean: amount.nullable(), min: amount.nullable() }),
    delayNs: delays,
    dropped: amount,
    busyNs: amount,
    endNs: amount,
    flows: z.array(flow),
    series,
    timeline: timeline.optional(),
    live: live.optional(),
  })
  .superRefine(checkReferences);

export const resultSchema: z.ZodType<Result> = z.object({
  version: z.literal(RESULT_VERSION),
  mode: z.enum(['run', 'live', 'lab']),
  title: z.string(),
  input: z.object({ packets: amount, bytes: amount }),
  link: z.object({
    rateBps: amount.positive(),
    rateChosen: z.boolean(),
    preemptive: z.boolean(),
    overheadBytes: amount,
    overbooked: z.boolean(),
    buffer: bufferSize,
    sharedBuffer: bufferSize,
    codel: z.object({ targetNs: amount, intervalNs: amount }).optional(),
    delayNs: amount,
    loss: amount,
  }),
  runs: z.array(run).min(1),
  expectations: z.array(
    z.object({
      run: z.string(),
      flow: z.string().optional(),
      measure: z.string(),
      value: z.number().nullable(),
      min: z.number().optional(),
      max: z.number().optional(),
      passed: z.boolean(),
      text: z.string(),
    }),
  ),
  warnings: z.array(z.string()),
  provenance: z.object({
    fairlink: z.string(),
    command: z.array(z.string()).optional(),
    scenario: z.unknown(),
    seed: z.number(),
    files,
  }),
});

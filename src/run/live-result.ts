// What runs of real programs add to the stored result format. docs/lab.md explains each field.

import * as z from 'zod';
import { amount, index, signed } from '../common/stored.js';

/** The rate of a way that is measured, but not shaped. A packet takes 12 ns. */
export const UNSHAPED_RATE = 1e12;
/** Less than this is over too soon to have a rate worth telling. */
export const LEAST_TRANSFER_BYTES = 10_000;

/**
 * TCP payload, each byte counted once. A connection transfers from when its first payload reaches the link until its
 * last is delivered, and the duration is the time in which any does.
 */
const transfer = z.object({ bytes: amount, durationNs: amount, goodputBps: amount });
const payload = transfer.extend({ flows: z.array(transfer.extend({ name: z.string() })) });

/** Fields of a run's `live`. */
export const carriedFields = {
  payload: payload.optional(),
  /** What was offered to the way back of a single link. */
  back: z.object({ packets: amount, bytes: amount, payload: payload.optional() }).optional(),
  /** Packets that joined "other" since no rule matched them, and the 5-tuple of the largest. */
  unmatched: z.object({ packets: amount, bytes: amount, example: z.string() }).optional(),
};

/** The value of each repeat that had one, and their mean with its 95 % confidence interval (Student's t). */
const sample = z.object({
  values: z.array(amount),
  n: index,
  mean: amount,
  low: signed.nullable(),
  high: signed.nullable(),
});
const estimates = z.record(z.string(), sample.optional());

export const repeatsSchema = z.object({
  count: index,
  runs: z.array(z.object({ label: z.string(), estimates, flows: z.array(z.object({ name: z.string(), estimates })) })),
});

export type Transfer = z.infer<typeof transfer>;
export type Payload = z.infer<typeof payload>;
export type Carried = z.infer<z.ZodObject<typeof carriedFields>>;
export type Repeats = z.infer<typeof repeatsSchema>;

/** Of a run, or of one of its flows. With a single link, it is that of the way which carried more. */
export function goodputOf({ payload, back }: Carried, flow?: string): number | undefined {
  const [most] = [payload, back?.payload]
    .flatMap((way) => (flow === undefined ? way : way?.flows.find(({ name }) => name === flow)) ?? [])
    .sort((a, b) => b.bytes - a.bytes);
  return most?.bytes >= LEAST_TRANSFER_BYTES ? most.goodputBps : undefined;
}

/** What repeats estimate: readings by their names, the keys that they are stored under, and their headings. */
export const REPEATED_READINGS = [
  { name: 'goodput', key: 'goodputBps', unit: 'bit/s', heading: 'goodput' },
  { name: 'p50Delay', key: 'p50DelayNs', unit: 'ns', heading: 'p50 delay' },
  { name: 'p99Delay', key: 'p99DelayNs', unit: 'ns', heading: 'p99 delay' },
  { name: 'starvation', key: 'longestStarvationNs', unit: 'ns', heading: 'starvation' },
  { name: 'unfairness', key: 'unfairnessNs', unit: 'ns', heading: 'unfairness' },
  { name: 'dropped', key: 'dropped', unit: 'count', heading: 'dropped' },
] as const;

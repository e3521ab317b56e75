// The pieces that the schemas of stored results are built from.
import * as z from 'zod';

/** Far beyond any real time or size, and small enough that a chart's arithmetic stays finite. */
const LARGEST = 1e30;

export const signed = z.number().min(-LARGEST).max(LARGEST);
export const amount = z.number().min(0).max(LARGEST);
export const index = z.int().min(0);
/** In ns from time zero. */
export const interval = { fromNs: signed, toNs: signed };
export const hashedFile = z.object({ path: z.string(), sha256: z.string().optional() });

export type Fields<Shape extends z.ZodRawShape> = z.infer<z.ZodObject<Shape>>;
export type Interval = Fields<typeof interval>;
export type HashedFile = z.infer<typeof hashedFile>;

/** A time to the picosecond, which hides the last bits of floating-point rounding. */
export function roundNs(ns: number): number {
  return Math.abs(ns) < 1e12 ? Math.round(ns * 1000) / 1000 + 0 : Math.round(ns);
}

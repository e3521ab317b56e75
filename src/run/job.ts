// One scheduler on one link, from its plan to its result. It is the same on any thread.

import { at, InputError } from '../common/errors.js';
import { counted } from '../common/format.js';
import { turnTaker } from '../common/turns.js';
import type { Catalog } from '../engine/catalog.js';
import { type ArrivalBatch, BATCH_PACKETS } from '../engine/link/arrivals.js';
import type { RunSetup } from '../engine/measures/measure.js';
import { Refill } from '../engine/traffic/refill.js';
import type { Workload } from '../engine/traffic/workload.js';
import type { LinkPlan, PlannedRun } from './plan.js';
import type { RunResult } from './result.js';
import { type Metering, Rig, type RigOptions } from './rig.js';
import { labelOn } from './variants.js';

/** Plain data. */
export interface Job extends Pick<RunSetup, 'measures' | 'leastSpanNs'> {
  readonly plan: LinkPlan;
  readonly run: PlannedRun;
  readonly mostWaiting: number;
  /** Present if some flow is backlogged. */
  readonly refill?: { readonly workload: Workload; readonly groupOfFlow: readonly number[] };
}

/** A job, and the packets that it is offered. */
export interface FedJob {
  readonly job: Job;
  arrivals(): Iterable<ArrivalBatch>;
  /** Hears now and then how far from time zero the link has come. */
  onTime(ns: number): void;
}

export const labelOf = ({ plan, run }: Job): string => labelOn(run.label, plan.link.direction);

export function rigFor(job: Job, catalog: Catalog, options: Omit<RigOptions<Metering>, keyof Job>): Rig {
  const { plan, run, measures, leastSpanNs, mostWaiting, refill } = job;
  const rig = new Rig(plan, run, catalog, { ...options, measures, leastSpanNs });
  rig.link.mostWaiting = mostWaiting;
  if (refill) rig.link.port = new Refill(refill.workload, rig.link, refill.groupOfFlow);
  return rig;
}

export async function drive(
  rig: Rig,
  label: string,
  arrivals: Iterable<ArrivalBatch> | AsyncIterable<ArrivalBatch>,
  onTime: FedJob['onTime'],
): Promise<RunResult> {
  const { link } = rig;
  const takeTurn = turnTaker(() => onTime(link.originSeconds * 1e9 + link.now));
  for await (const batch of arrivals) {
    at(`under ${label}`, () => link.feed(batch));
    await takeTurn();
  }
  while (!link.drain(BATCH_PACKETS)) await takeTurn();
  return resultOf(rig, label);
}

export function resultOf(rig: Rig, label: string): Promise<RunResult> {
  const { size } = rig.link.packets;
  if (size === 0) return rig.result();
  throw new InputError(`${label} never sent ${counted(size, 'packet')} that it had taken; mend its dequeue()`);
}

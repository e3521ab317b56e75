// Several schedulers on one long trace: each gets a thread for its link and its meters. Only arrivals cross to it,
// which are a tenth of the bytes of its events, and its code is compiled for that scheduler alone.

import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { InputError } from '../../common/errors.js';
import type { ArrivalBatch } from '../../engine/link/arrivals.js';
import type { FedJob } from '../../run/job.js';
import type { RunResult } from '../../run/result.js';
import { isWorthThreads } from './room.js';

/** Batches on their way to a thread. */
const SLOTS = 4;
/** Beyond this, several runs at once would take too much memory. */
const MOST_FLOWS = 20_000;
/** A run keeps next to none of what it allocates, so more room for that would be no faster. */
const resourceLimits = { maxYoungGenerationSizeMb: 3 };

/** What a job's thread says. It has `used` a batch, whose slot is then free. */
export type Report = 'used' | { readonly ns: number } | { readonly result: RunResult } | { readonly refusal: string };

type Column = Float64Array | Int32Array;

/** A copy of `batch` whose columns are those of `slot`, in shared memory, so that posting it copies nothing more. */
function shared(batch: ArrivalBatch, slot: Record<string, Column>): ArrivalBatch {
  for (const [key, column] of Object.entries(batch)) {
    if (!(column instanceof Float64Array || column instanceof Int32Array)) continue;
    const Type = column.constructor as new (buffer: SharedArrayBuffer) => Column;
    slot[key] ??= new Type(new SharedArrayBuffer(column.byteLength));
    slot[key].set(column.subarray(0, batch.count));
  }
  return { ...batch, ...slot };
}

async function onThread({ job, arrivals, onTime }: FedJob, workers: Worker[]): Promise<RunResult> {
  const worker = new Worker(new URL('./job.worker.js', import.meta.url), { workerData: job, resourceLimits });
  workers.push(worker);
  const batches = arrivals()[Symbol.iterator]();
  const slots = Array.from({ length: SLOTS }, () => ({}));
  let sent = 0;
  return new Promise((resolve, reject) => {
    const send = (): void => {
      try {
        const { value } = batches.next();
        worker.postMessage(value ? shared(value, slots[sent++ % SLOTS]) : null);
      } catch (error) {
        reject(error);
      }
    };
    worker.on('error', reject).on('message', (report: Report) => {
      if (report === 'used') send();
      else if ('ns' in report) onTime(report.ns);
      else if ('result' in report) resolve(report.result);
      else reject(new InputError(report.refusal));
    });
    for (const _ of slots) send();
  });
}

/**
 * The results in the order of the jobs, or the refusal of the first that has one, as if they had run in turn.
 * Undefined if the caller had better do the jobs itself.
 */
export async function runOnThreads(jobs: readonly FedJob[], packets: number): Promise<RunResult[] | undefined> {
  if (!isWorthThreads(packets) || jobs.some(({ job }) => job.plan.flows.length > MOST_FLOWS)) return undefined;
  const workers: Worker[] = [];
  const started: Promise<RunResult>[] = [];
  let awaited = 0;
  const start = (): void => {
    const index = started.length;
    if (index === jobs.length || awaited === jobs.length) return;
    // Progress is that of the job that is being waited for.
    started.push(onThread({ ...jobs[index], onTime: (ns) => index === awaited && jobs[index].onTime(ns) }, workers));
    started[index].then(start, () => {});
  };
  const results: RunResult[] = [];
  try {
    // With one thread more than there are cores, three schedulers keep two cores busy to the end.
    for (let threads = 0; threads <= availableParallelism(); threads++) start();
    for (; awaited < jobs.length; awaited++) results.push(await started[awaited]);
    return results;
  } catch (error) {
    if (error instanceof InputError) throw error;
    // A thread may fail to start, as under a tight memory limit. Any other fault will show again without threads.
    return undefined;
  } finally {
    awaited = jobs.length;
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}

// Where a run's measures are taken: beside the link, or on a second thread, which nearly halves the time of a long run.
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import type { Observer } from '../../engine/link/events.js';
import type { MeasureSetup } from '../../engine/measures/measure.js';
import { Measures } from '../../engine/measures/meters.js';
import type { Measured } from '../../engine/measures/results.js';
import { EventRing } from './event-ring.js';
import { hasRoomForThreads } from './room.js';

export interface Measurement {
  readonly observer: Observer;
  /** Call it once, after the link has drained. */
  result(): Promise<Measured>;
}

export interface Measurer {
  begin(setup: MeasureSetup): Measurement;
  close(): void;
}

export const ON_THIS_THREAD: Measurer = {
  begin(setup) {
    const measures = new Measures(setup);
    return { observer: measures, result: async () => measures.result() };
  },
  close() {},
};

/** A measurer on a thread of its own, if there is a core for it and it starts. */
export async function onSecondThread(): Promise<Measurer> {
  const { Worker, isMainThread } = await import('node:worker_threads');
  if (!isMainThread || availableParallelism() < 2 || !hasRoomForThreads()) return ON_THIS_THREAD;
  const ring = new EventRing();
  let worker: InstanceType<typeof Worker>;
  try {
    worker = new Worker(new URL('./measures.worker.js', import.meta.url), { workerData: ring.buffers });
    await once(worker, 'message');
  } catch {
    return ON_THIS_THREAD;
  }
  return {
    begin(setup) {
      const answer = once(worker, 'message');
      answer.catch(() => {});
      worker.postMessage(setup);
      async function result(): Promise<Measured> {
        ring.end();
        return (await answer)[0];
      }
      return { observer: ring, result };
    },
    close: () => void worker.terminate(),
  };
}

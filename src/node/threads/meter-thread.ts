import { on, once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { RunSetup } from '../../engine/measures/measure.js';
import type { Metering } from '../../run/rig.js';
import { EventRing } from './event-ring.js';
import { isWorthThreads } from './room.js';

/** A second thread for the meters of long runs, while their links keep the first. */
export class MeterThread {
  private started: Promise<((setup: RunSetup) => Metering) | undefined> | undefined;
  private worker: Worker | undefined;

  /** Starts the thread, if the runs are long and there is a core for it. It resolves to what starts meters there. */
  async forRunsOf(packets: number): Promise<((setup: RunSetup) => Metering) | undefined> {
    if (isWorthThreads(packets)) {
      // A thread may fail to start, as under a tight memory limit.
      this.started ??= this.start().catch(() => undefined);
    }
    return this.started;
  }

  close(): void {
    this.worker?.terminate();
  }

  private async start(): Promise<(setup: RunSetup) => Metering> {
    const ring = new EventRing();
    const worker = new Worker(new URL('./meters.worker.js', import.meta.url), { workerData: ring.buffers });
    this.worker = worker;
    await once(worker, 'message');
    const answers = on(worker, 'message');
    let runs = 0;
    return (setup) => {
      const run = runs++;
      worker.postMessage(setup);
      return {
        observe: (events) => ring.write(events, run),
        async read() {
          ring.end(run);
          const [answer] = (await answers.next()).value;
          if (answer instanceof Error) throw answer;
          return answer;
        },
      };
    };
  }
}

import type { FromWorker, Job, Outcome, Progress, Shape, ToWorker } from '../messages.js';

/** A job may go on this long though a newer one waits, so that a moving slider keeps redrawing. */
const GRACE_MS = 600;
/** A worker that does not answer a cancel within this time is replaced. */
const PATIENCE_MS = 1500;

interface Request {
  readonly job: Job;
  settle(outcome: Outcome | undefined): void;
}

interface Listener {
  onProgress(progress: Progress): void;
  onShape(shape: Shape): void;
}

/** Runs jobs in a worker, one at a time. Of those that wait, only the newest is kept. */
export class Runner {
  private worker: Worker | undefined;
  private running: Request | undefined;
  private waiting: Request | undefined;
  private startedAt = 0;
  private timer: number | undefined;

  constructor(
    private readonly scriptUrl: string,
    private readonly listener: Listener,
  ) {}

  get isBusy(): boolean {
    return this.running !== undefined;
  }

  /** Gives undefined if the job was stopped, or gave way to a newer one. */
  run(job: Job): Promise<Outcome | undefined> {
    return new Promise((settle) => {
      this.waiting?.settle(undefined);
      this.waiting = { job, settle };
      if (!this.running) this.finish(undefined);
      else this.timer ??= window.setTimeout(() => this.cancel(), this.startedAt + GRACE_MS - performance.now());
    });
  }

  stop(): void {
    this.waiting?.settle(undefined);
    this.waiting = undefined;
    this.kill();
  }

  /** Asks first, since a new worker has to read the capture again. */
  private cancel(): void {
    this.send('cancel');
    this.timer = window.setTimeout(() => this.kill(), PATIENCE_MS);
  }

  private kill(outcome?: Outcome): void {
    this.worker?.terminate();
    this.worker = undefined;
    this.finish(outcome);
  }

  /** Ends the running job, if there is one, and starts the next. */
  private finish(outcome: Outcome | undefined): void {
    clearTimeout(this.timer);
    this.running?.settle(outcome);
    [this.running, this.waiting, this.timer] = [this.waiting, undefined, undefined];
    this.startedAt = performance.now();
    if (this.running) this.send(this.running.job);
  }

  private send(message: ToWorker): void {
    this.worker ??= this.start();
    this.worker.postMessage(message);
  }

  private start(): Worker {
    const worker = new Worker(this.scriptUrl);
    worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
      if (worker !== this.worker) return;
      if ('outcome' in data) this.finish(data.outcome);
      else if ('progress' in data) this.listener.onProgress(data.progress);
      else this.listener.onShape(data.shape);
    };
    worker.onerror = ({ message = 'it did not start' }) =>
      this.kill({ error: `the engine failed (${message}); try a current browser, or the fairlink command` });
    return worker;
  }
}

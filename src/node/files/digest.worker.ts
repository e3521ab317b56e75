import { parentPort, workerData } from 'node:worker_threads';
import { type DigestJob, hashFile, Status } from './digest.js';

const { file, status, result }: DigestJob = workerData;
let outcome: number = Status.Failed;
try {
  result.set(hashFile(file, () => parentPort?.postMessage('nearly done')));
  outcome = Status.Done;
} finally {
  Atomics.store(status, 0, outcome);
  Atomics.notify(status, 0);
}

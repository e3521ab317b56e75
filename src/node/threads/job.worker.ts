import { on } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../common/errors.js';
import { Catalog, startMeters } from '../../engine/catalog.js';
import type { ArrivalBatch } from '../../engine/link/arrivals.js';
import { drive, labelOf, rigFor } from '../../run/job.js';
import type { Report } from './job-threads.js';

const port = parentPort as MessagePort;
const report = (what: Report): void => port.postMessage(what);

async function* arrivals(): AsyncIterable<ArrivalBatch> {
  for await (const [batch] of on(port, 'message')) {
    if (!batch) return;
    yield batch;
    report('used');
  }
}

try {
  const rig = rigFor(workerData, new Catalog(), { startMeters });
  report({ result: await drive(rig, labelOf(workerData), arrivals(), (ns) => report({ ns })) });
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  report({ refusal: error.message });
}

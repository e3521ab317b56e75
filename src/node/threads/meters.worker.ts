import { parentPort, workerData } from 'node:worker_threads';
import { startMeters } from '../../engine/catalog.js';
import type { RunSetup } from '../../engine/measures/measure.js';
import { EventRing } from './event-ring.js';

const ring = new EventRing(workerData);

parentPort?.on('message', (setup: RunSetup) => {
  let ended = false;
  try {
    const meters = startMeters(setup);
    ring.read((events) => meters.observe(events, 0, events.count));
    ended = true;
    parentPort?.postMessage(meters.read());
  } finally {
    // After a failure, the link must not be left waiting for a reader.
    if (!ended) ring.read(() => {});
  }
});
parentPort?.postMessage('ready');

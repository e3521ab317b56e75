import { parentPort, workerData } from 'node:worker_threads';
import type { MeasureSetup } from '../../engine/measures/measure.js';
import { Measures } from '../../engine/measures/meters.js';
import { EventRing } from './event-ring.js';

const ring = new EventRing(workerData);

parentPort?.on('message', (setup: MeasureSetup) => {
  let ended = false;
  try {
    const measures = new Measures(setup);
    ring.read((events) => measures.observe(events, 0, events.count));
    ended = true;
    parentPort?.postMessage(measures.result());
  } finally {
    // After a failure, the link must not be left waiting for a reader.
    if (!ended) ring.read(() => {});
  }
});
parentPort?.postMessage('ready');

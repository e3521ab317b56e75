import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { startMeters } from '../../engine/catalog.js';
import type { Meters } from '../../engine/measures/meters.js';
import { END, EventRing } from './event-ring.js';

const port = parentPort as MessagePort;
const ring = new EventRing(workerData);
/** By the number of the run, whose setup is posted before its events. */
const running: (Meters | undefined)[] = [];

port.postMessage('ready');
try {
  ring.read((events, run) => {
    while (running.length <= run) running.push(startMeters(receiveMessageOnPort(port)?.message));
    if (events.count !== END) return running[run]?.observe(events, 0, events.count);
    port.postMessage(running[run]?.read());
    running[run] = undefined;
  });
} catch (error) {
  // A link must not be left waiting for a reader.
  ring.read(({ count }) => count === END && port.postMessage(error));
}

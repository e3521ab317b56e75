import { availableParallelism } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { addressLimit } from '../memory.js';

/** Each thread reserves some hundreds of MB of addresses, for its code, its heap and its allocator. */
const ROOMY_BYTES = 8 * 2 ** 30;

/** False under a tight `ulimit -v`, where V8 ends the whole process if a thread cannot reserve its memory. */
export function hasRoomForThreads(): boolean {
  return addressLimit() >= ROOMY_BYTES;
}

/** From about this size on, a thread saves more time than it takes to start. */
const LONG_RUN_PACKETS = 500_000;

export function isWorthThreads(packets: number): boolean {
  return packets >= LONG_RUN_PACKETS && isMainThread && availableParallelism() > 1 && hasRoomForThreads();
}

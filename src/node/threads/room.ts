import { addressLimit } from '../memory.js';

/** Each thread reserves some hundreds of MB of addresses, for its code, its heap and its allocator. */
const ROOMY_BYTES = 8 * 2 ** 30;

/** False under a tight `ulimit -v`, where V8 ends the whole process if a thread cannot reserve its memory. */
export function hasRoomForThreads(): boolean {
  return addressLimit() >= ROOMY_BYTES;
}

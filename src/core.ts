// fairlink/core: the schedulers alone. Nothing here needs Node, so it also runs in a browser.
export { type Dequeued, PacketQueue, type PacketQueueOptions } from './engine/packet-queue.js';
export { RankedScheduler } from './engine/schedulers/ranked.js';
export {
  type Discipline,
  EMPTY,
  type FlowSpec,
  type Guarantee,
  NOT_YET,
  type Scheduler,
  type SchedulerContext,
} from './engine/schedulers/scheduler.js';
export type { PacketId } from './engine/structures/packet-pool.js';

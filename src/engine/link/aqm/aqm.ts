import type { Random } from '../../../common/random.js';
import type { ParameterSpecs, ParameterValues } from '../../parameters.js';

/** A kind of active queue management, which acts on each flow's queue. Its name is its option and its key in `link`. */
export interface Aqm<Name extends string = string> {
  readonly name: Name;
  readonly title: string;
  readonly parameters: ParameterSpecs;
  create(flowCount: number, parameters: ParameterValues, random: Random): QueueManager;
}

/** Sizes are without the link's overhead. */
export interface QueueManager {
  /** Whether to turn away a packet that arrives at a queue of `queuedBytes`. */
  refuses?(flow: number, queuedBytes: number, now: number): boolean;
  /** Whether to drop the head packet that the scheduler has picked, which has waited for `sojourn`. */
  dropsHead?(flow: number, bytes: number, bytesBehind: number, sojourn: number, now: number): boolean;
  /** Whether ECN may stand in for the drop that `refuses` has just asked for. */
  mayMark?(flow: number): boolean;
  /** A packet has taken the link, after waiting for `sojourn`. */
  departed?(flow: number, bytesBehind: number, sojourn: number, now: number): void;
  /** Time zero has moved `ns` later, while every queue is empty. */
  rebase?(ns: number): void;
}

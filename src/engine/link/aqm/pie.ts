// PIE on each flow's queue. R. Pan, P. Natarajan, F. Baker and G. White, "Proportional Integral Controller Enhanced (PIE):
// A Lightweight Control Scheme to Address the Bufferbloat Problem", RFC 8033, section 4 and appendix A.
//
// Arrivals are dropped at random. At each update the probability moves by alpha (delay - target) + beta (delay - the
// delay before), in smaller steps while it is small. A burst that meets a calm queue passes for `maxBurst`.
//
// Of the RFC's optional parts this has ECN (5.1) alone. An empty queue counts as having no delay, as in Linux.

import type { Random } from '../../../common/random.js';
import type { ParameterValues } from '../../parameters.js';
import type { Aqm, QueueManager } from './aqm.js';

const MEAN_PACKET_BYTES = 1000;
const MOST_PROBABILITY_TO_MARK = 0.1;
const DECAY = 0.98;
/** Below each probability, a step is divided by so much. */
const SCALES = [
  [1e-6, 2048],
  [1e-5, 512],
  [1e-4, 128],
  [1e-3, 32],
  [1e-2, 8],
  [1e-1, 2],
];

interface Controller {
  probability: number;
  delay: number;
  delayBefore: number;
  allowance: number;
  updateAt: number;
}

class Pie implements QueueManager {
  private readonly controllers = new Map<number, Controller>();

  constructor(
    private readonly settings: ParameterValues,
    private readonly random: Random,
  ) {}

  refuses(flow: number, queuedBytes: number, now: number): boolean {
    const queue = this.controllerAt(flow, now);
    const { target, maxBurst } = this.settings;
    const wasCalm = queue.delayBefore < target / 2;
    if (queuedBytes === 0) queue.delay = 0;
    if (queue.probability === 0 && wasCalm && queue.delay < target / 2) queue.allowance = maxBurst;
    if (queue.allowance > 0 || (wasCalm && queue.probability < 0.2) || queuedBytes <= 2 * MEAN_PACKET_BYTES)
      return false;
    return this.random.uniform() < queue.probability;
  }

  mayMark(flow: number): boolean {
    return (this.controllers.get(flow)?.probability ?? 0) < MOST_PROBABILITY_TO_MARK;
  }

  departed(flow: number, bytesBehind: number, sojourn: number, now: number): void {
    this.controllerAt(flow, now).delay = bytesBehind > 0 ? sojourn : 0;
  }

  rebase(ns: number): void {
    for (const queue of this.controllers.values()) queue.updateAt -= ns;
  }

  /** There is no timer: the updates that are due are made when the queue is next touched. */
  private controllerAt(flow: number, now: number): Controller {
    const { update } = this.settings;
    let queue = this.controllers.get(flow);
    if (!queue) {
      queue = { probability: 0, delay: 0, delayBefore: 0, allowance: 0, updateAt: now + update };
      this.controllers.set(flow, queue);
    }
    while (queue.updateAt <= now) {
      const changed = this.update(queue);
      queue.updateAt += update * (changed ? 1 : 1 + Math.floor((now - queue.updateAt) / update));
    }
    return queue;
  }

  /** Tells whether anything changed. */
  private update(queue: Controller): boolean {
    const { target, update, alpha, beta } = this.settings;
    const { probability, delay, delayBefore, allowance } = queue;
    const [, scale = 1] = SCALES.find(([below]) => probability < below) ?? [];
    const moved = probability + (alpha * (delay - target) + beta * (delay - delayBefore)) / 1e9 / scale;
    queue.probability = Math.min(Math.max(delay === 0 && delayBefore === 0 ? moved * DECAY : moved, 0), 1);
    queue.delayBefore = delay;
    queue.allowance = Math.max(0, allowance - update);
    return queue.probability !== probability || delay !== delayBefore || allowance > 0;
  }
}

export const pie: Aqm<'pie'> = {
  name: 'pie',
  title: 'PIE',
  parameters: {
    target: { unit: 'ns', default: 15e6, positive: true },
    update: { unit: 'ns', default: 15e6, positive: true },
    maxBurst: { unit: 'ns', default: 150e6 },
    alpha: { default: 0.125, positive: true },
    beta: { default: 1.25, positive: true },
  },
  create: (_flowCount, parameters, random) => new Pie(parameters, random),
};

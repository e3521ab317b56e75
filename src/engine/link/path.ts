import { Random } from '../../common/random.js';
import type { Member } from '../classes/tree.js';
import type { LinkSettings } from './settings.js';

/** What happens to a packet between the link and the far end: it takes time, and may be lost. */
export class Path {
  /** Whether every packet arrives at once. */
  readonly isIdeal: boolean;
  private readonly lossDraws: Random;
  private readonly burstDraws: Random;
  private readonly jitterDraws: Random;
  /** When each flow's last packet reaches the far end, from time zero. */
  private readonly lastArrivals: Float64Array;
  private isInBurst = false;

  constructor(
    private readonly settings: LinkSettings,
    private readonly flows: readonly Member[],
  ) {
    const { seed = 0, jitter } = settings;
    this.lossDraws = new Random(seed, 'loss');
    this.burstDraws = new Random(seed, 'loss bursts');
    this.jitterDraws = new Random(seed, 'jitter');
    this.lastArrivals = new Float64Array(jitter ? flows.length : 0);
    this.isIdeal = !jitter && ![settings, ...flows].some(({ delay, loss }) => delay || loss);
  }

  /** Single losses are drawn by a packet's `order` of arrival, so that every scheduler loses the same packets. */
  loses(flow: number, order: number): boolean {
    const { loss = 0, lossBurst } = this.settings;
    if (lossBurst) {
      // E. N. Gilbert's two states, "Capacity of a Burst-Noise Channel", 1960: the bad one loses every packet.
      const change = (this.isInBurst ? 1 : loss / (1 - loss)) / lossBurst;
      if (this.burstDraws.uniform() < change) this.isInBurst = !this.isInBurst;
    }
    return this.isInBurst || this.lossDraws.at(order) < eitherLoss(lossBurst ? 0 : loss, this.flows[flow].loss);
  }

  /** Of a packet that finishes at `finishNs` from time zero. It never overtakes another of its flow. */
  travelNs(flow: number, order: number, finishNs: number): number {
    const { delay = 0, jitter } = this.settings;
    const usual = delay + (this.flows[flow].delay ?? 0);
    if (!jitter) return usual;
    const drawn = Math.max(0, usual + jitter * (2 * this.jitterDraws.at(order) - 1));
    // A nanosecond apart, so that no rounding can swap two packets.
    this.lastArrivals[flow] = Math.max(finishNs + drawn, this.lastArrivals[flow] + 1);
    return this.lastArrivals[flow] - finishNs;
  }
}

/** The chance of a loss in one of two places. */
export function eitherLoss(first = 0, second = 0): number {
  return first + second - first * second;
}

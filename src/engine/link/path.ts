import { Random } from '../../common/random.js';
import type { Member } from '../classes/tree.js';
import type { LinkSettings } from './settings.js';

/** What happens to a packet between the link and the far end: it takes time, and may be lost. */
export class Path {
  /** Whether every packet arrives at once. */
  readonly isIdeal: boolean;
  private readonly delay: number;
  private readonly loss: number;
  private readonly lossDraws: Random;

  constructor(
    settings: LinkSettings,
    private readonly flows: readonly Member[],
  ) {
    this.delay = settings.delay ?? 0;
    this.loss = settings.loss ?? 0;
    this.lossDraws = new Random(settings.seed ?? 0, 'loss');
    this.isIdeal = ![settings, ...flows].some(({ delay, loss }) => delay || loss);
  }

  /** Drawn by a packet's `order` of arrival, so that every scheduler loses the same packets. */
  loses(flow: number, order: number): boolean {
    return this.lossDraws.at(order) < eitherLoss(this.loss, this.flows[flow].loss);
  }

  travelNs(flow: number): number {
    return this.delay + (this.flows[flow].delay ?? 0);
  }
}

/** The chance of a loss in one of two places. */
export function eitherLoss(first = 0, second = 0): number {
  return first + second - first * second;
}

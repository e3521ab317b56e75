// L. Xu, S. Ha, I. Rhee, V. Goel and L. Eggert, "CUBIC for Fast and Long-Distance Networks", RFC 9438, section 4.
//
// After congestion at a window Wmax, W(t) = C (t - K)^3 + Wmax, from BETA Wmax on, and never less than Reno would have.
//
// Slow start ends by HyStart, with Linux's constants. S. Ha and I. Rhee, "Taming the Elephants: New TCP Slow Start",
// Computer Networks 55(9), 2011: when a train of acknowledgements lasts half a round trip, or the round trip has grown.

import { Reno } from './control.js';

const C = 0.4;
const BETA = 0.7;
const RENO_ALPHA = (3 * (1 - BETA)) / (1 + BETA);
const MS = 1e6;
const HYSTART = {
  leastWindow: 16,
  samples: 8,
  // Linux's 2 ms, less the jitter of real hosts: one longer gap ends a train, so one that only just fits never lasts.
  trainGapNs: 1.9 * MS,
  ackDelayNs: MS,
  leastRiseNs: 4 * MS,
  mostRiseNs: 16 * MS,
};

export class Cubic extends Reno {
  private lastMax = 0;
  private epoch: { start: number; k: number; origin: number; renoWindow: number } | undefined;
  private leastRtt = Infinity;
  private hasFoundExit = false;
  private round = { start: 0, lastAck: 0, leastRtt: Infinity, samples: 0 };

  override sample(rttNs: number, isNewRound: boolean, now: number): void {
    this.leastRtt = Math.min(this.leastRtt, rttNs);
    if (this.window >= this.threshold || this.hasFoundExit) return;
    if (isNewRound) this.round = { start: now, lastAck: now, leastRtt: Infinity, samples: 0 };
    const { round, leastRtt } = this;
    if (this.window < HYSTART.leastWindow) return;
    const isInTrain = now - round.lastAck <= HYSTART.trainGapNs;
    if (isInTrain) round.lastAck = now;
    round.leastRtt = Math.min(round.leastRtt, rttNs);
    const rise = Math.min(Math.max(leastRtt / 8, HYSTART.leastRiseNs), HYSTART.mostRiseNs);
    const isLongTrain = isInTrain && now - round.start > (leastRtt + HYSTART.ackDelayNs) / 2;
    this.hasFoundExit = isLongTrain || (++round.samples > HYSTART.samples && round.leastRtt > leastRtt + rise);
    if (this.hasFoundExit) this.threshold = this.window;
  }

  override congested(isTimeout: boolean): void {
    const window = Math.floor(this.window);
    // Fast convergence: a flow that is losing ground makes more room.
    this.lastMax = isTimeout ? 0 : window < this.lastMax ? (window * (1 + BETA)) / 2 : window;
    this.threshold = Math.max(2, Math.floor(window * BETA));
    this.epoch = undefined;
    if (isTimeout) this.hasFoundExit = false;
  }

  override rested(ns: number): void {
    if (this.epoch) this.epoch.start += ns;
  }

  protected override avoid(acknowledged: number, now: number): void {
    const { window } = this;
    const origin = Math.max(this.lastMax, window);
    this.epoch ??= { start: now, k: Math.cbrt((origin - window) / C), origin, renoWindow: window };
    const { epoch } = this;
    const t = (now + this.leastRtt - epoch.start) / 1e9 - epoch.k;
    const cubic = C * t * t * t + epoch.origin;
    epoch.renoWindow += (RENO_ALPHA * acknowledged) / window;
    // Linux gains at least 5% a round trip until it knows of a limit.
    const least = this.lastMax === 0 ? 1.05 * window : window;
    const target = Math.min(Math.max(cubic, epoch.renoWindow, least), 1.5 * window);
    this.window += ((target - window) * acknowledged) / window;
  }
}

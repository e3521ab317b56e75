// R. Jain, D.-M. Chiu and W. Hawe, "A Quantitative Measure of Fairness and Discrimination for Resource Allocation in
// Shared Computer Systems", DEC TR-301, 1984.
//
// (sum of x)^2 / (n * sum of x^2) in each window, where x is a flow's service over its fair share. A flow that is
// backlogged for only part of a window has a share of what was served in that part, and counts in proportion to it.
// Leaving such flows out would hide the newcomer that starves all the others.

import * as z from 'zod';
import { amount } from '../../common/stored.js';
import { EventKind, type Events } from '../link/events.js';
import { nsPerByte } from '../structures/time.js';
import { type Meter, measure, type RunSetup } from './measure.js';

/** `windows` counts those in which at least two flows competed and one was served. */
const summary = z.object({ windowNs: amount, windows: amount, mean: amount.nullable(), min: amount.nullable() });

/**
 * In a shorter spell of backlog, the sizes of single packets decide the shares. Such spells count only together, as one
 * more flow, and only if they took more than their share: a paced flow can hold the link and never have a queue.
 */
const LEAST_PART_OF_WINDOW = 1 / 4;

enum Field {
  Queued,
  Rate,
  /** The number of the window that the rest belong to. */
  Window,
  /** In the present spell of backlog: service over rate, and the two clocks at its start. */
  Service,
  FairAtStart,
  ContestedAtStart,
  Count,
}

/** Long enough for four full-size packets of each flow, and a round number. */
function defaultWindow({ flows, link }: RunSetup): number {
  const least = 4 * 1500 * Math.max(1, flows.length) * nsPerByte(link.rate);
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * ([1, 2, 5].find((step) => step * decade >= least) ?? 10);
}

export class JainWindows implements Meter {
  private readonly windowNs: number;
  private readonly fields: Float64Array;
  /** Where the windows start. On each of two links that is its own first packet, as it would be on that link alone. */
  private zeroNs: number | undefined;
  private window = 1;
  private end: number;
  private lastNs = 0;
  private backlogged = 0;
  private backloggedRate = 0;
  // Two clocks that run from the start of the window while flows compete: time, and the fair service over rate.
  private contestedNs = 0;
  private fair = 0;
  /** The rows of the flows that have had an event in this window. */
  private readonly touched: Int32Array;
  private touchedCount = 0;
  // These four sum the spells that count in this window.
  private spells = 0;
  private service = 0;
  private shares = 0;
  private squares = 0;
  // And these three the short ones.
  private shortNs = 0;
  private shortService = 0;
  private shortShare = 0;
  private windows = 0;
  private weights = 0;
  private indexSum = 0;
  private leastIndex = 1;

  constructor(setup: RunSetup) {
    this.end = this.windowNs = setup.windowNs ?? defaultWindow(setup);
    this.zeroNs = setup.link.direction ? undefined : 0;
    this.fields = new Float64Array(setup.flows.length * Field.Count);
    this.touched = new Int32Array(setup.flows.length);
    setup.flows.forEach(({ rate }, flow) => {
      this.fields[flow * Field.Count + Field.Rate] = rate;
    });
  }

  observe(events: Events, from: number, to: number): void {
    const { fields } = this;
    const { kind, flow, bytes, time } = events;
    this.zeroNs ??= events.originSeconds * 1e9 + time[from];
    const originNs = events.originSeconds * 1e9 - this.zeroNs;
    for (let i = from; i < to; i++) {
      const now = originNs + time[i];
      const row = flow[i] * Field.Count;
      if (now > this.end) this.openWindow(now);
      if (this.backlogged > 1) this.contestedNs += now - this.lastNs;
      this.lastNs = now;
      if (fields[row + Field.Window] !== this.window) this.touch(row);
      if (kind[i] === EventKind.Queued) {
        if (fields[row + Field.Queued]++ === 0) this.join(row);
      } else if (kind[i] === EventKind.Sent || kind[i] === EventKind.Evicted) {
        if (kind[i] === EventKind.Sent && this.backlogged > 1) {
          fields[row + Field.Service] += bytes[i] / fields[row + Field.Rate];
          this.fair += bytes[i] / this.backloggedRate;
        }
        if (--fields[row + Field.Queued] > 0) continue;
        this.countSpell(row);
        this.backloggedRate = --this.backlogged > 0 ? this.backloggedRate - fields[row + Field.Rate] : 0;
      }
    }
  }

  read(): { jain: z.infer<typeof summary> } {
    this.closeWindow();
    const { windowNs, windows } = this;
    const rounded = (index: number): number | null => (windows > 0 ? Number(index.toFixed(6)) : null);
    return { jain: { windowNs, windows, mean: rounded(this.indexSum / this.weights), min: rounded(this.leastIndex) } };
  }

  private touch(row: number): void {
    const { fields } = this;
    fields[row + Field.Window] = this.window;
    fields[row + Field.Service] = fields[row + Field.FairAtStart] = fields[row + Field.ContestedAtStart] = 0;
    this.touched[this.touchedCount++] = row;
  }

  private join(row: number): void {
    const { fields } = this;
    fields[row + Field.Service] = 0;
    fields[row + Field.FairAtStart] = this.fair;
    fields[row + Field.ContestedAtStart] = this.contestedNs;
    this.backlogged++;
    this.backloggedRate += fields[row + Field.Rate];
  }

  private countSpell(row: number): void {
    const { fields } = this;
    const share = this.fair - fields[row + Field.FairAtStart];
    const spellNs = this.contestedNs - fields[row + Field.ContestedAtStart];
    if (share <= 0) return;
    if (spellNs >= LEAST_PART_OF_WINDOW * this.windowNs) {
      this.count(fields[row + Field.Service], share);
      return;
    }
    this.shortNs += spellNs;
    this.shortService += fields[row + Field.Service];
    this.shortShare += share;
  }

  private count(service: number, share: number): void {
    this.spells++;
    this.shares += share;
    this.service += service;
    this.squares += service ** 2 / share;
  }

  private closeWindow(): void {
    let unserved = this.backlogged;
    for (let i = 0; i < this.touchedCount; i++) {
      if (this.fields[this.touched[i] + Field.Queued] === 0) continue;
      this.countSpell(this.touched[i]);
      unserved--;
    }
    if (this.shortNs >= LEAST_PART_OF_WINDOW * this.windowNs && this.shortService > this.shortShare) {
      this.count(this.shortService, this.shortShare);
    }
    const weight = this.contestedNs / this.windowNs;
    if (this.spells + unserved >= 2 && this.service > 0) {
      const index = Math.min(1, this.service ** 2 / ((this.shares + unserved * this.fair) * this.squares));
      this.windows++;
      this.weights += weight;
      this.indexSum += weight * index;
      this.leastIndex = Math.min(this.leastIndex, index);
    }
    this.window++;
    this.touchedCount = this.spells = this.service = this.shares = this.squares = this.fair = this.contestedNs = 0;
    this.shortNs = this.shortService = this.shortShare = 0;
  }

  /** Closes the present window, and opens the one that holds `now`. No flow was served in those between. */
  private openWindow(now: number): void {
    if (this.backlogged > 1) this.contestedNs += this.end - this.lastNs;
    this.closeWindow();
    this.end = Math.ceil(now / this.windowNs) * this.windowNs;
    this.lastNs = this.end - this.windowNs;
  }
}

export const jain = measure({
  name: 'jain',
  ofFlatRuns: true,
  Meter: JainWindows,
  fields: { jain: summary },
  readings: {
    jain: {
      unit: 'index',
      meaning: 'Among backlogged flows, averaged over windows of time; 1 is fair.',
      ofRun: (run) => run.jain.mean,
      column: { heading: 'Jain', of: ['runs'] },
      sweep: { key: 'jain', id: 'jain', label: "Jain's index" },
    },
  },
});

// R. Jain, D.-M. Chiu and W. Hawe, "A Quantitative Measure of Fairness and Discrimination for Resource Allocation in
// Shared Computer Systems", DEC TR-301, 1984.
//
// (sum of x)^2 / (n * sum of x^2), where x is service over reservation for the n flows backlogged throughout a window.

import * as z from 'zod';
import { amount } from '../../common/stored.js';
import { EventKind, type Events } from '../link/events.js';
import { nsPerByte } from '../structures/time.js';
import { type Meter, measure, type RunSetup } from './measure.js';

/** `windows` counts those in which at least two flows were backlogged and one was served. */
const summary = z.object({ windowNs: amount, windows: amount, mean: amount.nullable(), min: amount.nullable() });

enum Field {
  Queued,
  BackloggedSince,
  NsPerByte,
  Service,
  /** The end of the window that Service belongs to. */
  Window,
  Count,
}

/** Long enough for four full-size packets of each flow, and a round number. */
function defaultWindow({ flows, link }: RunSetup): number {
  const least = 4 * 1500 * Math.max(1, flows.length) * nsPerByte(link.rate);
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * ([1, 2, 5].find((step) => step * decade >= least) ?? 10);
}

class JainWindows implements Meter {
  private readonly windowNs: number;
  private readonly fields: Float64Array;
  private start = 0;
  private end: number;
  private backlogged = 0;
  // These four cover the members: the flows backlogged from the start of the window until now.
  private members = 0;
  private servedMembers = 0;
  private sum = 0;
  private squares = 0;

  private windows = 0;
  private indexSum = 0;
  private leastIndex = 1;

  constructor(setup: RunSetup) {
    this.windowNs = setup.windowNs ?? defaultWindow(setup);
    this.end = this.windowNs;
    this.fields = new Float64Array(setup.flows.length * Field.Count);
    setup.flows.forEach(({ rate }, flow) => {
      this.fields[flow * Field.Count + Field.NsPerByte] = nsPerByte(rate);
    });
  }

  observe(events: Events, from: number, to: number): void {
    const { fields } = this;
    const { kind, flow, bytes, time } = events;
    const originNs = events.originSeconds * 1e9;
    for (let i = from; i < to; i++) {
      const now = originNs + time[i];
      const row = flow[i] * Field.Count;
      if (now > this.end) this.openWindow(now);
      if (kind[i] === EventKind.Queued) {
        if (fields[row + Field.Queued]++ > 0) continue;
        fields[row + Field.BackloggedSince] = now;
        this.backlogged++;
        if (now <= this.start) this.members++;
      } else if (kind[i] === EventKind.Sent || kind[i] === EventKind.Evicted) {
        const member = fields[row + Field.BackloggedSince] <= this.start;
        if (member && kind[i] === EventKind.Sent) this.serve(row, bytes[i]);
        if (--fields[row + Field.Queued] > 0) continue;
        this.backlogged--;
        if (member && now < this.end) this.dismiss(row);
      }
    }
  }

  read(): { jain: z.infer<typeof summary> } {
    const { windowNs, windows } = this;
    const rounded = (index: number): number | null => (windows > 0 ? Number(index.toFixed(6)) : null);
    return { jain: { windowNs, windows, mean: rounded(this.indexSum / windows), min: rounded(this.leastIndex) } };
  }

  private service(row: number): number {
    return this.fields[row + Field.Window] === this.end ? this.fields[row + Field.Service] : 0;
  }

  private serve(row: number, bytes: number): void {
    const before = this.service(row);
    const after = before + bytes * this.fields[row + Field.NsPerByte];
    this.fields[row + Field.Service] = after;
    this.fields[row + Field.Window] = this.end;
    if (before === 0) this.servedMembers++;
    this.sum += after - before;
    this.squares += after * after - before * before;
  }

  private dismiss(row: number): void {
    const service = this.service(row);
    this.members--;
    if (service > 0) this.servedMembers--;
    this.sum -= service;
    this.squares -= service * service;
  }

  /** Closes the present window, and opens the one that holds `now`. No flow was served in those between. */
  private openWindow(now: number): void {
    if (this.members >= 2 && this.servedMembers > 0) {
      const index = Math.min(1, this.sum ** 2 / (this.members * this.squares));
      this.windows++;
      this.indexSum += index;
      this.leastIndex = Math.min(this.leastIndex, index);
    }
    this.end = Math.ceil(now / this.windowNs) * this.windowNs;
    this.start = this.end - this.windowNs;
    this.members = this.backlogged;
    this.servedMembers = this.sum = this.squares = 0;
  }
}

export const jain = measure({
  name: 'jain',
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

import { DelayHistograms } from '../../engine/measures/delay-histograms.js';
import { markCongestion } from '../../input/flows/congestion-mark.js';
import type { Clock } from './clock.js';
import type { Packet } from './packet.js';
import { Excerpt } from './super-packet.js';

/** How many of the latest runs a segment may join. It bounds the work for a segment when many flows take turns. */
const SEARCH = 32;

/** Consecutive segments of one packet that are all marked CE, or all not. */
interface Run {
  packet: Packet;
  first: number;
  count: number;
  isMarked: boolean;
  readonly dueAt: number[];
}

/**
 * Hands packets that are due to the far end, and measures how late. The segments of super-packets wait for `flush`, so
 * that each run of them goes as one. No packet overtakes one of its own connection.
 */
export class Outbox {
  private readonly runs: Run[] = [];
  private used = 0;
  private readonly excerpt = new Excerpt();
  private readonly lateness = new DelayHistograms(1);
  private delivered = 0;
  private mostLate = 0;

  constructor(
    private readonly outlet: (packet: Packet) => void,
    private readonly clock: Clock,
  ) {}

  /** Takes over one hold on the packet. Returns how late the segment is, for which one that waits goes by `now`. */
  add(packet: Packet, index: number, isMarked: boolean, dueAt: number, now: number): number {
    if (packet.segmentBytes === 0 && this.used === 0) {
      const late = this.measure(packet, dueAt, this.clock());
      this.deliver(packet, index, 1, isMarked);
      return late;
    }
    const run = this.runFor(packet, index, isMarked);
    run.dueAt[run.count++] = dueAt;
    return latenessOf(packet, dueAt, now);
  }

  flush(): void {
    const { runs, used } = this;
    this.used = 0;
    for (let place = 0; place < used; place++) {
      const { packet, first, count, isMarked, dueAt } = runs[place];
      const now = this.clock();
      for (let index = 0; index < count; index++) this.measure(packet, dueAt[index], now);
      this.deliver(packet, first, count, isMarked);
    }
  }

  /** How long after they were due the packets were delivered. */
  latenessNs(): { p50: number; p99: number; max: number } {
    const max = Math.round(this.mostLate);
    const [p50, p99] = this.delivered > 0 ? this.lateness.quantiles(0, this.delivered, [0.5, 0.99]) : [0, 0];
    return { p50: Math.min(Math.round(p50), max), p99: Math.min(Math.round(p99), max), max };
  }

  private runFor(packet: Packet, index: number, isMarked: boolean): Run {
    const { runs, used } = this;
    for (let place = used - 1; place >= 0 && place >= used - SEARCH; place--) {
      const run = runs[place];
      if (run.packet === packet && run.first + run.count === index && run.isMarked === isMarked) return run;
      if (mayShareConnection(run.packet, packet)) break;
    }
    if (used === runs.length) runs.push({ packet, first: 0, count: 0, isMarked, dueAt: [] });
    const run = runs[this.used++];
    run.packet = packet;
    run.first = index;
    run.count = 0;
    run.isMarked = isMarked;
    return run;
  }

  private measure(packet: Packet, dueAt: number, now: number): number {
    const late = latenessOf(packet, dueAt, now);
    this.delivered++;
    this.lateness.add(0, late);
    if (late > this.mostLate) this.mostLate = late;
    return late;
  }

  private deliver(packet: Packet, first: number, count: number, isMarked: boolean): void {
    const part = packet.segmentBytes === 0 ? packet : this.excerpt.of(packet, first, count);
    if (isMarked) markCongestion(part.view, part.length, part.linkType);
    this.outlet(part);
    packet.release(count);
  }
}

/** Only a super-packet's ports are known here. */
function mayShareConnection(a: Packet, b: Packet): boolean {
  return a.segmentBytes === 0 || b.segmentBytes === 0 || a.view.getInt32(a.tcpAt) === b.view.getInt32(b.tcpAt);
}

export function latenessOf({ behindNs }: Packet, dueAt: number, now: number): number {
  return Math.max(0, now - dueAt) + behindNs;
}

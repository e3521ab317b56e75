import { EventKind, type Events } from '../link/events.js';
import { tolerance } from '../structures/time.js';
import type { Measure } from './measure.js';

/** How the link spent its time: sending, or idle although packets were waiting. */
export class LinkUse implements Measure {
  busyNs = 0;
  idleWhileBackloggedNs = 0;
  /** How many times the link took up a packet after such idling. */
  idleSpells = 0;
  /** From time zero. */
  endNs = 0;
  backlog = 0;
  evictions = 0;
  /** The later of the last packet's leaving the link, and the start of the present backlog. */
  private readySince = 0;

  observe(events: Events, from: number, to: number): void {
    const { kind, time } = events;
    for (let i = from; i < to; i++) {
      if (kind[i] === EventKind.Queued) {
        if (this.backlog++ === 0) this.readySince = time[i];
      } else if (kind[i] === EventKind.Sent || kind[i] === EventKind.Interrupted) {
        const idle = events.from[i] - this.readySince;
        if (idle > tolerance(time[i])) {
          this.idleWhileBackloggedNs += idle;
          this.idleSpells++;
        }
        this.busyNs += time[i] - events.from[i];
        this.readySince = time[i];
        if (kind[i] === EventKind.Sent) this.backlog--;
      } else if (kind[i] === EventKind.Evicted) {
        this.evictions++;
        if (--this.backlog === 0) this.idleWhileBackloggedNs += time[i] - this.readySince;
      }
    }
    if (to > from) this.endNs = events.originSeconds * 1e9 + time[to - 1];
  }
}

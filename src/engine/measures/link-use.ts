import { amount, type Fields, roundNs } from '../../common/stored.js';
import { type Capacity, capacityOf } from '../link/capacity.js';
import { EventKind, type Events } from '../link/events.js';
import { tolerance } from '../structures/time.js';
import { type Meter, measure, type RunSetup } from './measure.js';

const fields = {
  idleWhileBackloggedNs: amount,
  /** The time that the link was sending. */
  busyNs: amount,
  /** When the last packet left. */
  endNs: amount,
};

/** How the link spent its time: sending, or idle although packets were waiting. */
export class LinkUse implements Meter {
  private busyNs = 0;
  private idleWhileBackloggedNs = 0;
  /** How many times the link took up a packet after such idling. */
  idleSpells = 0;
  /** From time zero. */
  endNs = 0;
  backlog = 0;
  evictions = 0;
  /** The later of the last packet's leaving the link, and the start of the present backlog. */
  private readySince = 0;
  private readonly capacity: Capacity | undefined;

  constructor({ link }: RunSetup) {
    this.capacity = capacityOf(link);
  }

  observe(events: Events, from: number, to: number): void {
    const { kind, time } = events;
    for (let i = from; i < to; i++) {
      if (kind[i] === EventKind.Queued) {
        if (this.backlog++ === 0) this.readySince = time[i];
      } else if (kind[i] === EventKind.Sent || kind[i] === EventKind.Interrupted) {
        const idle = events.from[i] - this.firstTurn();
        if (idle > tolerance(time[i])) {
          this.idleWhileBackloggedNs += idle;
          this.idleSpells++;
        }
        this.busyNs += time[i] - events.from[i];
        this.readySince = time[i];
        if (kind[i] === EventKind.Sent) this.backlog--;
      } else if (kind[i] === EventKind.Evicted) {
        this.evictions++;
        if (--this.backlog === 0) this.idleWhileBackloggedNs += Math.max(0, time[i] - this.firstTurn());
      } else if (kind[i] === EventKind.Stalled) {
        this.readySince += events.value[i];
      }
    }
    let last = to - 1;
    while (last >= from && kind[last] === EventKind.Delivered) last--;
    if (last >= from) this.endNs = events.originSeconds * 1e9 + time[last];
  }

  read(): Fields<typeof fields> {
    const { idleWhileBackloggedNs: idleNs, busyNs, endNs } = this;
    return { idleWhileBackloggedNs: roundNs(idleNs), busyNs: roundNs(busyNs), endNs: roundNs(endNs) };
  }

  /** Waiting for a chance to send is not idling. */
  private firstTurn(): number {
    const { capacity, readySince } = this;
    return capacity ? capacity.nextTurn(capacity.bytesBy(readySince), readySince) : readySince;
  }
}

export const linkUse = measure({
  name: 'idle',
  Meter: LinkUse,
  fields,
  readings: {
    idle: {
      unit: 'ns',
      meaning: 'The time that the link stood idle with packets waiting.',
      ofRun: (run) => run.idleWhileBackloggedNs,
      withoutDelivery: true,
      column: { heading: 'idle link', of: ['runs'] },
      sweep: { key: 'idleWhileBackloggedNs', id: 'idle-link', label: 'Idle link' },
    },
  },
});

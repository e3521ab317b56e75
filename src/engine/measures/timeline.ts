import * as z from 'zod';
import { amount, index, interval, roundNs, signed } from '../../common/stored.js';
import { DropCause, EventKind, type Events, sizeOf } from '../link/events.js';
import { type Meter, measure, type RunSetup } from './measure.js';

const MOST_PACKETS = 1000;
const MOST_EVENTS = 20 * MOST_PACKETS;
const OPENING_PACKETS = 60;

/** Everything that happened in a small run. `flow` is an index into the run's flows. */
const timelineSchema = z.object({
  /** In order of arrival. A packet that never held the link has no start or finish. */
  packets: z.array(
    z.object({
      flow: index,
      bytes: amount,
      arrivalNs: signed,
      startNs: signed.optional(),
      finishNs: signed.optional(),
      /** The deadline that the scheduler went by; and the packet's own, which it can miss. */
      deadlineNs: signed.optional(),
      dueNs: signed.optional(),
      dropped: z.boolean().optional(),
    }),
  ),
  /** Who held the link, in order of time. `packet` is an index into `packets`. */
  slices: z.array(z.object({ flow: index, packet: index, ...interval })),
  /** The corners of each server's budget curve. */
  budgets: z.array(z.object({ flow: index, atNs: signed, bytes: signed })),
});

/** The same of a larger run, for the packets that arrive before `untilNs`. */
const openingSchema = timelineSchema.extend({ untilNs: signed });

export type Timeline = z.infer<typeof timelineSchema>;
type Opening = z.infer<typeof openingSchema>;

/** Ends early enough that all which happened before its end is on record. */
function openingOf({ packets, slices, budgets }: Timeline): Opening | undefined {
  const untilNs = Math.min(packets.at(OPENING_PACKETS)?.arrivalNs ?? Infinity, slices.at(-1)?.toNs ?? 0);
  if (untilNs <= (packets.at(0)?.arrivalNs ?? Infinity)) return undefined;
  // A budget is drawn up to its first corner after the end.
  const ended = new Set<number>();
  return {
    untilNs,
    packets: packets.filter(({ arrivalNs }) => arrivalNs < untilNs),
    slices: slices.filter(({ packet }) => packets[packet].arrivalNs < untilNs),
    budgets: budgets.filter(({ flow, atNs }) => !ended.has(flow) && (atNs <= untilNs || ended.add(flow))),
  };
}

/** Keeps every event of a small run, and of a larger one only the opening. */
class TimelineRecorder implements Meter {
  private timeline: Timeline | undefined = { packets: [], slices: [], budgets: [] };
  /** Where each packet at the link is in the timeline. */
  private readonly indexes: number[] = [];
  private opening: Opening | undefined;
  private eventCount = 0;

  constructor(private readonly setup: RunSetup) {}

  observe(events: Events, from: number, to: number): void {
    for (let i = from; i < to && this.timeline; i++) {
      this.record(this.timeline, events, i);
      if (++this.eventCount <= MOST_EVENTS && this.timeline.packets.length <= MOST_PACKETS) continue;
      [this.opening, this.timeline] = [openingOf(this.timeline), undefined];
    }
  }

  read(): { timeline?: Timeline; opening?: Opening } {
    return { timeline: this.timeline, ...(this.opening && { opening: this.opening }) };
  }

  retire(): void {
    this.timeline = this.opening = undefined;
  }

  private record({ packets, slices, budgets }: Timeline, events: Events, i: number): void {
    const time = (column: Float64Array): number => roundNs(events.originSeconds * 1e9 + column[i]);
    const kind = events.kind[i];
    const flow = events.flow[i];
    if (kind === EventKind.Budget) {
      budgets.push({ flow, atNs: time(events.from), bytes: Number(events.value[i].toFixed(3)) });
      return;
    }
    if (kind === EventKind.Queued || kind === EventKind.Refused) {
      this.indexes[events.packet[i]] = packets.length;
      packets.push({ flow, bytes: sizeOf(events, i), arrivalNs: time(events.time) });
    }
    const index = this.indexes[events.packet[i]];
    if (events.cause[i] !== DropCause.None) packets[index].dropped = true;
    if (kind !== EventKind.Sent && kind !== EventKind.Interrupted) return;

    const last = slices.at(-1);
    if (last?.packet === index && last.toNs === time(events.from)) last.toNs = time(events.time);
    else slices.push({ flow, packet: index, fromNs: time(events.from), toNs: time(events.time) });
    if (kind !== EventKind.Sent) return;
    packets[index].startNs = time(events.start);
    packets[index].finishNs = time(events.time);
    const due = events.due[i] > 0 ? events.due[i] : this.setup.flows[flow]?.deadline;
    if (due) packets[index].dueNs = roundNs(packets[index].arrivalNs + due);
    // Shown against real time, even where the scheduler keeps a virtual one.
    if (Number.isFinite(events.lead[i])) packets[index].deadlineNs = roundNs(time(events.from) + events.lead[i]);
  }
}

export const timeline = measure({
  name: 'timeline',
  Meter: TimelineRecorder,
  fields: { timeline: timelineSchema.optional(), opening: openingSchema.optional() },
});

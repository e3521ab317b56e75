import { csvText } from '../../common/format.js';
import type { Output } from '../../common/output.js';
import { DropCause, dropName, EventKind, type Events, type Observer, sizeOf } from '../../engine/link/events.js';
import { grown } from '../../engine/structures/grow.js';
import type { LinkPlan } from '../plan.js';

export function packetCsvHeader(twoWay: boolean): string {
  const columns = 'scheduler,flow,seq,bytes,arrival_ns,start_ns,finish_ns,deadline_ns,dropped,drop_cause,delivered_ns';
  return `${columns}${twoWay ? ',direction' : ''},marked\n`;
}

const PENDING = -1;

enum Field {
  Flow,
  Bytes,
  Origin,
  Arrival,
  Start,
  Finish,
  Deadline,
  Travel,
  Marked,
  /** A DropCause, or PENDING while the packet is at the link. */
  Fate,
  Count,
}

/** ns from time zero, to the picosecond. Past 104 days the sum no longer fits a double. */
function timeText(originSeconds: number, ns: number): string {
  if (Number.isNaN(ns)) return '';
  const whole = Math.floor(ns + 5e-4);
  const picos = Math.round((ns - whole) * 1000);
  const digits = originSeconds === 0 && whole < 1e15 ? whole : BigInt(originSeconds) * 1_000_000_000n + BigInt(whole);
  return picos > 0 ? `${digits}.${String(1000 + picos).slice(1)}` : `${digits}`;
}

/** Writes a row for each packet of one run, in order of arrival. A row waits until all before it are complete. */
export class PacketCsv implements Observer {
  /** Rows `first` up to `end` are not written yet. Row n is kept at (n - base). */
  private rows = new Float64Array(1024 * Field.Count);
  private base = 0;
  private first = 0;
  private end = 0;
  /** The rows of live packets in the propagation delay, by the order in which they were sent. */
  private readonly travelling = new Map<number, number>();
  private travellers = 0;
  private rowOfPacket = new Float64Array(1024);
  private readonly sequence: Float64Array;
  private readonly prefixes: (string | undefined)[] = [];
  /** By the row from which each holds. Rows before it may still be waiting, and keep the old name. */
  private readonly renamings = new Map<number, { flow: number; name: string }>();

  /** With `virtualDeadlines`, deadlines are in the scheduler's own time, which no origin applies to. */
  constructor(
    private readonly file: Output,
    private readonly plan: LinkPlan,
    private readonly label: string,
    private readonly virtualDeadlines: boolean,
  ) {
    this.sequence = new Float64Array(plan.flows.length);
  }

  observe(events: Events, from: number, to: number): void {
    for (let i = from; i < to; i++) {
      const kind = events.kind[i];
      if (kind === EventKind.Queued || kind === EventKind.Refused) this.open(events, i);
      if (kind === EventKind.Sent || kind === EventKind.Refused || kind === EventKind.Evicted) this.close(events, i);
      if (kind === EventKind.Delivered) this.deliver(events.packet[i], events.late[i]);
    }
    while (this.first < this.end && this.rows[this.offset(this.first) + Field.Fate] !== PENDING) {
      const renaming = this.renamings.size > 0 ? this.renamings.get(this.first) : undefined;
      if (renaming) {
        this.name(renaming.flow, renaming.name);
        this.renamings.delete(this.first);
      }
      this.write(this.offset(this.first++));
    }
  }

  /** Names the packets that arrive from now on, for a live flow that takes over the number of a retired one. */
  rename(flow: number, name: string): void {
    this.renamings.set(this.end, { flow, name });
  }

  private name(flow: number, name: string): void {
    this.prefixes[flow] = `${csvText(this.label)},${csvText(name)}`;
    this.sequence[flow] = 0;
  }

  private offset(row: number): number {
    return (row - this.base) * Field.Count;
  }

  private open(events: Events, i: number): void {
    if (this.offset(this.end) === this.rows.length) {
      this.rows.copyWithin(0, this.offset(this.first));
      this.base = this.first;
      if (this.offset(this.end) > this.rows.length / 2) this.rows = grown(this.rows);
    }
    const packet = events.packet[i];
    if (packet >= this.rowOfPacket.length) this.rowOfPacket = grown(this.rowOfPacket, packet + 1);
    this.rowOfPacket[packet] = this.end;
    const row = this.offset(this.end++);
    this.rows.fill(NaN, row + Field.Start, row + Field.Fate);
    this.rows[row + Field.Flow] = events.flow[i];
    this.rows[row + Field.Bytes] = sizeOf(events, i);
    this.rows[row + Field.Origin] = events.originSeconds;
    this.rows[row + Field.Arrival] = events.time[i];
    this.rows[row + Field.Fate] = PENDING;
  }

  private close(events: Events, i: number): void {
    const row = this.offset(this.rowOfPacket[events.packet[i]]);
    this.rows[row + Field.Fate] = events.cause[i];
    if (events.kind[i] !== EventKind.Sent) return;
    this.rows[row + Field.Start] = events.start[i];
    this.rows[row + Field.Finish] = events.time[i] + (events.late[i] || 0);
    this.rows[row + Field.Deadline] = Number.isFinite(events.value[i]) ? events.value[i] : NaN;
    this.rows[row + Field.Travel] = events.travel[i];
    this.rows[row + Field.Marked] = events.marked[i];
    if (!Number.isNaN(events.late[i])) return;
    this.rows[row + Field.Fate] = PENDING;
    this.travelling.set(this.travellers++ | 0, this.rowOfPacket[events.packet[i]]);
  }

  private deliver(serial: number, late: number): void {
    const row = this.travelling.get(serial) ?? 0;
    this.travelling.delete(serial);
    this.rows[this.offset(row) + Field.Finish] += late;
    this.rows[this.offset(row) + Field.Fate] = DropCause.None;
  }

  private write(row: number): void {
    const { rows, plan } = this;
    const flow = rows[row + Field.Flow];
    const fate = rows[row + Field.Fate];
    const origin = rows[row + Field.Origin];
    if (this.prefixes[flow] === undefined) this.name(flow, plan.flows[flow].name);
    const arrival = timeText(origin, rows[row + Field.Arrival]);
    const start = timeText(origin, rows[row + Field.Start]);
    const finish = timeText(origin, rows[row + Field.Finish]);
    const deadline = timeText(this.virtualDeadlines ? 0 : origin, rows[row + Field.Deadline]);
    const travel = rows[row + Field.Travel];
    const delivered = travel ? timeText(origin, rows[row + Field.Finish] + travel) : finish;
    const outcome = fate === DropCause.None ? `0,,${delivered}` : `1,${dropName(fate, plan.link)},`;
    const packet = `${this.prefixes[flow]},${this.sequence[flow]++},${rows[row + Field.Bytes]}`;
    const direction = plan.link.direction ? `,${plan.link.direction}` : '';
    const marked = rows[row + Field.Marked] || 0;
    this.file.write(`${packet},${arrival},${start},${finish},${deadline},${outcome}${direction},${marked}\n`);
  }
}

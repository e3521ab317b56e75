import { DropCause, EventKind, type Events, type Observer } from '../../engine/link/events.js';
import type { FlowStatus } from '../../report/text/status.js';

/** Running counts for each flow, which unlike the measures are cheap to read while packets flow. */
export class Activity implements Observer {
  /** Packets at the link, the one being sent included. */
  readonly queued: Int32Array;
  readonly queuedBytes: Float64Array;
  /** Packets in the propagation delay. */
  readonly travelling: Int32Array;
  /** Bytes that the link has admitted. */
  readonly bytes: Float64Array;
  readonly packets: Float64Array;
  largestPacket = 0;
  private readonly dropped: Float64Array;
  private readonly recentPackets: Float64Array;
  private readonly recentBytes: Float64Array;
  private readonly recentDelay: Float64Array;

  constructor(flowCount: number) {
    this.queued = new Int32Array(flowCount);
    this.travelling = new Int32Array(flowCount);
    this.queuedBytes = new Float64Array(flowCount);
    this.bytes = new Float64Array(flowCount);
    this.packets = new Float64Array(flowCount);
    this.dropped = new Float64Array(flowCount);
    this.recentPackets = new Float64Array(flowCount);
    this.recentBytes = new Float64Array(flowCount);
    this.recentDelay = new Float64Array(flowCount);
  }

  observe(events: Events, from: number, to: number): void {
    for (let i = from; i < to; i++) {
      const kind = events.kind[i];
      const flow = events.flow[i];
      const bytes = events.bytes[i];
      if (kind === EventKind.Delivered) this.travelling[flow]--;
      if (kind > EventKind.Evicted) continue;
      if (events.cause[i] !== DropCause.None) this.dropped[flow]++;
      if (kind === EventKind.Queued || kind === EventKind.Refused) this.packets[flow]++;
      if (kind === EventKind.Refused) continue;
      const sign = kind === EventKind.Queued ? 1 : -1;
      this.queued[flow] += sign;
      this.queuedBytes[flow] += sign * bytes;
      if (kind === EventKind.Queued) {
        this.bytes[flow] += bytes;
        this.largestPacket = Math.max(this.largestPacket, bytes);
      } else if (kind === EventKind.Sent) {
        if (Number.isNaN(events.late[i])) this.travelling[flow]++;
        this.recentPackets[flow]++;
        this.recentBytes[flow] += bytes;
        this.recentDelay[flow] += events.time[i] + (events.late[i] || 0) - events.arrival[i];
      }
    }
  }

  /** Moves the counts of an idle flow to another. */
  retire(from: number, into: number): void {
    for (const counts of [this.packets, this.dropped, this.recentPackets, this.recentBytes, this.recentDelay]) {
      counts[into] += counts[from];
      counts[from] = 0;
    }
    this.bytes[from] = 0;
  }

  /** The `most` busiest flows of the last `spanNs`, in their own order. It starts the next such span. */
  status(most: number, spanNs: number, nameOf: (flow: number) => string): FlowStatus[] {
    const { packets, recentPackets, recentBytes, recentDelay, queuedBytes } = this;
    const load = (flow: number): number => recentBytes[flow] + queuedBytes[flow];
    const seen: number[] = [];
    for (let flow = 0; flow < packets.length; flow++) if (packets[flow] > 0) seen.push(flow);
    const shown = seen.sort((a, b) => load(b) - load(a) || packets[b] - packets[a]).slice(0, most);
    const flows = shown
      .sort((a, b) => a - b)
      .map((flow) => ({
        name: nameOf(flow),
        rateBps: (recentBytes[flow] * 8e9) / spanNs,
        delayNs: recentPackets[flow] > 0 ? recentDelay[flow] / recentPackets[flow] : null,
        queued: this.queued[flow],
        packets: packets[flow],
        dropped: this.dropped[flow],
      }));
    for (const counts of [recentPackets, recentBytes, recentDelay]) counts.fill(0);
    return flows;
  }
}

import type { Output } from '../../common/output.js';
import { BATCH_PACKETS, NO_FRAME } from '../../engine/link/arrivals.js';
import { DropCause, EventKind, type Observer, sizeOf } from '../../engine/link/events.js';
import type { Direction, LinkSettings } from '../../engine/link/settings.js';
import { Agenda } from '../../engine/structures/agenda.js';
import { grown } from '../../engine/structures/grow.js';
import { type Frame, viewOf } from '../../input/capture/frame.js';
import { LinkType } from '../../input/capture/link-types.js';
import { syntheticFrame } from '../../input/capture/synthetic-frame.js';
import { type CaptureWriter, createCaptureWriter } from '../../input/capture/writer.js';
import { markCongestion } from '../../input/flows/congestion-mark.js';
import type { Platform } from '../../input/platform.js';
import { BYTES, ECN_BIT, KEY, NANOS, Records, SECONDS, Spool } from '../../input/trace/spool.js';
import type { Trace } from '../../input/trace/trace.js';

function marked(frame: Frame): Frame {
  const data = Uint8Array.from(frame.data);
  markCongestion(viewOf(data), data.length, frame.linkType);
  return { ...frame, data };
}

/** Writes the packets that come out of one link or two as a capture, each stamped with the time it reaches the far end. */
export class ShapedCapture {
  private readonly writer: CaptureWriter;
  /** For packets that have no content of their own. */
  private readonly madeUpLinkType: number;
  /** The departures of the up link, which runs first. Those of the down link are merged in as they come. */
  private readonly up: Spool;
  private upcoming: Records | undefined;
  private written = 0;
  /** Packets on their way to the far end, which those of other flows may overtake. */
  private readonly travelling = new Agenda<() => void>();

  constructor(
    file: Output,
    private readonly trace: Trace | undefined,
    hasGenerated: boolean,
    platform: Platform,
  ) {
    const captured = trace?.linkTypes ?? [];
    this.madeUpLinkType = captured.includes(LinkType.Ethernet) ? LinkType.Ethernet : LinkType.Raw;
    const linkTypes = hasGenerated || captured.length === 0 ? [...captured, this.madeUpLinkType] : captured;
    this.writer = createCaptureWriter(file, [...new Set(linkTypes)]);
    this.up = new Spool(platform, true);
  }

  observerOf({ direction }: LinkSettings): Observer {
    this.deliverUntil(Infinity);
    let frames = new Float64Array(1024);
    const startNanos = this.trace?.start.nanos ?? 0;
    return {
      observe: (events, from, to) => {
        for (let i = from; i < to; i++) {
          const packet = events.packet[i];
          if (events.kind[i] === EventKind.Queued) {
            if (packet >= frames.length) frames = grown(frames, packet + 1);
            frames[packet] = events.value[i];
          }
          if (events.kind[i] !== EventKind.Sent || events.cause[i] !== DropCause.None) continue;
          const ns = Math.round(startNanos + events.time[i] + events.travel[i]);
          const [seconds, nanos] = [events.originSeconds + Math.floor(ns / 1e9), ns % 1e9];
          const [flow, size, frame] = [events.flow[i], sizeOf(events, i) + events.marked[i] * ECN_BIT, frames[packet]];
          const now = events.originSeconds * 1e9 + events.time[i];
          this.travelling.add(now + events.travel[i], () => {
            if (direction === 'up') return this.up.add(seconds, nanos, flow, size, frame - NO_FRAME);
            this.writeUpUntil(seconds, nanos);
            this.write(seconds, nanos, flow, size, frame, direction);
          });
          this.deliverUntil(now);
        }
      },
    };
  }

  finish(): void {
    this.deliverUntil(Infinity);
    this.writeUpUntil(Infinity, 0);
    this.up.close();
  }

  private deliverUntil(ns: number): void {
    for (let deliver = this.travelling.take(ns); deliver; deliver = this.travelling.take(ns)) deliver();
  }

  private writeUpUntil(seconds: number, nanos: number): void {
    for (; this.written < this.up.length; this.written++) {
      const place = this.written % BATCH_PACKETS;
      this.upcoming ??= this.up.read(new Records(this.up.width, BATCH_PACKETS), this.written);
      const { upcoming } = this;
      const at = place * upcoming.width;
      const { words } = upcoming;
      if ((words[at + SECONDS] - seconds || words[at + NANOS] - nanos) > 0) return;
      this.write(
        words[at + SECONDS],
        words[at + NANOS],
        words[at + KEY],
        words[at + BYTES],
        upcoming.frame(at) + NO_FRAME,
        'up',
      );
      if (place === BATCH_PACKETS - 1) this.upcoming = undefined;
    }
  }

  /** `size` has the ECN_BIT if the packet was marked. */
  private write(
    seconds: number,
    nanos: number,
    flow: number,
    size: number,
    reference: number,
    direction?: Direction,
  ): void {
    const { trace } = this;
    const frame =
      trace && reference !== NO_FRAME
        ? trace.frame(reference)
        : syntheticFrame(flow, size & ~ECN_BIT, this.madeUpLinkType, direction === 'down');
    this.writer.write(size & ECN_BIT ? marked(frame) : frame, (trace?.start.seconds ?? 0) + seconds, nanos);
  }
}

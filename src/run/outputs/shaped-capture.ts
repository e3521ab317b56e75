import type { Output } from '../../common/output.js';
import { BATCH_PACKETS, NO_FRAME } from '../../engine/link/arrivals.js';
import { DropCause, EventKind, type Observer, sizeOf } from '../../engine/link/events.js';
import type { Direction, LinkSettings } from '../../engine/link/settings.js';
import { grown } from '../../engine/structures/grow.js';
import { LinkType } from '../../input/capture/link-types.js';
import { syntheticFrame } from '../../input/capture/synthetic-frame.js';
import { type CaptureWriter, createCaptureWriter } from '../../input/capture/writer.js';
import type { Platform } from '../../input/platform.js';
import { BYTES, KEY, NANOS, Records, SECONDS, Spool } from '../../input/trace/spool.js';
import type { Trace } from '../../input/trace/trace.js';

/** Writes the packets that come out of one link or two as a capture, each stamped with the time it reaches the far end. */
export class ShapedCapture {
  private readonly writer: CaptureWriter;
  /** For packets that have no content of their own. */
  private readonly madeUpLinkType: number;
  /** The departures of the up link, which runs first. Those of the down link are merged in as they come. */
  private readonly up: Spool;
  private upcoming: Records | undefined;
  private written = 0;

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

  observerOf({ direction, delay = 0 }: LinkSettings): Observer {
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
          const ns = Math.round(startNanos + events.time[i] + delay);
          const seconds = events.originSeconds + Math.floor(ns / 1e9);
          if (direction === 'up') {
            this.up.add(seconds, ns % 1e9, events.flow[i], sizeOf(events, i), frames[packet] - NO_FRAME);
          } else {
            this.writeUpUntil(seconds, ns % 1e9);
            this.write(seconds, ns % 1e9, events.flow[i], sizeOf(events, i), frames[packet], direction);
          }
        }
      },
    };
  }

  finish(): void {
    this.writeUpUntil(Infinity, 0);
    this.up.close();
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
        : syntheticFrame(flow, size, this.madeUpLinkType, direction === 'down');
    this.writer.write(frame, (trace?.start.seconds ?? 0) + seconds, nanos);
  }
}

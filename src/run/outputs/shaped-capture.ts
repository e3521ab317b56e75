import type { Output } from '../../common/output.js';
import { NO_FRAME } from '../../engine/link/arrivals.js';
import { DropCause, EventKind, type Observer, sizeOf } from '../../engine/link/events.js';
import type { LinkSettings } from '../../engine/link/settings.js';
import { Agenda } from '../../engine/structures/agenda.js';
import { grown } from '../../engine/structures/grow.js';
import { madeUpTcpOf } from '../../engine/tcp/made-up.js';
import { type Frame, viewOf } from '../../input/capture/frame.js';
import { LinkType } from '../../input/capture/link-types.js';
import { syntheticFrame, syntheticTcpFrame } from '../../input/capture/synthetic-frame.js';
import { type CaptureWriter, createCaptureWriter } from '../../input/capture/writer.js';
import { markCongestion } from '../../input/flows/congestion-mark.js';
import type { Platform } from '../../input/platform.js';
import { BYTES, ECN_BIT, KEY, NANOS, SECONDS, Spool } from '../../input/trace/spool.js';
import type { Trace } from '../../input/trace/trace.js';

/** `size` has the ECN_BIT if the packet was marked. */
type Delivery = [seconds: number, nanos: number, flow: number, size: number, frame: number];

function marked(frame: Frame): Frame {
  const data = Uint8Array.from(frame.data);
  markCongestion(viewOf(data), data.length, frame.linkType);
  return { ...frame, data };
}

function* deliveriesIn(spool: Spool): Generator<Delivery, undefined> {
  for (const records of spool.blocks()) {
    const { words, width, count } = records;
    for (let at = 0; at < count * width; at += width) {
      yield [words[at + SECONDS], words[at + NANOS], words[at + KEY], words[at + BYTES], records.frame(at) + NO_FRAME];
    }
  }
}

/** Writes the packets that come out of one link or two as a capture, each stamped with the time it reaches the far end. */
export class ShapedCapture {
  private readonly writer: CaptureWriter;
  /** For packets that have no content of their own. */
  private readonly madeUpLinkType: number;
  /** Of two links, the deliveries of each, which are merged at the end. */
  private readonly spools: Spool[] = [];
  /** For each link, delivers the packets that are still on their way. */
  private readonly flushes: (() => void)[] = [];

  constructor(
    file: Output,
    private readonly trace: Trace | undefined,
    hasGenerated: boolean,
    private readonly platform: Platform,
  ) {
    const captured = trace?.linkTypes ?? [];
    this.madeUpLinkType = captured.includes(LinkType.Ethernet) ? LinkType.Ethernet : LinkType.Raw;
    const linkTypes = hasGenerated || captured.length === 0 ? [...captured, this.madeUpLinkType] : captured;
    this.writer = createCaptureWriter(file, [...new Set(linkTypes)]);
  }

  /** Ask for the up link's first. */
  observerOf({ direction }: LinkSettings): Observer {
    let frames = new Float64Array(1024);
    const startNanos = this.trace?.start.nanos ?? 0;
    const spool = direction && new Spool(this.platform, true);
    // Packets of other flows may overtake these.
    const travelling = new Agenda<Delivery>();
    const deliverUntil = (ns: number): void => {
      for (let due = travelling.take(ns); due; due = travelling.take(ns)) {
        if (spool) spool.add(due[0], due[1], due[2], due[3], due[4] - NO_FRAME);
        else this.write(due, false);
      }
    };
    if (spool) this.spools.push(spool);
    this.flushes.push(() => deliverUntil(Infinity));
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
          const now = events.originSeconds * 1e9 + events.time[i];
          const size = sizeOf(events, i) + events.marked[i] * ECN_BIT;
          travelling.add(now + events.travel[i], [
            events.originSeconds + Math.floor(ns / 1e9),
            ns % 1e9,
            events.flow[i],
            size,
            frames[packet],
          ]);
          deliverUntil(now);
        }
      },
    };
  }

  finish(): void {
    for (const flush of this.flushes) flush();
    if (this.spools.length === 0) return;
    const [ups, downs] = this.spools.map(deliveriesIn);
    let up = ups.next().value;
    for (const down of downs) {
      for (; up && (up[0] - down[0] || up[1] - down[1]) <= 0; up = ups.next().value) this.write(up, false);
      this.write(down, true);
    }
    for (; up; up = ups.next().value) this.write(up, false);
  }

  close(): void {
    for (const spool of this.spools) spool.close();
  }

  private write([seconds, nanos, flow, size, reference]: Delivery, isDown: boolean): void {
    const { trace } = this;
    const tcp = madeUpTcpOf(reference);
    const frame =
      trace && reference !== NO_FRAME && !tcp
        ? trace.frame(reference)
        : tcp && this.madeUpLinkType === LinkType.Raw
          ? syntheticTcpFrame(tcp, size & ~ECN_BIT)
          : syntheticFrame(flow, size & ~ECN_BIT, this.madeUpLinkType, isDown);
    this.writer.write(size & ECN_BIT ? marked(frame) : frame, (trace?.start.seconds ?? 0) + seconds, nanos);
  }
}

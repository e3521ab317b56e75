import type { Output } from '../../common/output.js';
import { NO_FRAME } from '../../engine/link/arrivals.js';
import { DropCause, EventKind, type Events, type Observer } from '../../engine/link/events.js';
import type { LinkSettings } from '../../engine/link/settings.js';
import { grown } from '../../engine/structures/grow.js';
import { LinkType } from '../../input/capture/link-types.js';
import { syntheticFrame } from '../../input/capture/synthetic-frame.js';
import { createCaptureWriter } from '../../input/capture/writer.js';
import type { Trace } from '../../input/trace/trace.js';

/** Writes the packets that come out of the link as a capture, each stamped with the time it reaches the far end. */
export class ShapedCapture implements Observer {
  private readonly writer: ReturnType<typeof createCaptureWriter>;
  /** For packets that have no content of their own. */
  private readonly madeUpLinkType: number;
  private frames = new Float64Array(1024);

  constructor(
    file: Output,
    private readonly link: LinkSettings,
    private readonly trace: Trace | undefined,
    hasGenerated: boolean,
  ) {
    const captured = trace?.linkTypes ?? [];
    this.madeUpLinkType = captured.includes(LinkType.Ethernet) ? LinkType.Ethernet : LinkType.Raw;
    const linkTypes = hasGenerated || captured.length === 0 ? [...captured, this.madeUpLinkType] : captured;
    this.writer = createCaptureWriter(file, [...new Set(linkTypes)]);
  }

  observe(events: Events, from: number, to: number): void {
    for (let i = from; i < to; i++) {
      const packet = events.packet[i];
      if (events.kind[i] === EventKind.Queued) {
        if (packet >= this.frames.length) this.frames = grown(this.frames, packet + 1);
        this.frames[packet] = events.value[i];
      } else if (events.kind[i] === EventKind.Sent && events.cause[i] === DropCause.None) {
        this.write(events, i, this.frames[packet]);
      }
    }
  }

  private write(events: Events, i: number, reference: number): void {
    const { trace, link } = this;
    const frame =
      trace && reference !== NO_FRAME
        ? trace.frame(reference)
        : syntheticFrame(events.flow[i], events.bytes[i] - (link.overhead ?? 0), this.madeUpLinkType);
    const start = trace?.start ?? { seconds: 0, nanos: 0 };
    const nanos = Math.round(start.nanos + events.time[i] + (link.delay ?? 0));
    this.writer.write(frame, start.seconds + events.originSeconds + Math.floor(nanos / 1e9), nanos % 1e9);
  }
}

import type { Output } from '../../common/output.js';
import { type CaptureWriter, createCaptureWriter } from '../../input/capture/writer.js';
import type { Packet } from './packet.js';
import { Excerpt } from './super-packet.js';

/** Writes live packets to a capture, with times of the monotonic clock turned into times of day. */
export class Recorder {
  private readonly writer: CaptureWriter;
  private readonly segment = new Excerpt();
  private readonly originSeconds = Math.floor(performance.timeOrigin / 1000);
  private readonly originNanos = Math.round((performance.timeOrigin % 1000) * 1e6);

  constructor(file: Output, linkTypes: readonly number[]) {
    this.writer = createCaptureWriter(file, linkTypes);
  }

  /** A super-packet is written as the packets of the wire. */
  write(packet: Packet, time: number): void {
    if (packet.segmentBytes === 0) this.writeOne(packet, time);
    else for (let index = 0; index < packet.segments; index++) this.writeOne(this.segment.copyOf(packet, index), time);
  }

  private writeOne({ data, length, wireBytes, captureBytes, linkType }: Packet, time: number): void {
    this.writer.write(
      { data: data.subarray(0, length), wireBytes: wireBytes + captureBytes, linkType },
      this.originSeconds,
      this.originNanos + time,
    );
  }
}

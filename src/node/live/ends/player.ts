import { InputError, type Warn } from '../../../common/errors.js';
import { isStandardInput } from '../../../input/platform.js';
import { scanTrace } from '../../../input/trace/scan.js';
import type { Trace } from '../../../input/trace/trace.js';
import { warnOfSharedLink } from '../../../run/misfits.js';
import type { Scenario } from '../../../scenario/scenario.js';
import { openInput } from '../../files/input-file.js';
import { isStream } from '../../files/output-file.js';
import { NODE } from '../../platform.js';
import { monotonic } from '../clock.js';
import { Packet } from '../packet.js';
import { End } from './end.js';

/** At most this many are played in a row, so that Ctrl-C is heard even when the capture outruns the machine. */
const PLAY_BATCH = 256;
/** A frame is longer than its packet by any header that only the capture has. */
const MOST_CAPTURE_HEADER_BYTES = 1 << 16;

/** Plays a capture at its recorded pace, from the first `read` on. */
export class Player extends End {
  private readonly packet: Packet;
  private readonly arrivals: Iterator<[time: number, frame: number, size: number], undefined>;
  private upcoming: [time: number, frame: number, size: number] | undefined;
  private startedAt: number | undefined;

  static async open(path: string, scenario: Scenario, warn: Warn): Promise<Player> {
    const { mtu, duration, reorderWindow } = scenario;
    if (isStandardInput(path) || isStream(path)) {
      warn('a piped capture is read to its end before it is played; to measure traffic as it comes, use --from raw:');
    }
    const options = { mtu, durationNs: duration, reorderWindowNs: reorderWindow, interface: scenario.interface };
    const trace = await scanTrace([() => openInput(path)], {
      ...options,
      platform: NODE,
      rules: [],
      streams: 'sample',
      keepFrames: true,
      warn,
    });
    warnOfSharedLink(trace, path, (message) => warn(`${message} to "fairlink run"`));
    if (trace.format !== 'csv') return new Player(path, trace);
    trace.close();
    throw new InputError(`${path}: a packet CSV holds no packets to send; play a capture, or use "fairlink run"`);
  }

  private constructor(
    path: string,
    private readonly trace: Trace,
  ) {
    super(path === '-' ? 'standard input' : path);
    this.linkTypes = trace.linkTypes;
    this.linkHeaderBytes = trace.linkHeaderBytes;
    this.files = trace.files;
    this.packet = new Packet(Buffer.alloc(trace.largestPacket + MOST_CAPTURE_HEADER_BYTES), 0);
    this.arrivals = arrivalsOf(trace);
    this.upcoming = this.arrivals.next().value;
  }

  override read(): void {
    const now = monotonic();
    this.startedAt ??= now;
    for (let count = 0; this.upcoming && count < PLAY_BATCH && this.startedAt + this.upcoming[0] <= now; count++) {
      this.play(this.upcoming[1], this.upcoming[2], this.startedAt + this.upcoming[0]);
      this.upcoming = this.arrivals.next().value;
    }
    this.nextDueAt = this.startedAt + (this.upcoming?.[0] ?? Infinity);
    this.exhausted = this.upcoming === undefined;
  }

  override skipUntil(time: number): number {
    let count = 0;
    for (; this.upcoming && (this.startedAt ?? Infinity) + this.upcoming[0] <= time; count++) {
      this.upcoming = this.arrivals.next().value;
    }
    return count;
  }

  override close(): void {
    this.trace.close();
  }

  private play(frame: number, size: number, dueAt: number): void {
    const { packet } = this;
    const { data, wireBytes, linkType } = this.trace.frame(frame);
    packet.length = Math.min(data.length, packet.data.length);
    packet.data.set(data.subarray(0, packet.length));
    packet.wireBytes = size;
    packet.captureBytes = wireBytes - size;
    packet.linkType = linkType;
    this.receive(packet, dueAt);
  }
}

function* arrivalsOf(trace: Trace): Iterator<[time: number, frame: number, size: number], undefined> {
  for (const { count, originSeconds, time, bytes, frame = [] } of trace.batches()) {
    for (let i = 0; i < count; i++) yield [originSeconds * 1e9 + time[i], frame[i], bytes[i]];
  }
}

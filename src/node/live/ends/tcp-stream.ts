// One direction of a relayed TCP connection. Its bytes cross the link as segments, and leave in order at the far end.
import { randomInt } from 'node:crypto';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TcpFlag } from '../../../input/flows/protocols.js';
import { monotonic } from '../clock.js';
import type { Fate } from '../fates.js';
import type { Sender } from '../packet.js';

const FIRST_WINDOW = 10;
const LEAST_WINDOW = 4;
/** The most that is on its way at once, which bounds a connection's memory. It fills 1 Gbit/s at a delay of 130 ms. */
const MOST_UNDELIVERED_BYTES = 16 * 2 ** 20;
/** After a drop, a stream offers nothing until another of its segments has left the link, or for this long. */
const RETRY_NS = 10e6;
const NOTHING: Buffer = Buffer.alloc(0);

/** It is its packet's `sender`, by which the far end knows it again. */
export class Segment implements Sender {
  readonly address = '';
  readonly port = 0;

  constructor(
    readonly stream: TcpStream,
    /** Its place among the stream's segments, and its TCP sequence number. */
    readonly index: number,
    readonly sequence: number,
    readonly flags: number,
    readonly payload: Buffer,
  ) {}
}

/** Ends a connection so that its peer knows that it was cut short. */
export function reset(socket: Duplex): void {
  // libuv refuses to reset a socket while it is shutting it down.
  const isShuttingDown = socket.writableEnded && !socket.writableFinished && socket.writableLength === 0;
  if (socket instanceof Socket && !socket.destroyed && !socket.connecting && !isShuttingDown) socket.resetAndDestroy();
  else socket.destroy();
}

export class TcpStream {
  /** The next sequence number that the far end expects. */
  acknowledged = randomInt(2 ** 31);
  /** To be called when `next` may have something new to give. */
  onReady: () => void = () => {};
  /** While it is set, nothing follows the SYN. */
  awaitsHandshake = false;
  private source: Duplex | undefined;
  private sink: Duplex | undefined;
  private sequence = this.acknowledged;
  private unread = NOTHING;
  private made = 0;
  private written = 0;
  private isOpen = false;
  private hasEnded = false;
  private hasFailed = false;
  /** The FIN or RST that was last made. */
  private closing = 0;
  /** Segments that the link had no room for, dropped or lost; and those that overtook one of them. */
  private readonly again: Segment[] = [];
  private readonly early = new Map<number, Segment>();
  /** How many segments are at the link, and may be. An AQM would drop most of a queue that was simply kept full. */
  private atLink = 0;
  private window = FIRST_WINDOW;
  private threshold = Infinity;
  /** The drops of segments before this one have had their answer. */
  private recovery = 0;
  private retryAt = 0;

  constructor(
    readonly from: Sender,
    readonly to: Sender,
    private readonly segmentBytes: number,
    private readonly mostWindow: number,
    /** Gives the socket to write to, when the first segment has crossed. */
    private readonly openSink: () => Duplex,
  ) {}

  readFrom(source: Duplex): void {
    this.source = source;
    const open = (): void => {
      this.isOpen = true;
      this.onReady();
    };
    if (source instanceof Socket && source.connecting) source.on('connect', open);
    else open();
    source.on('readable', () => this.onReady());
    const end = (error?: Error | null): void => {
      this.hasEnded = !error;
      this.onReady();
    };
    // libuv takes a reset that comes together with data for an end. An empty write tells them apart.
    source.on('end', () => (source.writable && source.writableLength === 0 ? source.write(NOTHING, end) : end()));
    source.on('error', () => {
      this.hasFailed = true;
      this.onReady();
    });
  }

  /** Whether it has something to send that waits only for time to pass. */
  get isPausing(): boolean {
    return this.retryAt > 0 && monotonic() < this.retryAt;
  }

  /** The segment to offer now, if any. It is at the link until `putBack` or `left`. */
  next(): Segment | undefined {
    if (this.atLink >= Math.min(this.window, this.mostWindow) || this.isPausing) return undefined;
    const segment = this.again.shift() ?? this.make();
    if (segment) this.atLink++;
    return segment;
  }

  putBack(segment: Segment): void {
    this.atLink--;
    this.again.unshift(segment);
  }

  /** Random loss costs a segment's time on the link, but only a drop from the queue shortens the queue. */
  left(segment: Segment, fate: Fate): void {
    const isFull = 2 * this.atLink-- >= this.window;
    if (fate !== 'sent') this.again.push(segment);
    if (fate !== 'dropped') {
      this.retryAt = 0;
      if (isFull && this.window < this.mostWindow) this.window += this.window < this.threshold ? 1 : 1 / this.window;
      return;
    }
    this.retryAt = monotonic() + RETRY_NS;
    if (segment.index < this.recovery) return;
    this.window = this.threshold = Math.max(LEAST_WINDOW, this.window / 2);
    this.recovery = this.made;
  }

  arrived(segment: Segment): void {
    const { early } = this;
    early.set(segment.index, segment);
    for (let due = early.get(this.written); due; due = early.get(this.written)) {
      early.delete(this.written++);
      this.acknowledged = due.sequence + (due.payload.length || 1);
      this.write(due);
    }
  }

  private make(): Segment | undefined {
    const { source, sink, closing } = this;
    if (this.made === 0 && this.isOpen) return this.segment(TcpFlag.syn);
    if (!source || closing === TcpFlag.rst) return undefined;
    if (sink?.destroyed) {
      // A reset is on its way to the source, which may be unable to notice until its writes get through.
      while (source.read() !== null);
      return undefined;
    }
    if (this.awaitsHandshake) return undefined;
    const isHeldUp = sink?.writableNeedDrain || this.sequence - this.acknowledged > MOST_UNDELIVERED_BYTES;
    if (isHeldUp && !this.hasFailed) return undefined;
    if (this.unread.length < this.segmentBytes) {
      const more: Buffer | null = source.read();
      if (more) this.unread = this.unread.length > 0 ? Buffer.concat([this.unread, more]) : more;
    }
    const payload = this.unread.subarray(0, this.segmentBytes);
    this.unread = this.unread.subarray(payload.length);
    if (payload.length > 0) return this.segment(0, payload);
    this.closing = this.hasFailed ? TcpFlag.rst : this.hasEnded ? TcpFlag.fin : 0;
    return this.closing === closing ? undefined : this.segment(this.closing);
  }

  private segment(flags: number, payload = NOTHING): Segment {
    const segment = new Segment(this, this.made++, this.sequence, flags, payload);
    this.sequence += payload.length || 1;
    return segment;
  }

  private write({ flags, payload }: Segment): void {
    this.sink ??= this.openSink()
      .on('drain', () => this.onReady())
      .on('close', () => this.onReady());
    const { sink } = this;
    if (sink.destroyed) return;
    if (flags === TcpFlag.fin) {
      sink.end();
    } else if (flags === TcpFlag.rst) {
      // What came before the reset goes first.
      if (sink.writableLength === 0) reset(sink);
      else if (sink.writableEnded) sink.once('finish', () => reset(sink));
      else sink.write(NOTHING, () => reset(sink));
    } else if (payload.length > 0) {
      // Segments that are due together make one write.
      if (sink.writableCorked === 0) {
        sink.cork();
        process.nextTick(() => sink.uncork());
      }
      sink.write(payload);
    }
  }
}

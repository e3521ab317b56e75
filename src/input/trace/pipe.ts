// A pipe need never end. Its reading ends on a signal, or once its packets have passed the duration.
import type { ByteSource } from '../byte-source.js';
import { nsBetween, stampsOf } from './parts.js';
import type { Spool } from './spool.js';
import { LONELY_GAP_NS } from './stamp-repair.js';
import type { Stamp } from './trace.js';

/** Reading goes on for this long, for what a dying writer flushes, and so that a pipe with an end is read whole. */
const GRACE_MS = 1000;
const LOOK_MS = 100;
/** A capture is live if a packet comes within this of its stamp. */
const LIVE_NS = 60e9;

/** Judges from the packets spooled so far whether any more can fall within the duration. */
export class DurationWatch {
  private readonly start: number;
  private length: number;
  private firstCameAt = 0;
  private lastCameAt = 0;
  private live = false;
  /** From time zero to a time that two of the last packets have reached, since one stamp may be wild. */
  private reachedNs = -Infinity;

  /** `baseSeconds` gives what to add to a stamp to get the time of day. Unless `inOrder`, only a live input is judged. */
  constructor(
    private readonly spool: Spool,
    private readonly durationNs: number,
    private readonly windowNs: number,
    private readonly inOrder: boolean,
    private readonly baseSeconds: () => number,
  ) {
    this.start = this.length = spool.length;
  }

  /** Call at intervals. */
  isOver(): boolean {
    const now = performance.now();
    const silent = this.spool.length === this.length;
    if (!silent) this.notePackets(now);
    if (!this.live && !this.inOrder) return false;
    const endNs = this.durationNs + this.windowNs;
    if (this.reachedNs >= endNs) return true;
    if (!silent) return false;
    if (this.live) return (now - this.firstCameAt) * 1e6 >= endNs;
    return this.reachedNs >= this.durationNs && (now - this.lastCameAt) * 1e6 >= this.windowNs;
  }

  private notePackets(now: number): void {
    const { spool, start } = this;
    if (this.length === start) this.firstCameAt = now;
    this.lastCameAt = now;
    this.length = spool.length;
    const latest = stampsOf(spool, Math.max(start, spool.length - 3), spool.length);
    const timeOfDay = { seconds: Date.now() / 1000 - this.baseSeconds(), nanos: 0 };
    this.live ||= latest.some((stamp) => Math.abs(nsBetween(stamp, timeOfDay)) < LIVE_NS);
    const zero = timeZero(stampsOf(spool, start, Math.min(start + 3, spool.length)));
    if (zero) this.reachedNs = latest.map((stamp) => nsBetween(zero, stamp)).sort((a, b) => b - a)[1] ?? -Infinity;
  }
}

/** No earlier than the true time zero, from the first three stamps, of which one may be wild. */
function timeZero(stamps: Stamp[]): Stamp | undefined {
  if (stamps.length < 3) return undefined;
  const gap = nsBetween(stamps[0], stamps[1]);
  return gap >= 0 && gap <= LONELY_GAP_NS ? stamps[0] : stamps.sort((a, b) => nsBetween(b, a))[1];
}

/** Reads a source until it ends or is given up, which looks the same to the reader. */
export class Pipe implements ByteSource {
  /** Whether the reading ended before the source did. */
  givenUp = false;
  private looking: ReturnType<typeof setInterval> | undefined;
  private grace: ReturnType<typeof setTimeout> | undefined;
  private endRead: ((count: number) => void) | undefined;

  constructor(
    private readonly source: ByteSource,
    private readonly signal: AbortSignal | undefined,
  ) {
    if (signal?.aborted) this.windDown();
    signal?.addEventListener('abort', this.windDown);
  }

  get interrupted(): boolean {
    return this.signal?.aborted ?? false;
  }

  /** Whether the last record may be cut through no fault of the capture. */
  get stopped(): boolean {
    return this.givenUp || this.interrupted;
  }

  watch(duration: DurationWatch): void {
    this.looking = setInterval(() => duration.isOver() && this.windDown(), LOOK_MS);
  }

  async read(target: Uint8Array): Promise<number> {
    if (this.givenUp) return 0;
    const count = await new Promise<number>((resolve, reject) => {
      this.endRead = resolve;
      this.source.read(target).then(resolve, reject);
    });
    // The Ctrl-C that ended the writer may be heard just after the end of its pipe.
    if (count === 0 && this.signal) await new Promise((resolve) => setTimeout(resolve, 1));
    return count;
  }

  close(): void {
    clearInterval(this.looking);
    clearTimeout(this.grace);
    this.signal?.removeEventListener('abort', this.windDown);
  }

  private readonly windDown = (): void => {
    this.grace ??= setTimeout(() => {
      this.givenUp = true;
      this.endRead?.(0);
    }, GRACE_MS);
  };
}

/** The lines of `source`, without one that was still being written when the pipe was stopped. */
export async function* wholeLines(source: ByteSource, pipe: Pipe): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(1 << 16);
  let held = 0;
  for (let count = await source.read(buffer); count > 0; count = await source.read(buffer.subarray(held))) {
    held += count;
    const lines = buffer.lastIndexOf(0x0a, held - 1) + 1 || (held === buffer.length ? held : 0);
    yield buffer.subarray(0, lines);
    buffer.copyWithin(0, lines, held);
    held -= lines;
  }
  if (!pipe.stopped) yield buffer.subarray(0, held);
}

import type { Warn } from '../../common/errors.js';
import { BATCH_PACKETS } from '../../engine/link/arrivals.js';
import { NO_STAMP } from '../capture/frame.js';
import { NANOS, Records, SECONDS, type Spool } from './spool.js';
import type { StampFindings } from './stamp-findings.js';
import type { Stamp } from './trace.js';

export interface CaptureFile {
  readonly warn: Warn;
  readonly stamps: StampFindings;
}

/** What was captured in one go: a pcap file or a pcapng section. Its records run from `start` to `end` in the spool. */
export class Part {
  end: number;
  /** The stamps at its two ends, once `measureParts` has run. */
  first: Stamp = { seconds: 0, nanos: 0 };
  last: Stamp = this.first;
  /** Its devices that have packets, and the name of the first. */
  devices = 0;
  name: string | undefined;
  /** Whether the stamps of one of its interfaces go back by seconds. */
  stepsBack = false;
  /** Records that were not looked at for copies, since there seemed to be one interface only. */
  unwatched = 0;

  constructor(
    readonly file: CaptureFile,
    readonly start: number,
  ) {
    this.end = start;
  }
}

export function nsBetween(from: Stamp, to: Stamp): number {
  return (to.seconds - from.seconds) * 1e9 + (to.nanos - from.nanos);
}

/** The stamps of the records from `start` to `end` that have one, for a few thousand records at most. */
export function stampsOf(spool: Spool, start: number, end: number): Stamp[] {
  const { words, count, width } = spool.read(new Records(spool.width, end - start), start, end);
  const stamps = Array.from({ length: count }, (_, i) => ({
    seconds: words[i * width + SECONDS],
    nanos: words[i * width + NANOS],
  }));
  return stamps.filter(({ nanos }) => nanos !== NO_STAMP);
}

function firstStamp(spool: Spool, { start, end }: Part): Stamp | undefined {
  for (let from = start, step = 1; from < end; from += step, step = BATCH_PACKETS) {
    const [stamp] = stampsOf(spool, from, Math.min(end, from + step));
    if (stamp) return stamp;
  }
  return undefined;
}

/** Returns the parts earliest first. A part without stamps takes the time of its neighbour. */
export function measureParts(spool: Spool, parts: readonly Part[]): Part[] {
  const firsts = parts.map((part) => firstStamp(spool, part));
  for (const [i, part] of parts.entries()) {
    part.first = firsts[i] ?? parts[i - 1]?.last ?? firsts.find(Boolean) ?? part.first;
    part.last = stampsOf(spool, part.end - 1, part.end)[0] ?? part.first;
  }
  return parts.toSorted((a, b) => nsBetween(b.first, a.first) || nsBetween(b.last, a.last));
}

/** Files that follow each other, as rotated ones do, meet at one instant at most. */
export function overlap(a: Part, b: Part): boolean {
  return nsBetween(a.first, b.last) > 0 && nsBetween(b.first, a.last) > 0;
}

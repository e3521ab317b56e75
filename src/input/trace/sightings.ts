// Finds the records that show a packet again on another interface. Their fingerprints are spooled beside the packets and
// sorted by time, so the order in the file does not matter, and only 10 ms of them are ever in memory.
import { BATCH_PACKETS } from '../../engine/link/arrivals.js';
import type { Platform } from '../platform.js';
import { Fingerprint, RUNGS } from './fingerprint.js';
import type { Tap } from './interfaces.js';
import { nsBetween, overlap, type Part } from './parts.js';
import { COPY_WINDOW_NS, RecentPackets } from './recent-packets.js';
import { sortByTime } from './sort.js';
import { KEY, LEFT_OUT, NANOS, Records, SECONDS, Spool } from './spool.js';

/** The words of a sighting after its time. It stands for COUNT records of the packet spool: more than one if split. */
const INDEX_HIGH = 2;
const INDEX_LOW = 3;
const COUNT = 4;
const TAP = 5;
const SIDE = 6;
const HASHES = 7;
const WIDTH = HASHES + RUNGS.length;
/** Reaches the sequence number of TCP over IPv6. */
const HEADERS_RUNG = RUNGS.indexOf(48);

export class Sightings {
  readonly fingerprint = new Fingerprint();
  private readonly spool: Spool;
  private readonly record = new Uint32Array(WIDTH);
  /** Over the packets that the capture cut short. */
  private earliestCut = Infinity;
  private latestCut = 0;
  private longestWhole = 0;

  constructor(private readonly platform: Platform) {
    this.spool = new Spool(platform, false, WIDTH);
  }

  /** Adds the packet whose fingerprint was last taken. Its records are `count` from `index` on in the packet spool. */
  add(seconds: number, nanos: number, tap: Tap, index: number, count: number): void {
    const { record } = this;
    const { hashes, side, hashedBytes, whole } = this.fingerprint;
    if (whole) {
      this.longestWhole = Math.max(this.longestWhole, hashedBytes);
    } else if (hashedBytes >= RUNGS[0]) {
      this.earliestCut = Math.min(this.earliestCut, hashedBytes);
      this.latestCut = Math.max(this.latestCut, hashedBytes);
    } else {
      // Too little is left to tell one packet from another.
      return;
    }
    record[SECONDS] = seconds;
    record[NANOS] = nanos;
    record[INDEX_HIGH] = index / 2 ** 32;
    record[INDEX_LOW] = index;
    record[COUNT] = count;
    record[TAP] = tap.id;
    record[SIDE] = side;
    for (let rung = 0; rung < hashes.length; rung++) record[HASHES + rung] = hashes[rung];
    this.spool.append(record);
  }

  /** Marks the copies in `packets` as left out, and returns how many there are. */
  async leaveOutCopies(packets: Spool, taps: readonly Tap[]): Promise<number> {
    const recent = new RecentPackets();
    const rung = this.commonRung();
    const headersRung = Math.min(rung, HEADERS_RUNG);
    // Each holds the index in place of the time, so that the same sort puts them in the order of the packet spool.
    const copies = new Spool(this.platform, false, COUNT - INDEX_HIGH + 1);
    try {
      await sortByTime(this.spool, ({ words }, at) => {
        const place = { tap: taps[words[at + TAP]], side: words[at + SIDE] };
        // 32 bits alone would match two packets by chance in a few million, so those of the headers add 21 more.
        const headers = (words[at + HASHES] ^ words[at + HASHES + headersRung]) >>> 11;
        const hash = headers * 2 ** 32 + words[at + HASHES + rung];
        if (recent.sight(words[at + SECONDS], words[at + NANOS], hash, place)) copies.append(words, at + INDEX_HIGH);
      });
      this.close();
      await leaveOut(packets, copies);
      return copies.length;
    } finally {
      copies.close();
    }
  }

  close(): void {
    this.spool.close();
  }

  /** The longest rung at which all the sightings of a packet agree. */
  private commonRung(): number {
    const cutAlike = Math.max(this.latestCut, this.longestWhole) <= this.earliestCut;
    return cutAlike ? RUNGS.length - 1 : RUNGS.findLastIndex((length) => length <= this.earliestCut);
  }
}

async function leaveOut(packets: Spool, copies: Spool): Promise<void> {
  const block = new Records(packets.width, BATCH_PACKETS);
  let start = 0;
  await sortByTime(copies, ({ words }, at) => {
    const first = words[at] * 2 ** 32 + words[at + 1];
    for (let index = first; index < first + words[at + 2]; index++) {
      if (index >= start + block.count) {
        packets.rewrite(block, start);
        start = index;
        packets.read(block, start);
      }
      block.words[(index - start) * block.width + KEY] = LEFT_OUT;
    }
  });
  packets.rewrite(block, start);
}

/** The parts, of those given earliest first, whose unwatched records may have copies after all. */
export function partsToWatch(parts: readonly Part[]): Part[] {
  const shared = new Set(parts.filter(({ devices }) => devices > 1));
  let longest = parts[0];
  for (const part of parts.slice(1)) {
    const namedApart = part.name && longest.name && part.name !== longest.name;
    const close = nsBetween(longest.last, part.first) <= COPY_WINDOW_NS;
    if (overlap(longest, part) || (namedApart && close)) shared.add(longest).add(part);
    if (nsBetween(longest.last, part.last) > 0) longest = part;
  }
  return [...shared].filter(({ unwatched }) => unwatched > 0);
}

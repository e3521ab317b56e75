// Mends the timestamps of a capture that no ordering could explain. A stamp that jumps by more than the window is
// judged by the packets after it: if most of them follow it, the jump is a real gap or a step of the clock; if most
// carry on from before it, the stamp is stray, and its packet arrives at the time that the capture had reached.

import { turnTaker } from '../../common/turns.js';
import { BATCH_PACKETS } from '../../engine/link/arrivals.js';
import { LAST_SECOND, NO_STAMP } from '../capture/frame.js';
import type { Part } from './parts.js';
import type { RecordSink } from './sort.js';
import { BYTES, KEY, NANOS, Records, SECONDS, type Spool } from './spool.js';
import type { StampFindings, Trouble } from './stamp-findings.js';
import type { Stamp } from './trace.js';

export const DEFAULT_WINDOW_NS = 1e9;
/** How many packets after a jump judge it. */
const WITNESSES = 16;
/** A first or last packet has neighbours on one side only. It is suspect when this far from them. */
export const LONELY_GAP_NS = 86_400e9;
const IMPOSSIBLE_GAP_NS = 20 * 365 * 86_400e9;

export class StampRepair {
  private readonly found: StampFindings;
  private readonly length: number;
  private readonly block: Records;
  private blockStart = 0;
  /** The latest stamp so far, by the capture's clock. */
  private readonly reached: Stamp;
  /** What is added to that clock, to make up for its steps back. */
  private shift: Stamp = { seconds: 0, nanos: 0 };
  private beforeStep: { reached: Stamp; shift: Stamp } | undefined;
  /** The first packet whose stamp is believed. */
  private anchor = 0;
  /** The longest gap since the anchor. */
  private longestGapNs = 0;

  constructor(
    private readonly spool: Spool,
    private readonly part: Part,
    private readonly windowNs: number,
  ) {
    this.found = part.file.stamps;
    this.length = part.end - part.start;
    this.reached = { ...part.first };
    this.block = new Records(spool.width, Math.min(this.length, BATCH_PACKETS + WITNESSES));
  }

  /** Copies the packets of the part in file order. Their stamps are then out of order by no more than the window. */
  async copyTo(sink: RecordSink): Promise<void> {
    const takeTurn = turnTaker();
    this.findAnchor();
    for (let start = 0; start < this.length; start += BATCH_PACKETS) {
      const count = this.load(start);
      for (let i = 0; i < count; i++) this.copy(i, sink);
      await takeTurn();
    }
  }

  /** Reads a batch and its witnesses, and returns the size of the batch. */
  private load(start: number): number {
    this.blockStart = start;
    return Math.min(BATCH_PACKETS, this.spool.read(this.block, this.part.start + start, this.part.end).count);
  }

  private findAnchor(): void {
    for (let start = 0; start < this.length; start += BATCH_PACKETS) {
      const count = this.load(start);
      for (let i = 0; i < count; i++) {
        if (!this.isStamped(i)) continue;
        this.reach(i);
        this.anchor = start + i;
        const later = this.witnesses(i);
        if (this.most(later, (ns) => ns < -this.windowNs)) continue;
        const gap = Math.min(...later);
        const spread = Math.max(...later) - gap;
        if (start + i > 0 || later.length === 0 || !this.isWildEnd(0, gap, spread)) return;
      }
    }
  }

  private copy(i: number, sink: RecordSink): void {
    const { words, width } = this.block;
    const at = i * width;
    const believed = this.judge(i);
    let seconds = (believed ? words[at + SECONDS] : this.reached.seconds) + this.shift.seconds;
    let nanos = (believed ? words[at + NANOS] : this.reached.nanos) + this.shift.nanos;
    if (nanos < 0 || nanos >= 1e9) {
      const carry = Math.floor(nanos / 1e9);
      seconds += carry;
      nanos -= carry * 1e9;
    }
    sink.add(Math.min(seconds, LAST_SECOND), nanos, words[at + KEY], words[at + BYTES], this.block.frame(at));
  }

  /** Whether packet `i` of the block keeps its own stamp. */
  private judge(i: number): boolean {
    const index = this.blockStart + i;
    if (!this.isStamped(i)) {
      this.note('unstamped', index);
      return false;
    }
    const jump = this.since(this.reached, i);
    if (index < this.anchor || (Math.abs(jump) > this.windowNs && !this.followJump(i, jump))) {
      this.note('stray', index);
      return false;
    }
    if (jump >= 0) this.reach(i);
    else if (jump >= -this.windowNs) this.note(jump < -this.found.windowNs ? 'interleaved' : 'reordered', index);
    if (jump > this.longestGapNs) this.longestGapNs = jump;
    return true;
  }

  private followJump(i: number, jump: number): boolean {
    const { windowNs, beforeStep } = this;
    const later = this.witnesses(i);
    if (jump < 0) {
      const stays = this.most(later, (ns) => ns < -windowNs && ns >= jump - windowNs);
      if (stays) this.stepBack(i);
      return stays;
    }
    if (this.most(later, (ns) => ns >= -windowNs && ns < jump - windowNs)) return false;
    if (later.length === 0 && this.blockStart + i === this.length - 1 && this.length > 2) {
      if (this.isWildEnd(this.blockStart + i, jump, this.longestGapNs)) return false;
    } else if (this.isOddGap(this.blockStart + i, jump)) {
      this.note('oddGaps', this.blockStart + i);
    }
    // Back at the time from which the clock stepped: that was a late stretch of packets, and it shifts no others.
    if (beforeStep && Math.abs(this.since(beforeStep.reached, i)) <= windowNs) {
      this.shift = beforeStep.shift;
      this.beforeStep = undefined;
    }
    return true;
  }

  private stepBack(i: number): void {
    const before = { reached: { ...this.reached }, shift: this.shift };
    this.reach(i);
    this.shift = {
      seconds: before.shift.seconds + before.reached.seconds - this.reached.seconds,
      nanos: before.shift.nanos + before.reached.nanos - this.reached.nanos,
    };
    this.beforeStep = before;
    this.note('steps', this.blockStart + i);
  }

  /** A lone packet at either end is wild if it is far from many packets that are close, or impossibly far from a few. */
  private isWildEnd(index: number, gapNs: number, usualNs: number): boolean {
    if (gapNs <= LONELY_GAP_NS || gapNs < 1000 * usualNs) return false;
    if (this.length > WITNESSES || gapNs > IMPOSSIBLE_GAP_NS) return true;
    this.note('lonely', index);
    return false;
  }

  /** A gap of decades, or one that parts a few packets at either end from many. */
  private isOddGap(index: number, gapNs: number): boolean {
    const { length } = this;
    const nearEnd = length > 4 * WITNESSES && Math.min(index, length - index) <= WITNESSES;
    return gapNs > (nearEnd ? LONELY_GAP_NS : IMPOSSIBLE_GAP_NS) && this.found.count('lonely') === 0;
  }

  /** The times of the packets after `i`, from the time reached. */
  private witnesses(i: number): number[] {
    const times: number[] = [];
    const end = Math.min(this.block.count, i + 1 + WITNESSES);
    for (let next = i + 1; next < end; next++) if (this.isStamped(next)) times.push(this.since(this.reached, next));
    return times;
  }

  private note(trouble: Trouble, index: number): void {
    this.found.note(trouble, this.part.start + index);
  }

  private most(times: number[], agrees: (ns: number) => boolean): boolean {
    return 2 * times.filter(agrees).length > times.length;
  }

  private isStamped(i: number): boolean {
    return this.block.words[i * this.block.width + NANOS] !== NO_STAMP;
  }

  private since({ seconds, nanos }: Stamp, i: number): number {
    const { words, width } = this.block;
    return (words[i * width + SECONDS] - seconds) * 1e9 + (words[i * width + NANOS] - nanos);
  }

  private reach(i: number): void {
    this.reached.seconds = this.block.words[i * this.block.width + SECONDS];
    this.reached.nanos = this.block.words[i * this.block.width + NANOS];
  }
}

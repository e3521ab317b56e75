// The second pass, over the spool. A file that is in order and wanted whole, as most are, needs none.
import { turnTaker } from '../../common/turns.js';
import type { Part } from './parts.js';
import { fixedKeys, Recording } from './recording.js';
import { into, type RecordSink, sortByTime, type Take } from './sort.js';
import { LEFT_OUT, type Spool } from './spool.js';
import { LONELY_GAP_NS, StampRepair } from './stamp-repair.js';
import type { ScanOptions } from './trace.js';

/** Takes packets in order of time, up to the duration, and numbers their flows anew in order of first sight. */
class Selection implements RecordSink {
  readonly recording: Recording;
  /** For each key of the new recording, the key that it had. */
  readonly formerKeys: number[];
  private readonly newKeys: Int32Array;

  constructor(
    source: Recording,
    fixedKeys: number,
    private readonly durationNs: number,
  ) {
    this.recording = new Recording(source.spool.another(), fixedKeys);
    this.formerKeys = Array.from({ length: fixedKeys }, (_, key) => key);
    this.newKeys = new Int32Array(source.keyCount).fill(-1);
    this.newKeys.set(this.formerKeys);
  }

  add(seconds: number, nanos: number, key: number, bytes: number, frame: number): void {
    if (key === LEFT_OUT) return;
    const { start, spool } = this.recording;
    const ns = spool.length === 0 ? 0 : (seconds - start.seconds) * 1e9 + (nanos - start.nanos);
    if (ns >= this.durationNs) return;
    if (this.newKeys[key] < 0) this.newKeys[key] = this.formerKeys.push(key) - 1;
    this.recording.add(seconds, nanos, this.newKeys[key], bytes, frame);
  }
}

export interface Ordered {
  recording: Recording;
  formerKeys?: number[];
  outOfOrder: number;
}

/** Copies each part with its stamps judged among themselves, and returns how many were stray. */
async function repairStamps(
  source: Spool,
  parts: readonly Part[],
  target: Spool,
  options: ScanOptions,
): Promise<number> {
  const takeTurn = turnTaker();
  for (const part of parts) {
    // Interfaces that are each in order have the right stamps, however their records were dealt into the file.
    const dealt = part.devices > 1 && !part.stepsBack && options.reorderWindowNs === undefined;
    await new StampRepair(source, part, dealt ? LONELY_GAP_NS : part.file.stamps.windowNs).copyTo(target);
    await takeTurn();
  }
  let stray = 0;
  for (const { stamps, warn } of new Set(parts.map(({ file }) => file))) {
    stamps.report(warn);
    stray += stamps.count('stray');
  }
  return stray;
}

async function takeInTurn(spool: Spool, take: Take): Promise<void> {
  const takeTurn = turnTaker();
  for (const records of spool.blocks()) {
    for (let i = 0; i < records.count; i++) take(records, i * records.width);
    await takeTurn();
  }
}

/**
 * A recording like `source`, as if the input had been in order and no longer than the duration. It takes the place of
 * `source`, whose totals are stale if its keys were `changed`. A capture is written as time passes, so the order in
 * each of its `parts` also judges its stamps. A CSV has no parts, and its rows may come in any order.
 */
export async function putInOrder(
  source: Recording,
  parts: readonly Part[],
  changed: boolean,
  options: ScanOptions,
): Promise<Ordered> {
  const { durationNs = Infinity } = options;
  const suspect = parts.length > 0 && (source.misplaced > 0 || source.longestGapNs > LONELY_GAP_NS);
  const inOrder = !suspect && source.misplaced === 0;
  if (inOrder && source.spanNs < durationNs && !changed) return { recording: source, outOfOrder: 0 };
  const selection = new Selection(source, fixedKeys(options), durationNs);
  const spool = suspect ? source.spool.another() : source.spool;
  try {
    const outOfOrder = suspect ? await repairStamps(source.spool, parts, spool, options) : 0;
    if (suspect) source.spool.close();
    await (inOrder ? takeInTurn : sortByTime)(spool, into(selection));
    return { recording: selection.recording, formerKeys: selection.formerKeys, outOfOrder };
  } catch (error) {
    selection.recording.spool.close();
    throw error;
  } finally {
    spool.close();
  }
}

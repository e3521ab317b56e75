// The second pass, over the spool. A file that is in order and wanted whole, as most are, needs none.
import { Recording } from './recording.js';
import { type RecordSink, sortByTime } from './sort.js';
import type { StampRepair } from './stamp-repair.js';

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
}

/** A recording like `source`, as if the input had been in order and no longer than the duration. Closes `source`. */
export async function putInOrder(
  source: Recording,
  fixedKeys: number,
  durationNs: number,
  repair?: StampRepair,
): Promise<Ordered> {
  const selection = new Selection(source, fixedKeys, durationNs);
  const spool = repair ? source.spool.another() : source.spool;
  try {
    if (repair) {
      await repair.copyTo(spool);
      source.spool.close();
    }
    await sortByTime(spool, selection);
    return selection;
  } catch (error) {
    selection.recording.spool.close();
    throw error;
  } finally {
    spool.close();
  }
}

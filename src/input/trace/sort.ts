// A stable sort by time, in bounded memory: runs that fit in memory are sorted, and then merged.
import { turnTaker } from '../../common/turns.js';
import { BYTES, KEY, NANOS, Records, SECONDS, type Spool } from './spool.js';

const RUN_RECORDS = 1 << 17;
const MERGE_BLOCK_RECORDS = 512;

export interface RecordSink {
  add(seconds: number, nanos: number, key: number, bytes: number, frame: number): void;
}

/** Takes the record whose first word is at `at`. */
export type Take = (records: Records, at: number) => void;

export function into(sink: RecordSink): Take {
  return (records, at) => {
    const { words } = records;
    sink.add(words[at + SECONDS], words[at + NANOS], words[at + KEY], words[at + BYTES], records.frame(at));
  };
}

function compare(a: Uint32Array, aAt: number, b: Uint32Array, bAt: number): number {
  return a[aAt + SECONDS] - b[bAt + SECONDS] || a[aAt + NANOS] - b[bAt + NANOS];
}

/** The built-in sort is stable, and takes about one comparison a record when they are nearly in order. */
function sortRun(records: Records, runs: Spool): void {
  const { words, width, count } = records;
  const order: number[] = new Array(count);
  for (let i = 0; i < count; i++) order[i] = i * width;
  order.sort((a, b) => compare(words, a, words, b));
  for (let i = 0; i < count; i++) runs.append(words, order[i]);
}

/** A position in one sorted run. */
class Cursor {
  readonly records: Records;
  at = 0;

  constructor(
    private readonly spool: Spool,
    private index: number,
    private readonly end: number,
  ) {
    this.records = spool.read(new Records(spool.width, MERGE_BLOCK_RECORDS), index, end);
  }

  /** Returns false at the end of the run. */
  advance(): boolean {
    if (++this.index === this.end) return false;
    this.at += this.records.width;
    if (this.at === this.records.words.length) {
      this.spool.read(this.records, this.index, this.end);
      this.at = 0;
    }
    return true;
  }

  /** Negative if this cursor's record goes first. */
  versus(other: Cursor): number {
    return compare(this.records.words, this.at, other.records.words, other.at) || this.end - other.end;
  }
}

/** Moves up to a run's worth of records. `cursors` stays sorted, and in a nearly ordered file its head seldom moves. */
function mergeSome(cursors: Cursor[], take: Take): void {
  for (let moved = 0; moved < RUN_RECORDS && cursors.length > 0; moved++) {
    const head = cursors[0];
    take(head.records, head.at);
    if (!head.advance()) {
      cursors.shift();
      continue;
    }
    let place = 0;
    for (; place + 1 < cursors.length && cursors[place + 1].versus(head) < 0; place++) {
      cursors[place] = cursors[place + 1];
    }
    cursors[place] = head;
  }
}

export async function sortByTime(spool: Spool, take: Take): Promise<void> {
  const takeTurn = turnTaker();
  const runs = spool.another();
  try {
    for (const records of spool.blocks(RUN_RECORDS)) {
      sortRun(records, runs);
      await takeTurn();
    }
    const cursors: Cursor[] = [];
    for (let start = 0; start < runs.length; start += RUN_RECORDS) {
      cursors.push(new Cursor(runs, start, Math.min(start + RUN_RECORDS, runs.length)));
    }
    cursors.sort((a, b) => a.versus(b));
    while (cursors.length > 0) {
      mergeSome(cursors, take);
      await takeTurn();
    }
  } finally {
    runs.close();
  }
}

// A stream is the packets that are alike in all that a run may ask after reading: their flow, direction and group.
// Keeping streams apart lets those be settled afterwards, from the whole capture, without reading it twice.

import { FlowKeys } from './flow-keys.js';
import { FlowTable } from './flow-table.js';
import { Headers } from './headers.js';

const NO_TUNNEL = -1;
/** As the version in a kind, this makes the table keep the tails of a key. */
const WITH_TAILS = 6;
/** A sample takes this many packets from the start, and then one in so many, until it has as many streams. */
const SAMPLE = 20_000;
const SAMPLE_EVERY = 61;

/** One object is reused for every stream described. */
export class Stream {
  /** The classifier's key for its flow; and the same on the down link, which may have rules of its own. */
  key = 0;
  downKey = 0;
  readonly headers = new Headers();
  /** Those of its tunnel, if it was classified by what is inside one. Otherwise they are not IP. */
  readonly outer = new Headers();
}

export class Streams {
  private readonly tuples = new FlowKeys('5tuple');
  private readonly table = new FlowTable();
  private readonly tails = new Int32Array(6);

  of(key: number, downKey: number, headers: Headers, outer: Headers): number {
    const marks = ((headers.dscp + 1) << 3) | ((headers.vlan + 1) << 10);
    const tunnel = outer === headers ? NO_TUNNEL : this.tuples.of(outer);
    this.tails[0] = downKey;
    return this.table.intern(
      downKey === key ? marks : marks | WITH_TAILS,
      key,
      this.tuples.of(headers),
      tunnel,
      this.tails,
    );
  }

  describe(id: number, stream: Stream): void {
    const { kind: marks, detail: key, source, destination } = this.table.key(id);
    stream.key = key;
    stream.downKey = source.at(1) ?? key;
    this.tuples.describe(source[0], stream.headers);
    stream.headers.dscp = ((marks >> 3) & 127) - 1;
    stream.headers.vlan = (marks >> 10) - 1;
    if (destination[0] === NO_TUNNEL) stream.outer.clear();
    else this.tuples.describe(destination[0], stream.outer);
  }
}

/** The streams of some packets, in bounded time and memory, for a run that needs to know of them only to warn. */
export class StreamSample extends Streams {
  readonly packets: number[] = [];
  private seen = 0;

  offer(key: number, headers: Headers): void {
    if (++this.seen > SAMPLE && (this.seen % SAMPLE_EVERY !== 0 || this.packets.length >= SAMPLE)) return;
    const id = this.of(key, key, headers, headers);
    this.packets[id] = (this.packets[id] ?? 0) + 1;
  }
}

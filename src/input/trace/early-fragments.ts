import type { Classifier } from '../flows/classifier.js';
import type { Recording } from './recording.js';

/** How many packets later a first fragment may come, and still be joined by those that overtook it. */
const REACH_PACKETS = 10_000;
const REACH_SECONDS = 2;

/** Moves the fragments that come before their first fragment into its flow, once that is known. */
export class EarlyFragments {
  moved = 0;
  /** For each recent datagram, where its early fragments are in the spool, and their sizes. */
  private readonly waiting = new Map<number, { index: number; bytes: number }[]>();
  private readonly firsts = new Map<number, { index: number; seconds: number }>();

  constructor(
    private readonly classifier: Classifier,
    private readonly recording: Recording,
  ) {}

  /** Call for each fragment, after it is classified and before it is spooled. */
  note(bytes: number, seconds: number): void {
    const { fragments } = this.classifier;
    const { datagram } = fragments;
    const now = this.recording.spool.length;
    if (fragments.first) this.firsts.set(datagram, { index: now, seconds });
    const first = this.firsts.get(datagram);
    // A first fragment from long ago may be that of another datagram with the same id.
    const early =
      fragments.early || !first || now - first.index > REACH_PACKETS || seconds - first.seconds > REACH_SECONDS;
    const known = this.waiting.get(datagram);
    const pieces = known && now - known[0].index <= REACH_PACKETS ? known : [];
    if (early) {
      pieces.push({ index: now, bytes });
      this.waiting.set(datagram, pieces);
    } else if (known) {
      for (const piece of pieces) this.recording.setKey(piece.index, this.classifier.keyOfPiece(piece.bytes));
      this.moved += pieces.length;
      this.waiting.delete(datagram);
    }
  }
}

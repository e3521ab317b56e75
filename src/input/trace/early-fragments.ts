import type { Fragments } from '../flows/fragments.js';
import type { Spool } from './spool.js';

/** How many packets later a first fragment may come, and still be joined by those that overtook it. */
const REACH_PACKETS = 10_000;
const REACH_SECONDS = 2;

/** Moves the fragments that come before their first fragment into its flow, once that is known. */
export class EarlyFragments {
  moved = 0;
  /** For each recent datagram, where its early fragments are in the spool. */
  private readonly waiting = new Map<number, number[]>();
  private readonly firsts = new Map<number, { index: number; seconds: number }>();

  constructor(
    private readonly fragments: Fragments,
    private readonly spool: Spool,
  ) {}

  /** Call for each fragment, after it is classified and before it is spooled. */
  note(key: number, isFirst: boolean, seconds: number): void {
    const { datagram } = this.fragments;
    const now = this.spool.length;
    if (isFirst) this.firsts.set(datagram, { index: now, seconds });
    const first = this.firsts.get(datagram);
    // A first fragment from long ago may be that of another datagram with the same id.
    const early =
      this.fragments.early || !first || now - first.index > REACH_PACKETS || seconds - first.seconds > REACH_SECONDS;
    const known = this.waiting.get(datagram);
    const indexes = known && now - known[0] <= REACH_PACKETS ? known : [];
    if (early) {
      indexes.push(now);
      this.waiting.set(datagram, indexes);
    } else if (known) {
      for (const index of indexes) this.spool.setKey(index, key);
      this.moved += indexes.length;
      this.waiting.delete(datagram);
    }
  }
}

import { FlowTable } from './flow-table.js';

export const RECENT_KEYS = 1 << 16;
const NOTHING = -1;

/** Remembers a whole number, not negative, for each of the latest keys. The oldest key makes room for a new one. */
export class RecentKeys {
  private readonly table = new FlowTable();
  private readonly values = new Float64Array(RECENT_KEYS).fill(NOTHING);
  private oldest = 0;

  /** Where the value of a key is kept. The arguments are those of `FlowTable.intern`. */
  slot(kind: number, detail: number, source: number, destination: number, tails: Int32Array): number {
    const slot = this.table.intern(kind, detail, source, destination, tails);
    // One slot is always free, the one before the oldest, so slots are reused in a circle.
    if (slot === (this.oldest + RECENT_KEYS - 1) % RECENT_KEYS) {
      this.table.remove(this.oldest);
      this.values[this.oldest] = NOTHING;
      this.oldest = (this.oldest + 1) % RECENT_KEYS;
    }
    return slot;
  }

  /** Negative if nothing was set. */
  get(slot: number): number {
    return this.values[slot];
  }

  set(slot: number, value: number): void {
    this.values[slot] = value;
  }
}

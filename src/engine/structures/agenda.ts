/** Things that are due at given times: earliest first, and at one time in the order in which they were added. */
export class Agenda<Item> {
  private readonly entries: { time: number; order: number; item: Item }[] = [];
  private added = 0;

  get size(): number {
    return this.entries.length;
  }

  /** Infinity if there is nothing. */
  get nextAt(): number {
    return this.entries.length > 0 ? this.entries[0].time : Infinity;
  }

  add(time: number, item: Item): void {
    const { entries } = this;
    let slot = entries.length;
    for (; slot > 0 && entries[(slot - 1) >> 1].time > time; slot = (slot - 1) >> 1) {
      entries[slot] = entries[(slot - 1) >> 1];
    }
    entries[slot] = { time, order: this.added++, item };
  }

  /** Takes out the first item, if it is due by `time`. */
  take(time: number): Item | undefined {
    const { entries } = this;
    if (entries.length === 0 || entries[0].time > time) return undefined;
    const { item } = entries[0];
    const last = entries.length - 1;
    const precedes = (a: number, b: number): boolean =>
      (entries[a].time - entries[b].time || entries[a].order - entries[b].order) < 0;
    let slot = 0;
    for (let child = 1; child < last; child = 2 * slot + 1) {
      if (child + 1 < last && precedes(child + 1, child)) child++;
      if (precedes(last, child)) break;
      entries[slot] = entries[child];
      slot = child;
    }
    entries[slot] = entries[last];
    entries.pop();
    return item;
  }
}

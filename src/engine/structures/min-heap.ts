import { grown } from './grow.js';

/**
 * A binary heap of numbered items, least key first, in which ties fall as they may. It cannot find or move an item, and
 * that makes it about a third faster than FlowHeap.
 */
export class MinHeap {
  size = 0;
  // Slots count from 1. Slot 0 holds -Infinity, and the slots past the end Infinity, which spares the loops a test.
  private keys: Float64Array;
  private items: Int32Array;

  constructor(capacity: number) {
    this.keys = new Float64Array(capacity + 2).fill(Infinity);
    this.keys[0] = -Infinity;
    this.items = new Int32Array(capacity + 2);
  }

  top(): number {
    return this.items[1];
  }

  /** The least key, or Infinity. */
  topKey(): number {
    return this.keys[1];
  }

  push(item: number, key: number): void {
    const slot = ++this.size;
    if (slot + 1 === this.keys.length) this.extend();
    this.keys[slot] = key;
    this.items[slot] = item;
    if (slot > 1) this.settle(slot);
  }

  pop(): void {
    const last = this.size--;
    this.keys[1] = this.keys[last];
    this.items[1] = this.items[last];
    this.keys[last] = Infinity;
    if (last > 2) this.settle(1);
  }

  /** Gives the top item a later key. */
  postpone(key: number): void {
    this.keys[1] = key;
    this.settle(1);
  }

  /** As in FlowHeap: down to a leaf, then up. */
  private settle(from: number): void {
    const { keys, items, size } = this;
    const key = keys[from];
    const item = items[from];
    let slot = from;
    for (let child = slot << 1; child <= size; child = slot << 1) {
      child |= +(keys[child | 1] < keys[child]);
      keys[slot] = keys[child];
      items[slot] = items[child];
      slot = child;
    }
    for (; key < keys[slot >> 1]; slot >>= 1) {
      keys[slot] = keys[slot >> 1];
      items[slot] = items[slot >> 1];
    }
    keys[slot] = key;
    items[slot] = item;
  }

  private extend(): void {
    this.keys = grown(this.keys).fill(Infinity, this.keys.length);
    this.items = grown(this.items);
  }
}

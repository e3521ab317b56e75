import { tolerance } from './time.js';

/** A binary heap of flows: least key first, and among keys that tie, least order. */
export class FlowHeap {
  size = 0;
  // Slots count from 1, so that the children of slot n are 2n and 2n + 1, and 0 means "not in the heap".
  private readonly keys: Float64Array;
  private readonly flows: Int32Array;
  private readonly slots: Int32Array;
  private readonly orders: Int32Array;

  constructor(flowCount: number) {
    this.keys = new Float64Array(flowCount + 2).fill(Infinity);
    this.flows = new Int32Array(flowCount + 2);
    this.slots = new Int32Array(flowCount);
    this.orders = new Int32Array(flowCount);
  }

  /** The first flow of a heap that is not empty. */
  top(): number {
    return this.flows[1];
  }

  /** The least key, or Infinity. */
  topKey(): number {
    return this.keys[1];
  }

  has(flow: number): boolean {
    return this.slots[flow] !== 0;
  }

  /** Inserts a flow, or moves it to its new key, which must be finite. */
  set(flow: number, key: number, order: number): void {
    let slot = this.slots[flow];
    if (slot === 0) slot = ++this.size;
    this.orders[flow] = order;
    this.keys[slot] = key;
    this.flows[slot] = flow;
    if (this.size > 1) this.settle(slot);
    else this.slots[flow] = slot;
  }

  /** Removes a flow, if it is in the heap. */
  remove(flow: number): void {
    const slot = this.slots[flow];
    if (slot === 0) return;
    const last = this.size--;
    this.slots[flow] = 0;
    this.keys[slot] = this.keys[last];
    this.flows[slot] = this.flows[last];
    this.keys[last] = Infinity;
    if (slot !== last) this.settle(slot);
  }

  /**
   * Moves the entry at `from` to its place: down to a leaf along the lesser children, then up. Most entries belong
   * near the leaves, and on the way down this leaves the processor no branch to mispredict.
   */
  private settle(from: number): void {
    const { keys, flows, slots, orders, size } = this;
    const key = keys[from];
    const flow = flows[from];
    const tie = tolerance(key);
    let slot = from;
    for (let child = slot << 1; child <= size; child = slot << 1) {
      const left = keys[child];
      const right = keys[child | 1];
      if (Math.abs(right - left) > tie) child |= +(right < left);
      else child |= (orders[flows[child | 1]] - orders[flows[child]]) >>> 31;
      const moved = flows[child];
      keys[slot] = keys[child];
      flows[slot] = moved;
      slots[moved] = slot;
      slot = child;
    }
    for (; slot > 1; slot >>= 1) {
      const gap = key - keys[slot >> 1];
      const moved = flows[slot >> 1];
      if (gap > tie || (gap >= -tie && ((orders[flow] - orders[moved]) | 0) >= 0)) break;
      keys[slot] = keys[slot >> 1];
      flows[slot] = moved;
      slots[moved] = slot;
    }
    keys[slot] = key;
    flows[slot] = flow;
    slots[flow] = slot;
  }
}

import { grown } from '../structures/grow.js';

/** A chunk is a cache line: the start of the flow's previous chunk, then seven samples. */
const CHUNK = 8;
const PER_CHUNK = CHUNK - 1;
const NONE = 0;

/** A short list of numbers for each flow, all in one array. */
export class Samples {
  /** For each flow, its count of samples and the start of its last chunk. */
  private readonly lists: Int32Array;
  /** The first chunk is not used, so that 0 can mean NONE. */
  private store = new Float64Array(128 * CHUNK);
  private end = CHUNK;
  private firstFree = NONE;

  constructor(flowCount: number) {
    this.lists = new Int32Array(2 * flowCount);
  }

  /** Returns how many samples the flow has now. */
  add(flow: number, sample: number): number {
    const place = this.lists[2 * flow] % PER_CHUNK;
    if (place === 0) this.addChunk(flow);
    this.store[this.lists[2 * flow + 1] + 1 + place] = sample;
    return ++this.lists[2 * flow];
  }

  /** Copies a flow's samples to the start of `target`, and returns that part of it. */
  read(flow: number, target: Float64Array): Float64Array {
    const count = this.lists[2 * flow];
    for (let index = count - 1, chunk = this.lists[2 * flow + 1]; index >= 0; index--) {
      target[index] = this.store[chunk + 1 + (index % PER_CHUNK)];
      if (index % PER_CHUNK === 0) chunk = this.store[chunk];
    }
    return target.subarray(0, count);
  }

  clear(flow: number): void {
    for (let chunk = this.lists[2 * flow + 1]; chunk !== NONE; ) {
      const previous = this.store[chunk];
      this.store[chunk] = this.firstFree;
      this.firstFree = chunk;
      chunk = previous;
    }
    this.lists[2 * flow] = 0;
    this.lists[2 * flow + 1] = NONE;
  }

  private addChunk(flow: number): void {
    let chunk = this.firstFree;
    if (chunk !== NONE) {
      this.firstFree = this.store[chunk] | 0;
    } else {
      chunk = this.end;
      this.end += CHUNK;
      if (this.end > this.store.length) this.store = grown(this.store);
    }
    this.store[chunk] = this.lists[2 * flow + 1];
    this.lists[2 * flow + 1] = chunk;
  }
}

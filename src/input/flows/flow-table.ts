import { grown } from '../../engine/structures/grow.js';

/** The words of an entry. A key is the first four, and for IPv6 the tails of its addresses as well. */
const KIND = 0;
const DETAIL = 1;
const SOURCE = 2;
const DESTINATION = 3;
const NEXT = 4;
const HASH = 5;
const WIDTH = 6;
const TAIL_WORDS = 6;
const NONE = -1;
const UNUSED = -1;

export interface FlowKey {
  kind: number;
  detail: number;
  source: number[];
  destination: number[];
}

/** The low bits of a key's `kind` are its IP version: with 6, the address tails are part of the key. */
export const VERSION_MASK = 7;

export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** Numbers keys from 0 in order of first sight: a chained hash table in typed arrays. */
export class FlowTable {
  /** The numbers given out so far lie below this. */
  size = 0;
  private entries = new Int32Array(1024 * WIDTH);
  /** Kept apart, so that many IPv4 flows take up less of the processor's cache. */
  private tails = new Int32Array(1024 * TAIL_WORDS);
  private buckets = new Int32Array(4096).fill(NONE);
  private firstFree = NONE;
  /** Random, so that no sender can choose keys that share a chain. Numbering does not depend on it. */
  private readonly seed = (Math.random() * 2 ** 30) | 0;

  /** The number of a key, which is added if it is new. `kind` is not negative. */
  intern(kind: number, detail: number, source: number, destination: number, tails: Int32Array): number {
    const { entries, buckets } = this;
    const long = (kind & VERSION_MASK) === 6;
    let hash = mix(mix(mix(mix(this.seed, source), destination), detail), kind);
    if (long) for (let i = 0; i < TAIL_WORDS; i++) hash = mix(hash, tails[i]);
    for (let id = buckets[hash & (buckets.length - 1)]; id !== NONE; id = entries[id * WIDTH + NEXT]) {
      const at = id * WIDTH;
      const same =
        entries[at + DETAIL] === detail &&
        entries[at + SOURCE] === source &&
        entries[at + DESTINATION] === destination &&
        entries[at + KIND] === kind;
      if (same && (!long || this.hasTails(id, tails))) return id;
    }
    return this.add(hash, kind, detail, source, destination, tails);
  }

  key(id: number): FlowKey {
    const { entries } = this;
    const at = id * WIDTH;
    const address = (first: number, tail: number): number[] =>
      (entries[at + KIND] & VERSION_MASK) === 6
        ? [entries[first], ...this.tails.subarray(tail, tail + 3)]
        : [entries[first]];
    return {
      kind: entries[at + KIND],
      detail: entries[at + DETAIL],
      source: address(at + SOURCE, id * TAIL_WORDS),
      destination: address(at + DESTINATION, id * TAIL_WORDS + 3),
    };
  }

  /** Frees a number for the next new key. A number that is not in use is left alone. */
  remove(id: number): void {
    const { entries, buckets } = this;
    const at = id * WIDTH;
    if (id < 0 || id >= this.size || entries[at + KIND] === UNUSED) return;
    const bucket = entries[at + HASH] & (buckets.length - 1);
    if (buckets[bucket] === id) {
      buckets[bucket] = entries[at + NEXT];
    } else {
      let before = buckets[bucket];
      while (entries[before * WIDTH + NEXT] !== id) before = entries[before * WIDTH + NEXT];
      entries[before * WIDTH + NEXT] = entries[at + NEXT];
    }
    entries[at + KIND] = UNUSED;
    entries[at + NEXT] = this.firstFree;
    this.firstFree = id;
  }

  private hasTails(id: number, tails: Int32Array): boolean {
    for (let i = 0; i < TAIL_WORDS; i++) if (this.tails[id * TAIL_WORDS + i] !== tails[i]) return false;
    return true;
  }

  private add(
    hash: number,
    kind: number,
    detail: number,
    source: number,
    destination: number,
    tails: Int32Array,
  ): number {
    const id = this.takeNumber();
    const { entries } = this;
    const at = id * WIDTH;
    entries[at + KIND] = kind;
    entries[at + DETAIL] = detail;
    entries[at + SOURCE] = source;
    entries[at + DESTINATION] = destination;
    entries[at + HASH] = hash;
    if ((kind & VERSION_MASK) === 6) this.tails.set(tails, id * TAIL_WORDS);
    this.chain(id);
    return id;
  }

  private takeNumber(): number {
    const id = this.firstFree;
    if (id !== NONE) {
      this.firstFree = this.entries[id * WIDTH + NEXT];
      return id;
    }
    if (this.size * WIDTH === this.entries.length) this.entries = grown(this.entries);
    if (this.size * TAIL_WORDS === this.tails.length) this.tails = grown(this.tails);
    if (2 * this.size === this.buckets.length) this.rehash();
    return this.size++;
  }

  private chain(id: number): void {
    const bucket = this.entries[id * WIDTH + HASH] & (this.buckets.length - 1);
    this.entries[id * WIDTH + NEXT] = this.buckets[bucket];
    this.buckets[bucket] = id;
  }

  private rehash(): void {
    this.buckets = new Int32Array(4 * this.size).fill(NONE);
    for (let id = 0; id < this.size; id++) this.chain(id);
  }
}

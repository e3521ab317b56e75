import { EVENT_CAPACITY } from '../link/events.js';
import { grown } from '../structures/grow.js';
import { Samples } from './samples.js';

/** A flow's first delays are kept as they are: that is exact, and smaller than a histogram for the many short flows. */
const MOST_SAMPLES = 128;
/** 64 buckets for each power of two, so the middle of a bucket is within 0.8 % of all that falls in it. */
const PAGE_BITS = 6;
const PAGE = 1 << PAGE_BITS;
const OCTAVES = 64;
const NONE = 0;

// The exponent and the leading mantissa bits of a float are a logarithmic bucket number for free.
const float = new Float32Array(1);
const floatBits = new Int32Array(float.buffer);
const FLOAT_ONE = 127 << PAGE_BITS;
const UNUSED_BITS = 23 - PAGE_BITS;

function bucketOf(delay: number): number {
  float[0] = delay;
  return Math.min(Math.max((floatBits[0] >> UNUSED_BITS) - FLOAT_ONE, 0), OCTAVES * PAGE - 1);
}

function middleOf(bucket: number): number {
  floatBits[0] = ((bucket + FLOAT_ONE) << UNUSED_BITS) | (1 << (UNUSED_BITS - 1));
  return float[0];
}

/** The distribution of delay in each flow, in memory that does not grow with the number of packets. */
export class DelayHistograms {
  /** Where each flow's table of pages starts in `pages`, or NONE while it has samples. */
  private readonly tables: Int32Array;
  /** Blocks of 64 numbers: a table holds the start of each octave's page, and a page holds counts. */
  private pages = new Uint32Array(64 * PAGE);
  /** The first block stays empty: it is the table of every flow that has none. */
  private pagesEnd = PAGE;
  private readonly counters = new Int32Array(EVENT_CAPACITY);

  private readonly samples: Samples;
  private readonly readSamples = new Float64Array(MOST_SAMPLES + 1);
  /** Apart from `readSamples`, since copying can make the target read its own. */
  private readonly copiedSamples = new Float64Array(MOST_SAMPLES);

  constructor(flowCount: number) {
    this.tables = new Int32Array(flowCount);
    this.samples = new Samples(flowCount);
  }

  add(flow: number, delay: number): void {
    const table = this.tables[flow];
    if (table !== NONE) this.count(table, bucketOf(delay), 1);
    else if (this.samples.add(flow, delay) > MOST_SAMPLES) this.tableOf(flow);
  }

  /** As `add` for each pair, but in two tight loops, in which the processor can wait for many cache misses at once. */
  addAll(flows: Int32Array, delays: Float64Array, count: number): void {
    const { tables, counters } = this;
    let found = 0;
    for (let i = 0; i < count; i++) {
      const table = tables[flows[i]];
      const bucket = bucketOf(delays[i]);
      const page = this.pages[table + (bucket >> PAGE_BITS)];
      if (page !== NONE) counters[found++] = page + (bucket & (PAGE - 1));
      else this.add(flows[i], delays[i]);
    }
    const { pages } = this;
    for (let i = 0; i < found; i++) pages[counters[i]]++;
  }

  /** Adds all the delays of flow `from` to flow `into`. */
  copy(from: number, into: number): void {
    const table = this.tables[from];
    if (table === NONE) for (const delay of this.samples.read(from, this.copiedSamples)) this.add(into, delay);
    else this.eachBucket(table, (bucket, count) => this.count(this.tableOf(into), bucket, count));
  }

  clear(flow: number): void {
    const table = this.tables[flow];
    if (table === NONE) this.samples.clear(flow);
    else this.eachBucket(table, (bucket, count) => this.count(table, bucket, -count));
  }

  /** For each of the rising `fractions`, the least delay that so large a part of the `total` does not exceed. */
  quantiles(flow: number, total: number, fractions: readonly number[]): number[] {
    const ranks = fractions.map((fraction) => Math.max(1, Math.ceil(fraction * total - 1e-9)));
    if (this.tables[flow] === NONE) {
      const delays = this.samples.read(flow, this.readSamples).sort();
      return ranks.map((rank) => delays[rank - 1]);
    }
    const found: number[] = [];
    let seen = 0;
    this.eachBucket(this.tables[flow], (bucket, count) => {
      seen += count;
      while (found.length < ranks.length && ranks[found.length] <= seen) found.push(middleOf(bucket));
    });
    return found;
  }

  private count(table: number, bucket: number, count: number): void {
    const entry = table + (bucket >> PAGE_BITS);
    if (this.pages[entry] === NONE) {
      const page = this.newBlock();
      this.pages[entry] = page;
    }
    this.pages[this.pages[entry] + (bucket & (PAGE - 1))] += count;
  }

  private eachBucket(table: number, visit: (bucket: number, count: number) => void): void {
    for (let octave = 0; octave < OCTAVES; octave++) {
      const page = this.pages[table + octave];
      for (let step = 0; page !== NONE && step < PAGE; step++) {
        if (this.pages[page + step] > 0) visit(octave * PAGE + step, this.pages[page + step]);
      }
    }
  }

  /** The flow's table, made from its samples if it has none yet. */
  private tableOf(flow: number): number {
    if (this.tables[flow] === NONE) {
      this.tables[flow] = this.newBlock();
      for (const delay of this.samples.read(flow, this.readSamples)) this.add(flow, delay);
      this.samples.clear(flow);
    }
    return this.tables[flow];
  }

  private newBlock(): number {
    if (this.pagesEnd === this.pages.length) this.pages = grown(this.pages);
    this.pagesEnd += PAGE;
    return this.pagesEnd - PAGE;
  }
}

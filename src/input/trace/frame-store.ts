import { type Frame, viewOf } from '../capture/frame.js';
import { fcsBitsOf, linkTypeOf } from '../capture/link-types.js';
import type { Scratch } from '../platform.js';

/** Before each frame: its captured length, wire length and link type with FCS bits. */
const HEADER_BYTES = 12;
const PENDING_BYTES = 1 << 18;
const BLOCK_BYTES = 1 << 14;
const CACHED_BLOCKS = 512;

/** Packet contents, added in file order and read back in any order. A reference is a position in the store. */
export class FrameStore {
  private readonly pending = new Uint8Array(PENDING_BYTES);
  private filled = 0;
  /** Frames are cut from one array, which is quicker than making one for each. */
  private spare = new Uint8Array(0);
  private readonly header = new Uint8Array(HEADER_BYTES);
  private readonly headerView = viewOf(this.header);
  /** A scheduler reads on from one place for each backlogged flow, so a few blocks serve most reads. */
  private readonly cache = new Uint8Array(CACHED_BLOCKS * BLOCK_BYTES);
  private readonly cachedBlocks = new Float64Array(CACHED_BLOCKS).fill(-1);

  constructor(private readonly file: Scratch) {}

  add({ data, wireBytes, linkType, fcsBits = 0 }: Frame): number {
    const reference = this.file.size + this.filled;
    this.headerView.setUint32(0, data.length);
    this.headerView.setUint32(4, wireBytes);
    this.headerView.setUint32(8, linkType + fcsBits);
    this.append(this.header);
    this.append(data);
    return reference;
  }

  /** The frame's data is its own, and stays valid. */
  get(reference: number): Frame {
    if (this.filled > 0) this.flush();
    this.copyOut(this.header, reference);
    const length = this.headerView.getUint32(0);
    if (length > this.spare.length) this.spare = new Uint8Array(Math.max(length, BLOCK_BYTES));
    const data = this.spare.subarray(0, length);
    this.spare = this.spare.subarray(length);
    this.copyOut(data, reference + HEADER_BYTES);
    const field = this.headerView.getUint32(8);
    return { data, wireBytes: this.headerView.getUint32(4), linkType: linkTypeOf(field), fcsBits: fcsBitsOf(field) };
  }

  close(): void {
    this.file.close();
  }

  private append(bytes: Uint8Array): void {
    if (this.filled + bytes.length > PENDING_BYTES) this.flush();
    if (bytes.length > PENDING_BYTES) {
      this.file.write(bytes);
    } else {
      this.pending.set(bytes, this.filled);
      this.filled += bytes.length;
    }
  }

  private flush(): void {
    this.file.write(this.pending.subarray(0, this.filled));
    this.filled = 0;
    this.cachedBlocks.fill(-1);
  }

  private copyOut(target: Uint8Array, position: number): void {
    for (let done = 0; done < target.length; ) {
      const block = Math.floor((position + done) / BLOCK_BYTES);
      const slot = block % CACHED_BLOCKS;
      if (this.cachedBlocks[slot] !== block) {
        this.file.read(this.cache.subarray(slot * BLOCK_BYTES, (slot + 1) * BLOCK_BYTES), block * BLOCK_BYTES);
        this.cachedBlocks[slot] = block;
      }
      const within = position + done - block * BLOCK_BYTES;
      const count = Math.min(target.length - done, BLOCK_BYTES - within);
      const from = slot * BLOCK_BYTES + within;
      target.set(this.cache.subarray(from, from + count), done);
      done += count;
    }
  }
}

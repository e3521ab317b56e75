// The LZ4 frame format: doc/lz4_Frame_format.md in https://github.com/lz4/lz4.
import xxhash from 'xxhash-wasm';
import { InputError, type Warn } from '../../common/errors.js';
import { type ByteSource, fill } from '../byte-source.js';
import { viewOf } from '../capture/frame.js';
import { decodeBlock } from './lz4-block.js';
import { isSkippable, LZ4_LEGACY_MAGIC, LZ4_MAGIC } from './magic.js';

const Flag = { BlockChecksum: 0x10, ContentSize: 0x08, ContentChecksum: 0x04, Dictionary: 0x01 } as const;
/** How far back a match can reach. */
const WINDOW_BYTES = 1 << 16;
const LEGACY_BLOCK_BYTES = 8 * 2 ** 20;
/** A legacy block is compressed even where that makes it longer. */
const MOST_PACKED_BYTES = LEGACY_BLOCK_BYTES + 2 ** 16;

type Hashes = Awaited<ReturnType<typeof xxhash>>;

class CutOff extends Error {}

const damaged = (problem: string): InputError =>
  new InputError(`the lz4 data is damaged (${problem}); get a fresh copy of the file`);

class Lz4Reader {
  private packed = new Uint8Array(WINDOW_BYTES);
  private output = new Uint8Array(0);

  constructor(
    private readonly source: ByteSource,
    private readonly hashes: Hashes,
  ) {}

  async *frames(): AsyncGenerator<Uint8Array> {
    // A legacy frame has no end mark: block sizes follow each other until one is a magic number.
    let legacy = false;
    for (let count = await this.take(4); count > 0; count = await this.take(4)) {
      if (count < 4) throw new CutOff();
      const word = viewOf(this.packed).getUint32(0, true);
      if (legacy && word <= MOST_PACKED_BYTES) {
        const taken = await this.take(word);
        yield this.decode(taken, 0, LEGACY_BLOCK_BYTES);
        if (taken < word) throw new CutOff();
        continue;
      }
      legacy = word === LZ4_LEGACY_MAGIC;
      if (legacy) this.makeRoom(MOST_PACKED_BYTES);
      if (word === LZ4_MAGIC) yield* this.frame();
      else if (isSkippable(word)) await this.skip(await this.word());
      else if (!legacy) throw damaged('what follows a frame is not a frame');
    }
  }

  private async *frame(): AsyncGenerator<Uint8Array> {
    const { flags, blockBytes } = await this.descriptor();
    this.makeRoom(blockBytes);
    const content = flags & Flag.ContentChecksum ? this.hashes.create32() : undefined;
    let history = 0;
    for (let word = await this.word(); word !== 0; word = await this.word()) {
      const size = word & 0x7fffffff;
      if (size > blockBytes) throw damaged('a block is too long');
      const taken = await this.take(size);
      const checksum = flags & Flag.BlockChecksum ? this.hashes.h32Raw(this.packed.subarray(0, taken)) : undefined;
      const block = word === size ? this.decode(taken, history, blockBytes) : this.store(taken, history);
      content?.update(block);
      yield block;
      if (taken < size) throw new CutOff();
      if (checksum !== undefined) await this.check(checksum);
      const end = history + block.length;
      history = Math.min(end, WINDOW_BYTES);
      this.output.copyWithin(0, end - history, end);
    }
    if (content) await this.check(content.digest());
  }

  private async descriptor(): Promise<{ flags: number; blockBytes: number }> {
    const [flags, sizes] = await this.exactly(2);
    if (flags >> 6 !== 1 || ((sizes >> 4) & 7) < 4) throw damaged('a frame is of no known version');
    if (flags & Flag.Dictionary)
      throw new InputError('the lz4 data needs a dictionary; unpack it first with lz4 -d -D');
    const rest = await this.exactly(flags & Flag.ContentSize ? 9 : 1);
    const checksum = this.hashes.h32Raw(Uint8Array.of(flags, sizes, ...rest.subarray(0, -1)));
    if (((checksum >> 8) & 255) !== rest.at(-1)) throw damaged('wrong checksum');
    return { flags, blockBytes: 2 ** (8 + 2 * ((sizes >> 4) & 7)) };
  }

  private makeRoom(blockBytes: number): void {
    if (this.output.length >= WINDOW_BYTES + blockBytes) return;
    this.packed = new Uint8Array(blockBytes);
    this.output = new Uint8Array(WINDOW_BYTES + blockBytes);
  }

  private decode(size: number, start: number, most: number): Uint8Array {
    const end = decodeBlock(this.packed.subarray(0, size), this.output.subarray(0, start + most), start);
    if (end < 0) throw damaged('a block cannot be decoded');
    return this.output.subarray(start, end);
  }

  private store(size: number, start: number): Uint8Array {
    this.output.set(this.packed.subarray(0, size), start);
    return this.output.subarray(start, start + size);
  }

  private async check(checksum: number): Promise<void> {
    if ((await this.word()) !== checksum >>> 0) throw damaged('wrong checksum');
  }

  private async skip(size: number): Promise<void> {
    for (let left = size; left > 0; left -= WINDOW_BYTES) await this.exactly(Math.min(left, WINDOW_BYTES));
  }

  private async word(): Promise<number> {
    return viewOf(await this.exactly(4)).getUint32(0, true);
  }

  private async exactly(size: number): Promise<Uint8Array> {
    if ((await this.take(size)) < size) throw new CutOff();
    return this.packed.subarray(0, size);
  }

  private take(size: number): Promise<number> {
    return fill(this.source, this.packed.subarray(0, size));
  }
}

export async function* unpack(source: ByteSource, warnOfCut: Warn): AsyncGenerator<Uint8Array> {
  try {
    yield* new Lz4Reader(source, await xxhash()).frames();
  } catch (error) {
    if (!(error instanceof CutOff)) throw error;
    warnOfCut('the lz4 data is cut off; it is used up to the cut');
  }
}

import { InputError, type Warn } from '../../common/errors.js';
import { counted, formatBytes, formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import type { ByteSource } from '../byte-source.js';
import type { FrameSink } from './frame.js';

/** Small enough to stay in the processor's cache between being read and being parsed. */
const CHUNK_BYTES = 1 << 18;

/** What the capture formats share: a series of records, parsed in place from one reused buffer. */
export abstract class RecordParser {
  /** Whole packets so far. */
  protected packets = 0;
  private bufferPosition = 0;
  private disagreements = 0;
  private firstDisagreement = 0;

  constructor(
    protected readonly sink: FrameSink,
    protected readonly warn: Warn,
  ) {}

  /** Parses the whole records in `view` before `end`, and returns the offset of the first that is not whole. */
  protected abstract parse(view: DataView, end: number): number;

  async read(source: ByteSource): Promise<void> {
    let buffer = new Uint8Array(CHUNK_BYTES);
    let view = new DataView(buffer.buffer);
    let filled = 0;
    for (;;) {
      const count = await source.read(buffer.subarray(filled));
      if (count === 0) break;
      filled += count;
      const used = this.parse(view, filled);
      if (used > 0) buffer.copyWithin(0, used, filled);
      filled -= used;
      this.bufferPosition += used;
      if (filled === buffer.length) {
        const larger = new Uint8Array(2 * filled);
        larger.set(buffer);
        buffer = larger;
        view = new DataView(buffer.buffer);
      }
    }
    this.finish(filled);
  }

  protected finish(bytesLeft: number): void {
    if (bytesLeft > 0 && this.bufferPosition === 0) {
      throw new InputError('the capture is cut off inside its file header; get a whole copy');
    }
    if (bytesLeft > 0) {
      this.warn(
        `the capture is cut off in the record at byte ${formatCount(this.bufferPosition)}; ` +
          `it is used up to the cut (${counted(this.packets, 'packet')})`,
      );
    }
    if (this.disagreements > 0) {
      this.warn(
        `the lengths disagree in ${counted(this.disagreements, 'record')} (first in packet ${this.firstDisagreement}): ` +
          'the original length is below the captured length, which is used instead',
      );
    }
  }

  /** The size on the wire of the packet whose record is at `offset`, given the lengths that the record states. */
  protected wireLength(offset: number, captured: number, original: number): number {
    if (original > LIMITS.packetBytes) throw this.tooLong(offset, original);
    if (original >= captured) return original;
    if (this.disagreements++ === 0) this.firstDisagreement = this.packets + 1;
    return captured;
  }

  protected tooLong(offset: number, length: number): InputError {
    const limit = `${LIMITS.packetBytes / 2 ** 20} MiB`;
    return this.damaged(offset, `a record states a length of ${formatBytes(length)}, above the limit of ${limit}`);
  }

  protected damaged(offset: number, problem: string): InputError {
    const position = this.bufferPosition + offset;
    const cure = this.packets > 0 ? `keep the part before it with: head -c ${position}` : 'get a fresh copy';
    // Some old variants of pcap have longer record headers under the same magic number.
    const hint = this.packets <= 2 ? '. If Wireshark opens it, convert it with: editcap -F pcapng' : '';
    return new InputError(
      `byte ${formatCount(position)}, after ${counted(this.packets, 'packet')}: ${problem}; the capture is damaged, so ${cure}${hint}`,
    );
  }
}

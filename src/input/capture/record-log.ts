import { InputError, type Warn } from '../../common/errors.js';
import { counted, formatBytes, formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';

/** Where the reading of one input has got to, and what was odd about its records. */
export class RecordLog {
  /** Whole packets so far. */
  packets = 0;
  /** Of the buffer that offsets count from. */
  bufferPosition = 0;
  overfullStamps = 0;
  /** Records that hold more than their file's snap length, and that length. */
  beyondSnapLength = 0;
  snapLength = 0;
  private disagreements = 0;
  private firstDisagreement = 0;

  reportCut(warn: Warn): void {
    if (this.bufferPosition === 0)
      throw new InputError('the capture is cut off inside its file header; get a whole copy');
    warn(
      `the capture is cut off in the record at byte ${formatCount(this.bufferPosition)}; ` +
        `it is used up to the cut (${counted(this.packets, 'packet')})`,
    );
  }

  report(warn: Warn): void {
    if (this.disagreements > 0) {
      warn(
        `the lengths disagree in ${counted(this.disagreements, 'record')} (first in packet ${this.firstDisagreement}): ` +
          'the original length is below the captured length, which is used instead',
      );
    }
    if (this.beyondSnapLength > 0) {
      warn(
        `the lengths disagree in ${counted(this.beyondSnapLength, 'record')}: more was captured than the file's snap ` +
          `length of ${this.snapLength}; if the capture is damaged, packets may be missing`,
      );
    }
    if (this.overfullStamps === 0) return;
    warn(
      `the fraction in ${counted(this.overfullStamps, 'timestamp')} is a second or more, and is carried into the ` +
        'seconds; the capture may be damaged, or hold nanoseconds under a header that says microseconds',
    );
  }

  /** The size on the wire of the packet whose record is at `offset`, given the lengths that the record states. */
  wireLength(offset: number, captured: number, original: number): number {
    if (original > LIMITS.packetBytes) throw this.tooLong(offset, original);
    if (original >= captured) return original;
    if (this.disagreements++ === 0) this.firstDisagreement = this.packets + 1;
    return captured;
  }

  tooLong(offset: number, length: number): InputError {
    const limit = `${LIMITS.packetBytes / 2 ** 20} MiB`;
    return this.damaged(offset, `a record states a length of ${formatBytes(length)}, above the limit of ${limit}`);
  }

  damaged(offset: number, problem: string): InputError {
    const position = this.bufferPosition + offset;
    const cure = this.packets > 0 ? `keep the part before it with: head -c ${position}` : 'get a fresh copy';
    // Some old variants of pcap have longer record headers under the same magic number.
    const hint = this.packets <= 2 ? '. If Wireshark opens it, convert it with: editcap -F pcapng' : '';
    return new InputError(
      `byte ${formatCount(position)}, after ${counted(this.packets, 'packet')}: ${problem}; the capture is damaged, so ${cure}${hint}`,
    );
  }
}

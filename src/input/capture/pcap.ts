// The pcap format: draft-ietf-opsawg-pcap.
import { counted } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { RecordParser } from './record-parser.js';

export const MICROSECOND_MAGIC = 0xa1b2c3d4;
const NANOSECOND_MAGIC = 0xa1b23c4d;
/** Alexey Kuznetzov's variant, which some routers still write, has 8 more bytes in each record header. */
const MODIFIED_MAGIC = 0xa1b2cd34;
const FILE_HEADER_BYTES = 24;

export class PcapParser extends RecordParser {
  private littleEndian = true;
  private nanosPerTick = 1000;
  /** 0 until the file header is read. */
  private recordHeaderBytes = 0;
  private snapLength = 0;
  private linkType = 0;
  private overfullStamps = 0;
  private beyondSnapLength = 0;

  protected parse(view: DataView, end: number): number {
    if (this.recordHeaderBytes > 0) return this.parseRecords(view, 0, end);
    if (end < FILE_HEADER_BYTES) return 0;
    this.parseFileHeader(view);
    return this.parseRecords(view, FILE_HEADER_BYTES, end);
  }

  private parseFileHeader(view: DataView): void {
    const little = view.getUint8(0) !== 0xa1;
    const magic = view.getUint32(0, little);
    const version = view.getUint16(4, little);
    if (version !== 2) throw this.damaged(4, `pcap has no version ${version}`);
    this.littleEndian = little;
    this.nanosPerTick = magic === NANOSECOND_MAGIC ? 1 : 1000;
    this.recordHeaderBytes = magic === MODIFIED_MAGIC ? 24 : 16;
    this.snapLength = Math.min(view.getUint32(16, little) || Infinity, LIMITS.packetBytes);
    // The upper bits describe the frame check sequence.
    this.linkType = view.getUint32(20, little) & 0xffff;
  }

  private parseRecords(view: DataView, start: number, end: number): number {
    const { littleEndian: little, recordHeaderBytes, nanosPerTick, linkType, snapLength, sink } = this;
    let offset = start;
    while (offset + recordHeaderBytes <= end) {
      const captured = view.getUint32(offset + 8, little);
      const original = view.getUint32(offset + 12, little);
      if (captured > snapLength) this.checkCapturedLength(offset, captured, original);
      const data = offset + recordHeaderBytes;
      if (data + captured > end) break;
      if (captured > snapLength) this.beyondSnapLength++;
      let seconds = view.getUint32(offset, little);
      let nanos = view.getUint32(offset + 4, little) * nanosPerTick;
      if (nanos >= 1e9) {
        this.overfullStamps++;
        seconds = (seconds + Math.floor(nanos / 1e9)) >>> 0;
        nanos %= 1e9;
      }
      sink.packet(view, data, captured, this.wireLength(offset, captured, original), linkType, seconds, nanos);
      this.packets++;
      offset = data + captured;
    }
    return offset;
  }

  /** Nothing else marks where the next record starts, so a captured length that cannot be right ends the reading. */
  private checkCapturedLength(offset: number, captured: number, original: number): void {
    if (captured > LIMITS.packetBytes) throw this.tooLong(offset, captured);
    if (captured > original) {
      throw this.damaged(offset, `a captured length of ${captured} exceeds both the original and the snap length`);
    }
  }

  protected override finish(bytesLeft: number): void {
    super.finish(bytesLeft);
    if (this.beyondSnapLength > 0) {
      this.warn(
        `the lengths disagree in ${counted(this.beyondSnapLength, 'record')}: more was captured than the file's snap ` +
          `length of ${this.snapLength}; if the capture is damaged, packets may be missing`,
      );
    }
    if (this.overfullStamps === 0) return;
    this.warn(
      `the fraction in ${counted(this.overfullStamps, 'timestamp')} is a second or more, and is carried into the ` +
        'seconds; the capture may be damaged, or hold nanoseconds under a header that says microseconds',
    );
  }
}

// The pcap format: draft-ietf-opsawg-pcap.
import { LIMITS } from '../../common/limits.js';
import type { Device, FrameSink } from './frame.js';
import { fcsBitsOf, linkTypeOf } from './link-types.js';
import { hasPcapMagic, MODIFIED_MAGIC, NANOSECOND_MAGIC, SECTION_MAGIC, startsPcap, startsPcapng } from './magic.js';
import type { RecordLog } from './record-log.js';

const FILE_HEADER_BYTES = 24;

export class PcapParser {
  foreign = false;
  private atFileHeader = true;
  private littleEndian = true;
  private nanosPerTick = 1000;
  private recordHeaderBytes = 0;
  private snapLength = 0;
  /** Those of the last record, as a signed word. */
  private lastSeconds = 0;
  private device: Device = { index: 0, linkType: 0, fcsBits: 0 };

  constructor(
    private readonly sink: FrameSink,
    private readonly log: RecordLog,
  ) {}

  parse(view: DataView, start: number, end: number): number {
    let offset = this.atFileHeader ? start : this.parseRecords(view, start, end);
    while (this.atFileHeader && offset + FILE_HEADER_BYTES <= end) {
      this.parseFileHeader(view, offset);
      offset = this.parseRecords(view, offset + FILE_HEADER_BYTES, end);
    }
    return offset;
  }

  private parseFileHeader(view: DataView, offset: number): void {
    const little = view.getUint8(offset) !== 0xa1;
    const magic = view.getUint32(offset, little);
    const version = view.getUint16(offset + 4, little);
    if (version !== 2) throw this.log.damaged(offset + 4, `pcap has no version ${version}`);
    const field = view.getUint32(offset + 20, little);
    this.atFileHeader = false;
    this.littleEndian = little;
    this.nanosPerTick = magic === NANOSECOND_MAGIC ? 1 : 1000;
    this.recordHeaderBytes = magic === MODIFIED_MAGIC ? 24 : 16;
    this.snapLength = Math.min(view.getUint32(offset + 16, little) || Infinity, LIMITS.packetBytes);
    this.device = { index: 0, linkType: linkTypeOf(field), fcsBits: fcsBitsOf(field) };
    this.sink.section();
    this.sink.describe(this.device);
  }

  private parseRecords(view: DataView, start: number, end: number): number {
    const { littleEndian: little, recordHeaderBytes, nanosPerTick, device, snapLength, sink, log } = this;
    let offset = start;
    while (offset + recordHeaderBytes <= end) {
      let seconds = view.getUint32(offset, little);
      // A file that was joined on has its magic number here, so one look a second finds it.
      if ((seconds | 0) !== this.lastSeconds && this.meetsFile(view, offset)) break;
      const captured = view.getUint32(offset + 8, little);
      const original = view.getUint32(offset + 12, little);
      if (captured > snapLength) this.checkCapturedLength(offset, captured, original);
      const data = offset + recordHeaderBytes;
      if (data + captured > end) break;
      if (captured > snapLength) {
        log.beyondSnapLength++;
        log.snapLength = snapLength;
      }
      let nanos = view.getUint32(offset + 4, little) * nanosPerTick;
      if (nanos >= 1e9) {
        log.overfullStamps++;
        seconds = (seconds + Math.floor(nanos / 1e9)) >>> 0;
        nanos %= 1e9;
      }
      sink.packet(view, data, captured, log.wireLength(offset, captured, original), device, seconds, nanos);
      log.packets++;
      offset = data + captured;
    }
    return offset;
  }

  private meetsFile(view: DataView, offset: number): boolean {
    this.atFileHeader = startsPcap(view, offset);
    this.foreign = startsPcapng(view, offset);
    // A stamp that equals a magic number must not hide a file that follows it.
    const lookalike = hasPcapMagic(view, offset) || view.getUint32(offset) === SECTION_MAGIC;
    this.lastSeconds = lookalike ? 0 : view.getInt32(offset, this.littleEndian);
    return this.atFileHeader || this.foreign;
  }

  /** Nothing else marks where the next record starts, so a captured length that cannot be right ends the reading. */
  private checkCapturedLength(offset: number, captured: number, original: number): void {
    if (captured > LIMITS.packetBytes) throw this.log.tooLong(offset, captured);
    if (captured > original) {
      throw this.log.damaged(offset, `a captured length of ${captured} exceeds both the original and the snap length`);
    }
  }
}

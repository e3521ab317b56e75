import type { Warn } from '../../common/errors.js';
import type { ByteSource } from '../byte-source.js';
import type { FrameSink } from './frame.js';
import { PcapParser } from './pcap.js';
import { PcapngParser } from './pcapng.js';
import { RecordLog } from './record-log.js';

/** Small enough to stay in the processor's cache between being read and being parsed. */
const CHUNK_BYTES = 1 << 18;

export interface RecordParser {
  /** Set when `parse` stopped at a file of the other format, which was joined on. */
  readonly foreign: boolean;
  /** Parses the whole records from `start` to `end`, and returns the offset of the first that it left. */
  parse(view: DataView, start: number, end: number): number;
}

/** Reads a capture, and any that were joined to it with cat, parsing the records in place from one reused buffer. */
export async function readRecords(
  source: ByteSource,
  format: 'pcap' | 'pcapng',
  sink: FrameSink,
  warn: Warn,
  warnOfCut: Warn,
): Promise<void> {
  const log = new RecordLog();
  const parserOf = (pcap: boolean): RecordParser => new (pcap ? PcapParser : PcapngParser)(sink, log);
  let parser = parserOf(format === 'pcap');
  let buffer = new Uint8Array(CHUNK_BYTES);
  let view = new DataView(buffer.buffer);
  let filled = 0;
  for (;;) {
    const count = await source.read(buffer.subarray(filled));
    if (count === 0) break;
    filled += count;
    let used = parser.parse(view, 0, filled);
    while (parser.foreign) {
      parser = parserOf(parser instanceof PcapngParser);
      used = parser.parse(view, used, filled);
    }
    if (used > 0) buffer.copyWithin(0, used, filled);
    filled -= used;
    log.bufferPosition += used;
    if (filled === buffer.length) {
      const larger = new Uint8Array(2 * filled);
      larger.set(buffer);
      buffer = larger;
      view = new DataView(buffer.buffer);
    }
  }
  if (filled > 0) log.reportCut(warnOfCut);
  log.report(warn);
}

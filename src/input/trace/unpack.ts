import { InputError, type Warn } from '../../common/errors.js';
import { type ByteSource, fromChunks, peek } from '../byte-source.js';
import { type Compression, conversionAdvice, identify } from '../capture/formats.js';
import { afterSkippable } from '../compression/magic.js';
import { findCsvHeader, headLines } from '../csv/header.js';
import type { Platform, Unpack } from '../platform.js';

const MOST_LAYERS = 2;
/** The longest signature of a format that is read. */
const SIGNATURE_BYTES = 12;

export interface Content {
  /** Undefined for text, and for what is not recognised. */
  format: 'pcap' | 'pcapng' | undefined;
  head: Uint8Array;
  source: ByteSource;
}

/** Whether more bytes would say nothing new, so that a slow pipe need not be waited for. */
function showsFormat(head: Uint8Array): boolean {
  const format = identify(head);
  if (format) return typeof format === 'string' && afterSkippable(head).length >= SIGNATURE_BYTES;
  const columns = findCsvHeader(headLines(head).slice(0, -1))?.columns;
  return columns?.time !== undefined && columns.bytes !== undefined;
}

async function unpackerOf(compression: Compression, platform: Platform): Promise<Unpack | undefined> {
  if (compression === 'zstd') return (await import('../compression/zstd.js')).unpack;
  return compression === 'lz4' ? (await import('../compression/lz4.js')).unpack : platform.gunzip;
}

/** What an input holds under any compression. Each decompressor is added to `opened`, to be ended by the caller. */
export async function contentOf(
  input: ByteSource,
  path: string,
  platform: Platform,
  warnOfCut: Warn,
  opened: AsyncGenerator[],
): Promise<Content> {
  let { head, source } = await peek(input, showsFormat);
  for (;;) {
    const format = identify(head);
    if (typeof format === 'object') throw new InputError(conversionAdvice(format, path));
    if (format === undefined || format === 'pcap' || format === 'pcapng') return { format, head, source };
    if (opened.length === MOST_LAYERS) {
      throw new InputError(`it is compressed over and over; unpack it first with ${format} -d`);
    }
    const unpack = await unpackerOf(format, platform);
    if (!unpack) throw new InputError(`it is compressed; unpack it first with ${format} -d`);
    const chunks = unpack(source, warnOfCut);
    opened.push(chunks);
    ({ head, source } = await peek(fromChunks(chunks), showsFormat));
  }
}

// The first pass: an input of any kind goes into a recording, in the order in which it comes.

import { InputError } from '../../common/errors.js';
import { detectEncoding } from '../../common/text.js';
import { type ByteSource, peek } from '../byte-source.js';
import { conversionAdvice, identify } from '../capture/formats.js';
import { PcapParser } from '../capture/pcap.js';
import { PcapngParser } from '../capture/pcapng.js';
import { findCsvHeader, headLines, lacksHeader } from '../csv/header.js';
import type { Input } from '../platform.js';
import { CaptureIntake } from './capture-intake.js';
import { Recording } from './recording.js';
import { Spool } from './spool.js';
import type { ScanOptions, Trace } from './trace.js';

export interface Reading {
  format: Trace['format'];
  recording: Recording;
  keyName(key: number): string;
  /** What to add to the recorded times, to get wall-clock times. */
  baseSeconds: number;
  capture?: CaptureIntake;
}

/** Holds what has to be closed if the scan fails, or when the trace is closed. */
export type Resources = { close(): void }[];

const MOST_GZIP_LAYERS = 2;
const SCENARIO_KEY = /^[\s{]*"?(link|flows)"?\s*:/;

/** The keys that exist whether or not any packet has them: the rules, and "other" unless flows get their own. */
export function fixedKeys({ rules, flowBy }: ScanOptions): number {
  return rules.length + (flowBy ? 0 : 1);
}

async function readCsv(
  head: Uint8Array,
  source: ByteSource,
  options: ScanOptions,
  resources: Resources,
): Promise<Reading> {
  const lines = headLines(head);
  const header = findCsvHeader(lines);
  if (head.length === 0) throw new InputError('it is empty; give a pcap, a pcapng or a packet CSV');
  if (!header && lacksHeader(lines)) throw new InputError('line 1: the CSV has no header; add one: time,flow,bytes');
  if (!header && lines.some((line) => SCENARIO_KEY.test(line))) {
    throw new InputError('this is a scenario, not a capture; give its file name to "fairlink run"');
  }
  if (!header) {
    throw new InputError(
      'this is not a capture (pcap or pcapng), nor a packet CSV with the header time,flow,bytes; ' +
        'if Wireshark opens it, convert it first with: editcap -F pcapng',
    );
  }
  const { CsvIntake } = await import('../csv/intake.js');
  const recording = new Recording(new Spool(options.platform, false), fixedKeys(options));
  resources.push(recording.spool);
  const intake = new CsvIntake(recording, header, options);
  await intake.read(source, detectEncoding(head), options.warn);
  return { format: 'csv', recording, keyName: (key) => intake.flows.name(key), baseSeconds: intake.baseSeconds };
}

export async function readInput(input: Input, options: ScanOptions, resources: Resources): Promise<Reading> {
  const { platform, warn } = options;
  let { head, source } = await peek(input);
  for (let layers = 0; platform.gunzip && layers < MOST_GZIP_LAYERS && identify(head) === 'gzip'; layers++) {
    ({ head, source } = await peek(platform.gunzip(source, warn)));
  }
  const format = identify(head);
  if (format === undefined) return readCsv(head, source, options, resources);
  if (format === 'gzip') throw new InputError('it is gzipped over and over; unpack it first with gzip -d');
  if (typeof format === 'object') throw new InputError(conversionAdvice(format, input.path));
  const recording = new Recording(new Spool(platform, options.keepFrames ?? false), fixedKeys(options));
  const capture = new CaptureIntake(recording, options);
  resources.push(recording.spool, ...(capture.frames ? [capture.frames] : []));
  await new (format === 'pcap' ? PcapParser : PcapngParser)(capture, warn).read(source);
  return { format, recording, keyName: (key) => capture.classifier.name(key), baseSeconds: 0, capture };
}

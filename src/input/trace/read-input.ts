// The first pass: inputs of any kind go into one recording, in the order in which they come.

import { InputError, type Warn } from '../../common/errors.js';
import { printable } from '../../common/format.js';
import { detectEncoding } from '../../common/text.js';
import { fromChunks } from '../byte-source.js';
import { readRecords } from '../capture/reader.js';
import { type CsvHeader, findCsvHeader, headLines, lacksHeader } from '../csv/header.js';
import type { CsvIntake } from '../csv/intake.js';
import { type Input, isStandardInput, type OpenInput } from '../platform.js';
import { CaptureIntake } from './capture-intake.js';
import { EVERY_RECORD } from './interfaces.js';
import { DurationWatch, Pipe, wholeLines } from './pipe.js';
import { fixedKeys, Recording } from './recording.js';
import { Spool } from './spool.js';
import { DEFAULT_WINDOW_NS } from './stamp-repair.js';
import type { ScanOptions, Trace } from './trace.js';
import { type Content, contentOf } from './unpack.js';
import { placed, type Warnings } from './warnings.js';

const SCENARIO_KEY = /^[\s{]*"?(link|flows)"?\s*:/;
/** A pipe cannot be read again if a second interface turns up, so this many of its records are watched in any case. */
const WATCHED_IN_A_PIPE = 1 << 16;
const SILENCE_MS = 5000;

function csvHeaderOf(head: Uint8Array): CsvHeader {
  const lines = headLines(head);
  const header = findCsvHeader(lines);
  if (header) return header;
  if (lacksHeader(lines)) throw new InputError('line 1: the CSV has no header; add one: time,flow,bytes');
  if (lines.some((line) => SCENARIO_KEY.test(line))) {
    throw new InputError('this is a scenario, not a capture; give its file name to "fairlink run"');
  }
  throw new InputError(
    'this is not a capture (pcap or pcapng), nor a packet CSV with the header time,flow,bytes; ' +
      'if Wireshark opens it, convert it first with: editcap -F pcapng',
  );
}

export class Reading {
  format: Trace['format'] | undefined;
  recording: Recording;
  capture: CaptureIntake | undefined;
  csv: CsvIntake | undefined;
  readonly files: { path: string; isFile: boolean; sha256?: () => string | undefined }[] = [];

  /** With `watchAll`, every record is looked at for copies, even where there seems to be one interface only. */
  constructor(
    private readonly inputs: readonly OpenInput[],
    private readonly options: ScanOptions,
    readonly warnings: Warnings,
    private readonly watchAll: boolean,
  ) {
    this.recording = new Recording(new Spool(options.platform, options.keepFrames ?? false), fixedKeys(options));
  }

  /** How messages name the inputs as a whole. */
  get place(): string {
    const others = this.files.length - 1;
    return placeOf(this.files[0].path) + (others > 0 ? ` and ${others} more` : '');
  }

  async readAll(): Promise<void> {
    for (const open of this.inputs) {
      const input = await open();
      const place = placeOf(input.path);
      try {
        await this.read(input, this.warnings.about(place));
      } catch (error) {
        throw placed(error, place);
      } finally {
        input.close?.();
      }
    }
  }

  close(): void {
    this.recording.spool.close();
    this.capture?.close();
  }

  private async read(input: Input, warn: Warn): Promise<void> {
    const { path, isFile = false } = input;
    if (isStandardInput(path) && this.files.some((file) => isStandardInput(file.path))) {
      throw new InputError('it can be read only once; give "-" once');
    }
    const pipe = isFile ? undefined : new Pipe(input, this.options.signal);
    const warnOfCut: Warn = (message) => pipe?.stopped || warn(message);
    const decompressors: AsyncGenerator[] = [];
    const patience = pipe && this.warnIfSilent(path);
    try {
      const content = await contentOf(pipe ?? input, path, this.options.platform, warnOfCut, decompressors);
      if (content.format) await this.readCapture(content, content.format, pipe, warn, warnOfCut);
      else if (content.head.length > 0) await this.readCsv(content, pipe, warn);
      else if (this.inputs.length > 1) warn('it is empty, and is left out');
      else if (pipe?.interrupted) throw new InputError('interrupted before anything came');
      else throw new InputError('it is empty; give a pcap, a pcapng or a packet CSV');
    } finally {
      clearTimeout(patience);
      pipe?.close();
      for (const chunks of decompressors) await chunks.return(undefined);
    }
    if (pipe?.interrupted) warn('interrupted; the results are for the packets that had come');
    this.files.push({ path, isFile, sha256: pipe?.stopped ? undefined : await input.finish?.() });
  }

  private async readCapture(
    { source }: Content,
    format: 'pcap' | 'pcapng',
    pipe: Pipe | undefined,
    warn: Warn,
    warnOfCut: Warn,
  ): Promise<void> {
    this.format ??= format;
    this.capture ??= new CaptureIntake(this.recording, this.options);
    const watchAll = this.watchAll || (pipe && this.inputs.length > 1);
    this.capture.beginFile(warn, watchAll ? Infinity : pipe ? WATCHED_IN_A_PIPE : 0);
    this.watchDuration(pipe);
    await readRecords(source, format, this.capture, warn, warnOfCut);
    this.capture.endFile();
  }

  private async readCsv({ head, source }: Content, pipe: Pipe | undefined, warn: Warn): Promise<void> {
    const { options } = this;
    const header = csvHeaderOf(head);
    if (this.inputs.length > 1) {
      throw new InputError(
        'a packet CSV cannot be merged with other inputs; give it alone, or join CSVs of the same columns with cat',
      );
    }
    if ((options.interface ?? EVERY_RECORD) !== EVERY_RECORD) {
      throw new InputError('a packet CSV has no interfaces; leave out --interface');
    }
    const { CsvIntake } = await import('../csv/intake.js');
    this.format = 'csv';
    this.recording = new Recording(new Spool(options.platform, false), fixedKeys(options));
    this.csv = new CsvIntake(this.recording, header, { ...options, warn });
    this.watchDuration(pipe);
    await this.csv.read(pipe ? fromChunks(wholeLines(source, pipe)) : source, detectEncoding(head), warn);
  }

  /** A duration counts from the first packet, so a filter that matches nothing would look like a hang. */
  private warnIfSilent(path: string): ReturnType<typeof setTimeout> | undefined {
    const { durationNs, warn } = this.options;
    if (durationNs === undefined) return undefined;
    const message = `${placeOf(path)}: no packet has come yet, and the duration counts from the first; give tcpdump -U, or stop with Ctrl-C`;
    return setTimeout(() => this.recording.spool.length === 0 && warn(message), SILENCE_MS);
  }

  private watchDuration(pipe: Pipe | undefined): void {
    const { durationNs, reorderWindowNs = DEFAULT_WINDOW_NS } = this.options;
    if (durationNs === undefined) return;
    const baseSeconds = (): number => this.csv?.baseSeconds ?? 0;
    pipe?.watch(new DurationWatch(this.recording.spool, durationNs, reorderWindowNs, !this.csv, baseSeconds));
  }
}

function placeOf(path: string): string {
  return isStandardInput(path) ? 'standard input' : printable(path);
}

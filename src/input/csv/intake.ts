import { InputError, type Warn } from '../../common/errors.js';
import { counted } from '../../common/format.js';
import type { TextEncoding } from '../../common/text.js';
import { NO_FRAME } from '../../engine/link/arrivals.js';
import type { ByteSource } from '../byte-source.js';
import { LAST_SECOND } from '../capture/frame.js';
import type { Recording } from '../trace/recording.js';
import type { ScanOptions } from '../trace/trace.js';
import { rejoinDates } from './clock-times.js';
import { FlowRowCheck, refuseFlowTitles } from './flow-records.js';
import type { Column, CsvHeader } from './header.js';
import { NamedFlows, type Row, type RowFlows } from './named-flows.js';
import { readRows } from './rows.js';
import { CsvValues } from './values.js';
import { DissectedFlows } from './wireshark-flows.js';

/** Not a spreadsheet's #N/A or ####, which stand for a value that is lost. */
const COMMENT = /^#+\s+\S/;
/** These are in one column for every row. The others may be in any of several, such as for IPv4 and for IPv6. */
const SINGLE = new Set<Column>(['time', 'flow', 'bytes', 'scheduler']);
const TOTAL = /^\s*(grand )?(totals?|sum)\b/i;

function checkColumns({ columns, titles, line }: CsvHeader): void {
  const hasFlow = columns.flow || (columns.source && columns.destination);
  const missing = [columns.time ? '' : 'time', hasFlow ? '' : 'flow', columns.bytes ? '' : 'bytes'].filter(Boolean);
  if (missing.length > 0) {
    refuseFlowTitles(titles, line);
    throw new InputError(
      `line ${line}: the header has no ${missing.join(' or ')} column; a packet CSV needs time,flow,bytes ` +
        "or Wireshark's Time, Source, Destination and Length (tshark's frame.time_epoch, ip.src, ip.dst and frame.len)",
    );
  }
  for (const [first, second] of [columns.time ?? [], columns.flow ?? [], columns.bytes ?? []]) {
    if (second === undefined || titles[first].toLowerCase() !== titles[second].toLowerCase()) continue;
    throw new InputError(`line ${line}: two columns are titled "${titles[first]}"; remove or rename one`);
  }
}

/** Records the rows of a packet CSV. */
export class CsvIntake {
  readonly flows: RowFlows;
  /** What to add to a recorded time. Times may be negative, so the first row is put in the middle of the range. */
  baseSeconds = 0;
  private readonly values: CsvValues;
  private readonly flowRows: FlowRowCheck;
  private cells: string[] = [];
  private headerCells: string[] | undefined;
  private scheduler: string | undefined;
  private bytesSoFar = 0;

  constructor(
    private readonly recording: Recording,
    private readonly header: CsvHeader,
    private readonly options: ScanOptions,
  ) {
    checkColumns(header);
    this.flows = header.columns.flow ? new NamedFlows(options) : new DissectedFlows(options, header);
    this.values = new CsvValues(header.delimiter, header.timeUnit ?? 9);
    this.flowRows = new FlowRowCheck(header.titles, header.columns.source !== undefined);
  }

  async read(source: ByteSource, encoding: TextEncoding, warn: Warn): Promise<void> {
    await readRows(source, encoding, this.header, (cells) => this.take(cells));
    this.values.finish();
    this.flows.report(warn);
    const { misplaced, largestPacket } = this.recording;
    if (misplaced > 0 && !this.header.columns.flow) {
      warn(
        `the time goes back in ${counted(misplaced, 'row')}, which are put in order; ` +
          'check that the Time column is not the time since the previous packet',
      );
    }
    if (largestPacket > (this.options.mtu ?? Infinity)) warn('--mtu splits no row: a CSV does not give header sizes');
    if (this.options.inner)
      warn('--inner has no effect on a CSV, whose rows go by the addresses or names that they show');
  }

  private readonly row: Row = (column) => {
    const positions = this.header.columns[column];
    if (!positions) return '';
    const position = SINGLE.has(column) ? positions[0] : positions.find((at) => this.cells[at]?.trim());
    return this.cells[position ?? -1]?.trim() ?? '';
  };

  private take(cells: string[]): void {
    this.headerCells ??= cells;
    // Files that were joined repeat their header.
    if (this.headerCells.every((title, i) => title === cells[i]?.replace('\ufeff', ''))) return;
    if (COMMENT.test(cells[0]) && (cells.length === 1 || this.header.columns.flow?.[0] !== 0)) return;
    this.cells = cells;
    const columns = this.headerCells.length;
    if (cells.length > columns) rejoinDates(cells);
    if (cells.length > columns && cells.slice(columns).some((cell) => cell.trim())) {
      throw new InputError(
        `the row has ${cells.length} cells, but the header has ${columns}; put quotation marks around a value that ` +
          'holds the separator, such as a number with a decimal comma (for tshark, -E quote=d)',
      );
    }
    // Each scheduler in a --packets file saw the same arrivals.
    this.scheduler ??= this.row('scheduler');
    if (this.row('scheduler') === this.scheduler) this.record();
  }

  private record(): void {
    const { row, recording } = this;
    const [time, size] = [row('time'), row('bytes')];
    if (Number(size) === this.bytesSoFar && recording.spool.length > 1 && this.cells.some((cell) => TOTAL.test(cell))) {
      this.options.warn('left out a row that holds the total of those above it');
      return;
    }
    this.flowRows.checkCounts(this.cells);
    if (!time || !size) throw new InputError(`the row has no ${time ? 'size' : 'time'}; complete it or remove it`);
    const { seconds, nanos } = this.values.time(time);
    if (recording.spool.length === 0) this.baseSeconds = seconds - 2 ** 31;
    const recorded = seconds - this.baseSeconds;
    if (Math.abs(seconds) > 2 * LAST_SECOND || recorded < 0 || recorded > LAST_SECOND) {
      throw new InputError(
        `the time "${time}" is too far from the others, or too large; if it is not in seconds, ` +
          'put its unit in the header, like time_ms or time_ns',
      );
    }
    this.flowRows.checkSize(Number(size));
    const bytes = this.values.bytes(size);
    this.bytesSoFar += bytes;
    recording.add(recorded, nanos, this.flows.keyOf(row, bytes), bytes, NO_FRAME);
  }
}

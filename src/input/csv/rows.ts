import { CsvError, parse } from 'csv-parse';
import { InputError } from '../../common/errors.js';
import type { TextEncoding } from '../../common/text.js';
import type { ByteSource } from '../byte-source.js';
import type { CsvHeader } from './header.js';

const LONGEST_ROW = 1 << 20;
const UNCLOSED = 'a quotation mark is not closed, or the row is too long; correct the row';

/** The text from the header's line on, with LF line ends, in pieces. */
async function* textOf(source: ByteSource, encoding: TextEncoding, headerLine: number): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding);
  const buffer = new Uint8Array(1 << 16);
  let linesToSkip = headerLine - 1;
  let afterReturn = false;
  for (let count = -1; count !== 0; ) {
    count = await source.read(buffer);
    const raw = decoder.decode(buffer.subarray(0, count), { stream: count > 0 });
    let text = (afterReturn ? raw.replace(/^\n/, '') : raw).replace(/\r\n?/g, '\n');
    if (raw) afterReturn = raw.endsWith('\r');
    for (; linesToSkip > 0 && text.includes('\n'); linesToSkip--) text = text.slice(text.indexOf('\n') + 1);
    if (linesToSkip === 0 && text) yield text;
  }
}

/** Calls `onRow` with the cells of each row that is not blank, from the header on. Its errors get the line number. */
export async function readRows(
  source: ByteSource,
  encoding: TextEncoding,
  header: CsvHeader,
  onRow: (cells: string[]) => void,
): Promise<void> {
  const parser = parse({
    delimiter: header.delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    ltrim: header.delimiter !== '\t',
    max_record_size: LONGEST_ROW,
  });
  const swallowsRow = (cell: string): boolean =>
    cell.startsWith('"') && cell.includes('\n') && cell.split(header.delimiter).length >= header.titles.length;
  let line = header.line;
  let failure: unknown;
  parser.on('data', (cells: string[]) => {
    if (failure) return;
    try {
      if (cells.some(swallowsRow)) throw new InputError(UNCLOSED);
      if (cells.some((cell) => cell.trim() !== '')) onRow(cells);
      line++;
      for (const cell of cells) if (cell.includes('\n')) line += cell.split('\n').length - 1;
    } catch (error) {
      failure = error;
    }
  });
  parser.on('error', (error) => {
    failure ??= error;
  });
  const closed = new Promise((resolve) => parser.on('end', resolve).on('error', resolve));
  for await (const text of textOf(source, encoding, header.line)) {
    await new Promise((resolve) => parser.write(text, resolve));
    if (failure || parser.destroyed) break;
  }
  parser.end();
  await closed;
  if (failure instanceof CsvError) throw new InputError(`line ${line}: ${UNCLOSED}`);
  if (failure) throw failure instanceof InputError ? new InputError(`line ${line}: ${failure.message}`) : failure;
}

// The one place where bytes become text, however an editor or spreadsheet saved them.
import { InputError } from './errors.js';

export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** The encoding shown by a byte-order mark, or by the zero bytes that UTF-16 puts beside ASCII. */
export function detectEncoding(head: Uint8Array): TextEncoding {
  const [a, b, c, d] = head;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return 'utf-16be';
  return 'utf-8';
}

/** A whole file as text, without its byte-order mark and with LF line ends. */
export function decodeText(bytes: Uint8Array, path: string): string {
  const encoding = detectEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\ufffd')[0].split('\n').length;
    throw new InputError(`${path}:${line}: this is not ${encoding.toUpperCase()} text; save the file as UTF-8`);
  }
}

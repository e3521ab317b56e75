import { identify } from './capture/formats.js';
import { findCsvHeader, headLines, lacksHeader } from './csv/header.js';

/** Whether a file with these first bytes is a capture, a packet CSV or no text at all, and so not a scenario. */
export function startsLikeTrace(head: Uint8Array): boolean {
  if (identify(head)) return true;
  const lines = headLines(head);
  return lines.some((line) => line.includes('\0')) || lacksHeader(lines) || findCsvHeader(lines) !== undefined;
}

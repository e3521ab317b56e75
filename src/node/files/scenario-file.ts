import { dirname, isAbsolute, relative } from 'node:path';
import { InputError } from '../../common/errors.js';
import { type Document, override, readDocument } from '../../scenario/document.js';
import { looksLikeTrace } from './sniff.js';

/** The scenario that a file holds, or, for a capture or packet CSV, the scenario of replaying just that. */
export function openScenario(path: string): Document {
  if (path !== '-' && !looksLikeTrace(path)) return readDocument(path);
  return { data: { capture: path }, place: () => path };
}

/** The scenario with `capture`, which is relative to the working directory, in place of its own. */
export function withCapture(document: Document, capture: string): Document {
  if (!document.file) throw new InputError(`--capture: ${document.place([])} is not a scenario file; name one first`);
  const path = capture === '-' || isAbsolute(capture) ? capture : relative(dirname(document.file), capture);
  return override(document, ['capture'], path, '--capture');
}

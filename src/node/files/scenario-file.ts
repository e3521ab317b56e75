import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { InputError } from '../../common/errors.js';
import { formatBytes } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { decodeText } from '../../common/text.js';
import { type Document, override, parseText } from '../../scenario/document.js';
import { onFile } from './file-errors.js';
import { looksLikeTrace } from './sniff.js';

/** Reads a YAML or JSON file. */
export function readDocument(file: string): Document {
  const bytes = readBounded(file);
  return {
    ...parseText(decodeText(bytes, file), file),
    sha256: createHash('sha256').update(bytes).digest('hex'),
    locate: (path) => (path === '-' || isAbsolute(path) ? path : join(dirname(file), path)),
  };
}

function readBounded(file: string): Buffer {
  const bytes = Buffer.allocUnsafe(LIMITS.documentBytes + 1);
  let length = 0;
  onFile('read', file, () => {
    const descriptor = openSync(file, 'r');
    try {
      for (let read = 1; read > 0; length += read) read = readSync(descriptor, bytes.subarray(length));
    } finally {
      closeSync(descriptor);
    }
  });
  if (length <= LIMITS.documentBytes) return bytes.subarray(0, length);
  throw new InputError(
    `${file}: this is no capture, and at over ${formatBytes(LIMITS.documentBytes)} too large for YAML or JSON; ` +
      'give long lists of packets as a CSV file with the columns time,flow,bytes',
  );
}

/** The scenario that a file holds, or, for a capture or packet CSV, the scenario of replaying just that. */
export function openScenario(path: string): Document {
  if (path !== '-' && !looksLikeTrace(path)) return readDocument(path);
  return { data: { capture: path }, place: () => path };
}

/** The scenario with `capture`, which is relative to the working directory, in place of its own. */
export function withCapture(document: Document, capture: string): Document {
  if (!document.file) throw new InputError(`--capture: ${document.place([])} is not a scenario file; name one first`);
  const path = capture === '-' || isAbsolute(capture) ? capture : relative(dirname(document.file), capture);
  return override(document, ['capture'], path, '--capture', true);
}

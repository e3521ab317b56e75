import { createHash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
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

/** The document with the means to read the traces that it names, each once. */
export function withFileAccess(document: Document): Document {
  const files = new Map<string, { text: string; sha256: string }>();
  const load = (path: string): { text: string; sha256: string } => {
    const bytes = onFile('read', path, () =>
      statSync(path).size > LIMITS.traceBytes ? undefined : readFileSync(path),
    );
    if (!bytes)
      throw new InputError(
        `${path}: a trace may have at most ${formatBytes(LIMITS.traceBytes)}; shorten it, as it repeats`,
      );
    const file = { text: decodeText(bytes, path), sha256: createHash('sha256').update(bytes).digest('hex') };
    files.set(path, file);
    return file;
  };
  return {
    ...document,
    read: (path) => (files.get(path) ?? load(path)).text,
    hashOf: (path) => files.get(path)?.sha256,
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

/** The scenario with `captures`, which are relative to the working directory, in place of its own. */
function withCaptures(document: Document, captures: readonly string[], origin: string): Document {
  const { file } = document;
  const paths = captures.map((path) =>
    !file || path === '-' || isAbsolute(path) ? path : relative(dirname(file), path),
  );
  return override(document, ['capture'], paths.length === 1 ? paths[0] : paths, origin, true);
}

/** The first of a command's inputs may be a scenario. The others, and `more`, are captures. */
export function openInputs([first, ...others]: readonly string[], more: readonly string[] = []): Document {
  const document = openScenario(first);
  const captures = [...(document.file ? [] : [first]), ...others, ...more];
  return others.length + more.length === 0
    ? document
    : withCaptures(document, captures, more.length > 0 ? '--capture' : first);
}

// Reads a result that --json or a sweep saved.

import { createReadStream } from 'node:fs';
import type * as z from 'zod';
import { InputError } from '../../common/errors.js';
import { formatBytes } from '../../common/format.js';
import { decodeText, detectEncoding } from '../../common/text.js';
import { RESULT_VERSION } from '../../common/version.js';
import type { StoredResult } from '../../report/chapter.js';
import { resultSchema } from '../../run/result.js';
import { sweepResultSchema } from '../../run/sweep-result.js';
import { pathText } from '../../scenario/document.js';
import { fileError } from './file-errors.js';

/** JSON.parse needs one string, and V8 has none much longer. */
const MOST_BYTES = 500e6;
const HEAD_BYTES = 4096;
const SAVE_ONE = 'save one with: fairlink run INPUT --json > result.json';

/** Refuses a capture or a scenario before all of it is read. */
function checkHead(head: Buffer, name: string): void {
  const text = new TextDecoder(detectEncoding(head)).decode(head.subarray(0, HEAD_BYTES), { stream: true }).trimStart();
  if (text !== '' && !text.startsWith('{')) throw new InputError(`${name}: this is not a JSON result; ${SAVE_ONE}`);
}

async function readBytes(path: string, name: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 1 << 20 })) {
      chunks.push(chunk);
      if (size < HEAD_BYTES && size + chunk.length >= 4) checkHead(Buffer.concat(chunks), name);
      size += chunk.length;
      if (size <= MOST_BYTES) continue;
      const cure = 'give --report to the run itself, or keep fewer flows with --top';
      throw new InputError(`${name}: a result of more than ${formatBytes(MOST_BYTES)} cannot be read back; ${cure}`);
    }
  } catch (error) {
    throw fileError(error, 'read', name);
  }
  return Buffer.concat(chunks);
}

function parseJson(text: string, name: string): unknown {
  if (text.trim() === '') throw new InputError(`${name}: this is empty; ${SAVE_ONE}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error);
    const position = Number(/at position (\d+)/.exec(reason)?.[1]);
    const line = Number.isNaN(position) ? '' : `:${text.slice(0, position).split('\n').length}`;
    const isCut = /end of JSON/.test(reason) || position >= text.trimEnd().length;
    const cause = isCut ? 'its JSON is cut short' : `it is not valid JSON (${reason.replace(/\s+/g, ' ')})`;
    throw new InputError(`${name}${line}: this result is damaged: ${cause}; save it again`);
  }
}

function schemaFor(data: unknown, name: string): z.ZodType<StoredResult> {
  const fields: Record<string, unknown> = typeof data === 'object' ? { ...data } : {};
  const { version, mode, runs, flows } = fields;
  if (version === undefined)
    throw new InputError(`${name}: this is not a result, for it has no "version"; ${SAVE_ONE}`);
  if (version !== RESULT_VERSION) {
    const shown = typeof version === 'object' ? 'value' : JSON.stringify(version).slice(0, 40);
    const cure = typeof version === 'number' && version > RESULT_VERSION ? 'upgrade fairlink' : 'save the result again';
    throw new InputError(
      `${name}: unknown result version ${shown}; this fairlink reads version ${RESULT_VERSION}, so ${cure}`,
    );
  }
  if (mode === 'plan')
    throw new InputError(`${name}: this is a plan; draw it with: fairlink plan INPUT --report plan.html`);
  if (flows && !runs) throw new InputError(`${name}: this lists flows, but has no runs to draw; ${SAVE_ONE}`);
  return mode === 'sweep' ? sweepResultSchema : resultSchema;
}

/** The result in a file, or on standard input for "-". */
export async function loadResult(path: string): Promise<StoredResult> {
  const name = path === '-' ? 'standard input' : path;
  return checkResult(parseJson(decodeText(await readBytes(path, name), name), name), name);
}

export function checkResult(data: unknown, name: string): StoredResult {
  const checked = schemaFor(data, name).safeParse(data, {
    error: ({ input }) => (input === undefined ? 'missing' : undefined),
  });
  if (checked.success) return checked.data;
  const [{ path: keys, message }] = checked.error.issues;
  const cause = message.replace(/^Invalid input: /, '').replace(/^[A-Z]/, (first) => first.toLowerCase());
  throw new InputError(`${name}: this result is damaged at ${pathText(keys)}: ${cause}; save it again`);
}

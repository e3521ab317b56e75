// A scenario in the fragment of a link. It is not compressed, so its size is its bound, and it is only ever text.
import { InputError } from '../common/errors.js';
import { formatBytes } from '../common/format.js';
import { fromBase64, toBase64 } from './base64.js';

const MOST_BYTES = 48_000;
const MOST_PATH = 200;

export interface Source {
  readonly path: string;
  readonly text: string;
}

const tooLarge = (): InputError =>
  new InputError(`a link holds at most ${formatBytes(MOST_BYTES)} of scenario; pass this one on as a file`);

export function fragmentOf({ path, text }: Source): string {
  const bytes = new TextEncoder().encode(text);
  if (bytes.length > MOST_BYTES) throw tooLarge();
  return `#${new URLSearchParams({ file: path, bytes: String(bytes.length), scenario: toBase64(bytes) })}`;
}

/** Undefined for a link with no fragment. */
export function sourceIn(fragment: string): Source | undefined {
  if (fragment.length <= 1) return undefined;
  const fields = new URLSearchParams(fragment.slice(1));
  const encoded = fields.get('scenario') ?? '';
  if (encoded.length > (MOST_BYTES * 4) / 3) throw tooLarge();
  try {
    const bytes = fromBase64(encoded);
    // Half a scenario may well run, and give other numbers.
    if (String(bytes.length) === fields.get('bytes')) {
      const text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
      return { path: fields.get('file')?.slice(-MOST_PATH) || 'shared.yaml', text };
    }
  } catch {
    // It is no base64, or no text.
  }
  throw new InputError('the scenario in this link is damaged or cut off; ask for the link again');
}

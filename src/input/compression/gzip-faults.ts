// What Node's gunzip and the browser's both say.
import { InputError } from '../../common/errors.js';

export const GZIP_CUT = 'the gzip data is cut off; it is used up to the cut';

export function gzipDamage(reason: string): InputError {
  return new InputError(`the gzip data is damaged (${reason}); get a fresh copy of the file`);
}

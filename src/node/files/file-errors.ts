import { EnvironmentError, InputError } from '../../common/errors.js';

type Verb = 'read' | 'write';

const MISTAKES: Record<string, Record<Verb, string>> = {
  ENOENT: { read: 'no such file; check the path', write: 'its folder does not exist; create the folder first' },
  ENOTDIR: { read: 'a part of the path is not a folder; check the path', write: 'a part of the path is not a folder' },
  EISDIR: { read: 'it is a folder; name a file in it', write: 'it is a folder; name a file in it' },
  ENAMETOOLONG: { read: 'the name is too long; check the path', write: 'the name is too long; shorten it' },
};

const FAULTS: Record<string, string> = {
  EACCES: 'permission denied; change the permissions or choose another path',
  EPERM: 'permission denied; change the permissions or choose another path',
  EROFS: 'the file system is read-only; choose another path',
  ENOSPC: 'the disk is full; free some space or choose another disk',
  EDQUOT: 'the disk quota is used up; free some space or choose another disk',
  EFBIG: 'the file would pass the size limit; raise the limit or choose another disk',
  EPIPE: 'the reader closed the pipe',
};

/** A system error on `path`, turned into the error that users see. Any other error is returned as it is. */
export function fileError(error: unknown, verb: Verb, path: string): unknown {
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  if (!code || !syscall) return error;
  if (code in MISTAKES) return new InputError(`cannot ${verb} ${path}: ${MISTAKES[code][verb]}`);
  return new EnvironmentError(`cannot ${verb} ${path}: ${FAULTS[code] ?? message}`);
}

/** Runs a file operation, with `fileError` applied to whatever it throws. */
export function onFile<T>(verb: Verb, path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    throw fileError(error, verb, path);
  }
}

import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { InputError } from '../../common/errors.js';
import { turnTaker } from '../../common/turns.js';
import { type ByteSource, fromChunks } from '../../input/byte-source.js';
import { type Input, isStandardInput } from '../../input/platform.js';
import { type OpenFile, startDigest } from './digest.js';
import { fileError, onFile } from './file-errors.js';

export type Progress = (bytesRead: number, totalBytes: number | undefined) => void;

interface Opened extends ByteSource {
  file?: OpenFile;
  close(): void;
}

/** A pipe is read through the event loop, so that Ctrl-C works while the writer is silent. */
function fromStream(stream: Readable): Opened {
  return { ...fromChunks(stream[Symbol.asyncIterator]()), close: () => stream.destroy() };
}

/** Reads a file as far as it reached when opened, though a recorder may still be adding to it. */
function fromDescriptor(descriptor: number, size: number | undefined): Opened {
  let position = 0;
  return {
    file: size === undefined ? undefined : { descriptor, size },
    async read(target) {
      const count = readSync(descriptor, target, 0, Math.min(target.length, (size ?? Infinity) - position), null);
      position += count;
      return count;
    },
    close: () => closeSync(descriptor),
  };
}

async function open(path: string): Promise<Opened> {
  if (isStandardInput(path)) {
    if (process.stdin.isTTY) throw new InputError('standard input is a terminal; pipe a capture in, or name a file');
    return fromStream(process.stdin);
  }
  // Linux lets a named pipe be opened before its writer comes, without reporting an end of file.
  const flags = constants.O_RDONLY | (process.platform === 'linux' ? constants.O_NONBLOCK : 0);
  const descriptor = onFile('read', path, () => openSync(path, flags));
  const stats = fstatSync(descriptor);
  if (!stats.isFIFO()) return fromDescriptor(descriptor, stats.isFile() ? stats.size : undefined);
  const { Socket } = await import('node:net');
  return fromStream(new Socket({ fd: descriptor, writable: false }));
}

/** Opens a file, a pipe or standard input. */
export async function openInput(path: string, onProgress?: Progress, hashed = true): Promise<Input> {
  const opened = await open(path);
  const digest = hashed ? await startDigest(opened.file) : undefined;
  let bytesRead = 0;
  const takeTurn = turnTaker(() => onProgress?.(bytesRead, opened.file?.size));
  const read = async (target: Uint8Array): Promise<number> => {
    await takeTurn();
    const count = await opened.read(target).catch((error) => Promise.reject(fileError(error, 'read', path)));
    digest?.update(target.subarray(0, count));
    bytesRead += count;
    return count;
  };
  return {
    path,
    isFile: opened.file !== undefined,
    read,
    async finish() {
      const rest = new Uint8Array(1 << 16);
      while ((await read(rest)) > 0);
      return digest?.finish() ?? (() => undefined);
    },
    close: () => (digest ? digest.release(opened.close) : opened.close()),
  };
}

import { PassThrough } from 'node:stream';
import { InputError } from '../../common/errors.js';
import type { Output } from '../../common/output.js';
import { fromChunks } from '../../input/byte-source.js';
import { type CaptureWriter, createCaptureWriter } from '../../input/capture/writer.js';
import type { Input } from '../../input/platform.js';
import { fileError } from './file-errors.js';

/** A parser from the pcap-parser package, or anything else that emits its events. */
export interface PacketEvents {
  on(event: 'globalHeader', listener: (header: { linkLayerType: number }) => void): unknown;
  on(event: 'packet', listener: (packet: PacketEvent) => void): unknown;
  on(event: 'end', listener: () => void): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
}

interface PacketEvent {
  header: { timestampSeconds: number; timestampMicroseconds: number; originalLength: number };
  data: Uint8Array;
}

/** Another parser's events as a capture again. It listens at once, since the parser starts by itself on the next tick. */
export function inputOfEvents(events: PacketEvents): Input {
  const path = 'packet events';
  const stream = new PassThrough().on('error', () => {});
  const file: Output = { path, write: (bytes) => void stream.write(Buffer.from(bytes)) };
  let writer: CaptureWriter | undefined;
  events.on('globalHeader', ({ linkLayerType }) => {
    writer = createCaptureWriter(file, [linkLayerType]);
  });
  events.on('packet', ({ header, data }) => {
    const frame = { data, wireBytes: Math.max(header.originalLength, data.length), linkType: 0 };
    if (writer) writer.write(frame, header.timestampSeconds, header.timestampMicroseconds * 1000);
    else stream.destroy(new InputError('the parser is already past its file header; pass it on as soon as it is made'));
  });
  events.on('end', () => stream.end());
  events.on('error', (error) => {
    stream.destroy('syscall' in error ? (fileError(error, 'read', path) as Error) : new InputError(error.message));
  });
  return { path, ...fromChunks(stream[Symbol.asyncIterator]()), close: () => stream.destroy() };
}

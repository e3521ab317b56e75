import { Stream } from '../flows/streams.js';
import type { TraceStreams } from './trace.js';

/** Visits each stream that has packets, among the first `most`. The one `Stream` is reused for all. */
export function eachStream(
  streams: TraceStreams,
  visit: (stream: Stream, packets: number, id: number) => void,
  most = Infinity,
): void {
  const stream = new Stream();
  for (let id = 0; id < Math.min(streams.packets.length, most); id++) {
    if (!streams.packets[id]) continue;
    streams.describe(id, stream);
    visit(stream, streams.packets[id], id);
  }
}

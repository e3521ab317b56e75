import { InputError } from '../../common/errors.js';
import { printable } from '../../common/format.js';
import { type Input, isStandardInput } from '../platform.js';
import { type Ordered, putInOrder } from './ordering.js';
import { fixedKeys, type Reading, type Resources, readInput } from './read-input.js';
import { LONELY_GAP_NS, StampRepair } from './stamp-repair.js';
import type { ScanOptions, Trace } from './trace.js';

const DEFAULT_WINDOW_NS = 1e9;

/** The rows of a CSV may come in any order. A capture is written as time passes, so its order also judges its stamps. */
async function order({ recording, capture }: Reading, options: ScanOptions): Promise<Ordered & { outOfOrder: number }> {
  const { durationNs = Infinity, reorderWindowNs = DEFAULT_WINDOW_NS } = options;
  const suspect = capture && (recording.misplaced > 0 || recording.longestGapNs > LONELY_GAP_NS);
  const fine = !suspect && recording.misplaced === 0 && recording.spanNs < durationNs && !capture?.earlyFragments.moved;
  if (fine) return { recording, outOfOrder: 0 };
  const repair = suspect ? new StampRepair(recording.spool, reorderWindowNs) : undefined;
  const ordered = await putInOrder(recording, fixedKeys(options), durationNs, repair);
  repair?.report(options.warn);
  return { recording: ordered.recording, formerKeys: ordered.formerKeys, outOfOrder: repair?.stray.count ?? 0 };
}

async function toTrace(reading: Reading, options: ScanOptions, resources: Resources): Promise<Omit<Trace, 'sha256'>> {
  const { capture, baseSeconds } = reading;
  capture?.report(options.warn);
  const { recording, formerKeys, outOfOrder } = await order(reading, options);
  resources.push(recording.spool);
  const totals = recording.keyTotals();
  const startSeconds = recording.start.seconds + baseSeconds;
  const name = (key: number): string =>
    key < options.rules.length
      ? (options.ruleNames?.[key] ?? `rule ${key + 1}`)
      : reading.keyName(formerKeys?.[key] ?? key);
  return {
    format: reading.format,
    packets: recording.spool.length,
    bytes: totals.bytes.reduce((sum, bytes) => sum + bytes, 0),
    largestPacket: recording.largestPacket,
    start: startSeconds < 0 ? { seconds: 0, nanos: 0 } : { seconds: startSeconds, nanos: recording.start.nanos },
    spanNs: recording.spanNs,
    activeNs: recording.activeNs,
    outOfOrder,
    keys: { count: recording.keyCount, ...totals, name },
    linkTypes: [...(capture?.linkTypes ?? [])],
    batches: () => recording.batches(),
    frame(reference) {
      if (!capture?.frames) throw new Error('this trace keeps no frames');
      return capture.frames.get(reference);
    },
    close: () => closeAll(resources),
  };
}

function closeAll(resources: Resources): void {
  for (const resource of resources) resource.close();
}

/** Reads a capture or a packet CSV once, and closes it. Its packets are classified, counted, put in order and spooled. */
export async function scanTrace(input: Input, options: ScanOptions): Promise<Trace> {
  const place = isStandardInput(input.path) ? 'standard input' : printable(input.path);
  const placed: ScanOptions = { ...options, warn: (message) => options.warn(`${place}: ${message}`) };
  const resources: Resources = [];
  try {
    const trace = await toTrace(await readInput(input, placed, resources), placed, resources);
    const sha256 = await input.finish?.();
    return {
      ...trace,
      get sha256() {
        return sha256?.();
      },
    };
  } catch (error) {
    closeAll(resources);
    // An error from the file system names the file already.
    const unplaced = error instanceof InputError && !error.message.startsWith('cannot read');
    throw unplaced ? new InputError(`${place}: ${printable(error.message)}`) : error;
  } finally {
    input.close?.();
  }
}

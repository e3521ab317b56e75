import { InputError } from '../../common/errors.js';
import { counted } from '../../common/format.js';
import { ETHERNET_HEADER_BYTES } from '../../engine/link/framing.js';
import { LinkType } from '../capture/link-types.js';
import type { OpenInput } from '../platform.js';
import type { CaptureIntake } from './capture-intake.js';
import { putInOrder } from './ordering.js';
import { measureParts, type Part } from './parts.js';
import { Reading } from './read-input.js';
import { partsToWatch } from './sightings.js';
import type { ScanOptions, Trace } from './trace.js';
import { placed, Warnings } from './warnings.js';

function copiesWarning(copies: number, { interfaces }: CaptureIntake): string {
  const used = interfaces.list().filter(({ packets }) => packets > 0);
  const one = used.length > 1 ? `--interface with one of ${interfaces.names(used)} takes that one alone, and ` : '';
  const withoutIndex = interfaces.taps.some(({ device }) => device.linkType === LinkType.LinuxSll);
  return (
    `left out ${counted(copies, 'record')} showing a packet again on another interface; each packet counts once, at ` +
    `its first sighting. ${one}--interface all takes every record` +
    (withoutIndex ? '. Copies on a bridge and its port look like repeats here; capture with -y LINUX_SLL2' : '')
  );
}

async function toTrace(reading: Reading, parts: Part[], options: ScanOptions): Promise<Trace> {
  const { capture, csv, format, files } = reading;
  if (!format) throw new InputError('every input is empty; give a pcap, a pcapng or a packet CSV');
  capture?.interfaces.checkChoice();
  const copies = (await capture?.leaveOutCopies()) ?? 0;
  if (capture && copies > 0) reading.warnings.about(reading.place)(copiesWarning(copies, capture));
  const changed = copies > 0 || Boolean(capture?.earlyFragments.moved);
  const { recording, formerKeys, outOfOrder } = await putInOrder(reading.recording, parts, changed, options);
  reading.recording = recording;
  const totals = recording.keyTotals();
  const startSeconds = recording.start.seconds + (csv?.baseSeconds ?? 0);
  const names = capture?.classifier ?? csv?.flows;
  const formerKey = (key: number): number => formerKeys?.[key] ?? key;
  const flowName = (key: number): string =>
    key < options.rules.length ? (options.ruleNames?.[key] ?? `rule ${key + 1}`) : `${names?.name(key)}`;
  const classifier = capture?.classifier ?? csv?.flows.classifier;
  const sample = classifier?.sample;
  return {
    format,
    paths: files.map(({ path }) => path),
    get files() {
      return files.map(({ path, sha256 }) => ({ path, sha256: sha256?.() }));
    },
    packets: recording.spool.length,
    bytes: totals.bytes.reduce((sum, bytes) => sum + bytes, 0),
    largestPacket: recording.largestPacket,
    start: startSeconds < 0 ? { seconds: 0, nanos: 0 } : { seconds: startSeconds, nanos: recording.start.nanos },
    spanNs: recording.spanNs,
    activeNs: recording.activeNs,
    outOfOrder,
    keys: { count: recording.keyCount, ...totals, name: (key) => flowName(formerKey(key)) },
    streams: classifier && {
      isSample: sample !== undefined,
      packets: sample?.packets ?? totals.packets,
      describe: (id, stream) => (sample ? sample.describe(id, stream) : classifier.describe(formerKey(id), stream)),
      flowName,
    },
    hostNames: capture?.hostNames,
    // Wireshark's lengths are nearly always those of Ethernet frames.
    linkHeaderBytes: capture?.linkHeaderBytes ?? (classifier ? ETHERNET_HEADER_BYTES : 0),
    interfaces: capture?.interfaces.list() ?? [],
    copies,
    linkTypes: [...(capture?.linkTypes ?? [])],
    batches: (withTraits) => recording.batches(withTraits),
    frame(reference) {
      if (!capture?.frames) throw new Error('this trace keeps no frames');
      return capture.frames.get(reference);
    },
    close: () => reading.close(),
  };
}

/** Returns undefined if the inputs have to be read again, with every record watched for copies. */
async function scan(inputs: readonly OpenInput[], options: ScanOptions, watchAll: boolean): Promise<Trace | undefined> {
  const warnings = new Warnings();
  const reading = new Reading(inputs, options, warnings, watchAll);
  let trace: Trace | undefined;
  let again = false;
  try {
    await reading.readAll();
    const parts = measureParts(reading.recording.spool, reading.capture?.parts ?? []);
    const missed = partsToWatch(parts);
    again = missed.length > 0 && reading.files.every(({ isFile }) => isFile);
    if (again) return undefined;
    for (const file of new Set(missed.map((part) => part.file))) {
      file.warn(
        'another interface turned up too late to look for copies in all of it, as a pipe cannot be read again; ' +
          'give files only, or --interface all if no packet was captured twice',
      );
    }
    trace = await toTrace(reading, parts, options).catch((error) => Promise.reject(placed(error, reading.place)));
    return trace;
  } finally {
    if (!trace) reading.close();
    if (!again) warnings.report(options.warn);
  }
}

/**
 * Reads captures, or one packet CSV, opening and closing each in turn. Their packets are classified, counted, merged by
 * time and spooled. Files are opened a second time if they turn out to have been taken side by side.
 */
export async function scanTrace(inputs: readonly OpenInput[], options: ScanOptions): Promise<Trace> {
  if (inputs.length === 0) throw new InputError('there is nothing to read; give a capture or a packet CSV');
  return (await scan(inputs, options, false)) ?? ((await scan(inputs, options, true)) as Trace);
}

import { devNull } from 'node:os';
import { extname } from 'node:path';
import { InputError } from '../../common/errors.js';
import type { RunOutputs } from '../../run/outputs/outputs.js';
import { packetCsvHeader } from '../../run/outputs/packet-csv.js';
import type { Study } from '../../run/study.js';
import { checkOutputs, checkWritable, isStream, OutputFile } from './output-file.js';

export interface OutputPaths {
  /** A CSV file to write, with a row for each packet and scheduler. */
  readonly packets?: string;
  /** A capture file to write. With several schedulers, each writes NAME.SCHEDULER.pcap. */
  readonly write?: string;
  readonly record?: string;
  readonly report?: string;
}

export type RunPaths = { readonly [Key in keyof RunOutputs]?: string } & { readonly twoWay?: boolean };

function pathsByRun(path: string | undefined, labels: readonly string[]): (string | undefined)[] {
  if (path === undefined || labels.length === 1 || path === devNull) return labels.map(() => path);
  if (isStream(path))
    throw new InputError(`${path} cannot take a capture for each scheduler; name a file, or one --scheduler`);
  const stem = path.slice(0, path.length - extname(path).length);
  return labels.map((label) => `${stem}.${label.replace(/[^\w+-]/g, '-')}${extname(path)}`);
}

/** The files of each of a study's runs. Fails now, and not after a long run, if one is an input or cannot be written. */
export function planFiles(
  study: Study,
  { packets, write, record, report }: OutputPaths,
  inputs: readonly (string | undefined)[],
): RunPaths[] {
  const labels = study.variants.map(({ label }) => label);
  const [written, recorded] = [pathsByRun(write, labels), pathsByRun(record, labels)];
  const outputs = [packets, ...recorded, ...written, report];
  checkOutputs(outputs, [...study.filesRead([]).map(({ path }) => path), ...inputs]);
  for (const path of outputs) checkWritable(path);
  return labels.map((_, run) => ({
    packets,
    write: written[run],
    record: recorded[run],
    twoWay: study.scenario.twoWay,
  }));
}

/** Runs `action`. The files of the runs that it asks for appear together when it is done, or not at all. */
export async function withFiles<T>(
  paths: readonly RunPaths[],
  action: (outputsOf: (run: number) => RunOutputs) => Promise<T>,
): Promise<T> {
  const files = new Map<string, OutputFile>();
  const open = (path: string | undefined, header = ''): OutputFile | undefined => {
    if (path !== undefined && !files.has(path)) files.set(path, new OutputFile(path)).get(path)?.write(header);
    return path === undefined ? undefined : files.get(path);
  };
  try {
    const result = await action((run) => {
      const { packets, write, record, twoWay = false } = paths.at(run) ?? {};
      return { packets: open(packets, packetCsvHeader(twoWay)), write: open(write), record: open(record) };
    });
    for (const file of files.values()) file.flush();
    for (const file of files.values()) file.commit();
    return result;
  } finally {
    for (const file of files.values()) file.discard();
  }
}

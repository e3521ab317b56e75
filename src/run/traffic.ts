import { basename } from 'node:path';
import type { Warn } from '../common/errors.js';
import { scanTrace } from '../input/trace/scan.js';
import type { Trace } from '../input/trace/trace.js';
import type { Progress } from '../node/files/input-file.js';
import { openInput } from '../node/files/input-file.js';
import type { PacketEvents } from '../node/files/packet-events.js';
import { inputOfEvents } from '../node/files/packet-events.js';
import { NODE } from '../node/platform.js';
import type { Scenario } from '../scenario/scenario.js';
import { sortingOf } from './classification.js';

export interface ReadOptions {
  /** Takes the place of the scenario's capture: a parser from the pcap-parser package. */
  readonly source?: PacketEvents;
  /** @internal Leaves out what only JSON and reports show: the capture's hash, and the ideal service curves. */
  readonly brief?: boolean;
  readonly onWarning?: (message: string) => void;
  /** `fraction` runs from 0 to 1 in each stage, or is undefined if the end is not known. */
  readonly onProgress?: (stage: string, fraction: number | undefined) => void;
}

/** Warns the caller at once, and keeps the warning in `warnings` for the result. */
export function warningInto(warnings: string[], { onWarning }: ReadOptions): Warn {
  return (message) => {
    warnings.push(message);
    onWarning?.(message);
  };
}

export function captureName({ capture = 'packet events' }: Scenario): string {
  return capture === '-' ? 'standard input' : basename(capture);
}

/** Reads the capture of a scenario that has one. With `keepFrames`, the packets' bytes are kept too. */
export async function readCapture(
  scenario: Scenario,
  options: ReadOptions,
  warnings: string[],
  keepFrames = false,
): Promise<Trace> {
  const onProgress: Progress = (read, total) => options.onProgress?.('reading', total ? read / total : undefined);
  return scanTrace(
    options.source
      ? inputOfEvents(options.source)
      : await openInput(scenario.capture ?? '-', onProgress, !options.brief),
    {
      platform: NODE,
      ...sortingOf(scenario),
      mtu: scenario.mtu,
      durationNs: scenario.duration,
      reorderWindowNs: scenario.reorderWindow,
      keepFrames,
      warn: warningInto(warnings, options),
    },
  );
}

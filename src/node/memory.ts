// V8 ends the process when memory runs out, with no error to catch. So a run that cannot fit is refused beforehand.

import { readFileSync } from 'node:fs';
import { EnvironmentError } from '../common/errors.js';
import { counted, formatBytes } from '../common/format.js';
import type { Study } from '../run/study.js';
import { waysOf } from '../scenario/scenario.js';

/** The heap of a flow, and of its result in each run. Both have room to collect garbage in, without which a run crawls. */
const FLOW_BYTES = 800;
const RESULT_BYTES = 500;
/** A tcp flow has a sender and a receiver on top, and results twice as large. */
const TCP_BYTES = 4000;
/** The part of the heap that is for young objects, and for the program itself. */
const OWN_BYTES = 64e6;
/** What a flow takes besides, in the tables of the link and the meters. */
const TABLE_BYTES = 1200;
/** Fewer fit wherever Node starts. */
const MANY_FLOWS = 10_000;

export interface Room {
  readonly heapBytes: number;
  /** What the process may still take, of the heap and besides. */
  readonly totalBytes: number;
}

function ofProcess(file: string, line: RegExp): number | undefined {
  try {
    const found = line.exec(readFileSync(`/proc/self/${file}`, 'latin1'));
    return found ? Number(found[1]) : undefined;
  } catch {
    return undefined;
  }
}

/** In bytes, as `ulimit -v` set it. */
export function addressLimit(): number {
  return ofProcess('limits', /^Max address space\s+(\d+)/m) ?? Infinity;
}

async function roomOfProcess(): Promise<Room> {
  const { getHeapStatistics } = await import('node:v8');
  const addresses = addressLimit() - 1024 * (ofProcess('status', /^VmSize:\s+(\d+)/m) ?? 0);
  const container = (process.constrainedMemory() || Infinity) - process.memoryUsage.rss();
  return { heapBytes: getHeapStatistics().heap_size_limit, totalBytes: Math.max(0, Math.min(addresses, container)) };
}

export async function checkMemory({ scenario, variants }: Study, measure = roomOfProcess): Promise<void> {
  const members = waysOf(scenario).map((way) => way.members);
  const flows = members.reduce((sum, { length }) => sum + length, 0);
  if (flows < MANY_FLOWS) return;
  const { heapBytes, totalBytes } = await measure();
  const senders = members.reduce((sum, each) => sum + each.filter(({ tcp }) => tcp).length, 0);
  const heapOf = (runs: number): number =>
    OWN_BYTES + flows * FLOW_BYTES + senders * TCP_BYTES + (flows + senders) * runs * RESULT_BYTES;
  const totalOf = (runs: number): number => heapOf(runs) + flows * TABLE_BYTES;
  const fits = (runs: number): boolean => heapOf(runs) <= heapBytes && totalOf(runs) <= totalBytes;
  const runs = variants.length;
  if (fits(runs)) return;
  const [need, have, cure] =
    totalOf(runs) > totalBytes
      ? [
          totalOf(runs),
          `the process may take ${formatBytes(totalBytes)} more`,
          'raise "ulimit -v" or the container\'s limit',
        ]
      : [
          heapOf(runs),
          `Node's heap is limited to ${formatBytes(heapBytes)}`,
          `set NODE_OPTIONS=--max-old-space-size=${Math.ceil(heapOf(runs) / 2 ** 20)}`,
        ];
  throw new EnvironmentError(
    `${scenario.document.place(['flows'])}: ${counted(flows, 'flow')} under ${counted(runs, 'scheduler')} need about ` +
      `${formatBytes(need)} of memory, and ${have}; ${cure}, or ${fits(1) ? 'give one --scheduler at a time' : 'make fewer flows'}`,
  );
}

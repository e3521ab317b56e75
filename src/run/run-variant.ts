import { setImmediate } from 'node:timers/promises';
import { at } from '../common/errors.js';
import { counted } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { BATCH_PACKETS } from '../engine/link/arrivals.js';
import { observedBy } from '../engine/link/events.js';
import { LONGEST_SILENCE_NS } from '../engine/measures/series.js';
import { Refill } from '../engine/traffic/refill.js';
import type { OutputFile } from '../node/files/output-file.js';
import type { Measurer } from '../node/threads/meter-thread.js';
import { PacketCsv } from './outputs/packet-csv.js';
import type { Prepared } from './prepare.js';
import type { RunResult } from './result.js';
import { assembleLink, measureSetup } from './rig.js';
import type { ReadOptions } from './traffic.js';
import type { Variant } from './variants.js';

/** How often a run lets the event loop turn, so that Ctrl-C and progress bars work. */
const PAUSE_EVERY_MS = 50;

/** Sends the prepared traffic over the link under one scheduler, in simulated time. */
export async function runVariant(
  { plan, workload, trace, generatedPackets, spanNs, arrivals }: Prepared,
  variant: Variant,
  measurer: Measurer,
  { csv, shaped }: { csv?: OutputFile; shaped?: OutputFile },
  { onProgress, brief }: ReadOptions,
): Promise<RunResult> {
  // A longer run may have silences that the series leave out.
  const leastSpanNs = spanNs <= LONGEST_SILENCE_NS ? spanNs : 0;
  const measurement = measurer.begin({ ...measureSetup(plan, variant), leastSpanNs, withoutIdeal: brief });
  const observers = [measurement.observer];
  const link = assembleLink(plan, variant, observedBy(observers));
  link.mostWaiting = Math.min(Math.max(LIMITS.backlog, trace?.packets ?? 0), LIMITS.capturedBacklog);
  if (csv) observers.push(new PacketCsv(csv, plan, variant.label, link.scheduler.virtualTime !== undefined));
  if (shaped) {
    const { ShapedTrace } = await import('./outputs/shaped-capture.js');
    observers.push(new ShapedTrace(shaped, plan.link, trace, generatedPackets > 0));
  }
  if (workload.flows.some((flow) => flow.backlogged)) link.port = new Refill(workload, link);

  let pausedAt = performance.now();
  const pause = async (): Promise<void> => {
    if (performance.now() - pausedAt < PAUSE_EVERY_MS) return;
    onProgress?.(variant.label, Math.min(1, (link.originSeconds * 1e9 + link.now) / spanNs));
    await setImmediate();
    pausedAt = performance.now();
  };
  for (const batch of arrivals()) {
    at(`under ${variant.label}`, () => link.feed(batch));
    await pause();
  }
  while (!link.drain(BATCH_PACKETS)) await pause();
  if (link.packets.size > 0) {
    throw new RangeError(`${variant.label} never sent ${counted(link.packets.size, 'packet')} that it had taken`);
  }
  const served = variant.policy && plan.flows.flatMap(({ declared }, flow) => (declared?.server ? flow : []));
  return { scheduler: variant.discipline.name, label: variant.label, served, ...(await measurement.result()) };
}

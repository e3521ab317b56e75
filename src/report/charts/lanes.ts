// The curves of one lane of one run.

import type { Interval } from '../../common/stored.js';
import type { Lane } from '../../engine/measures/series.js';
import { axisTime } from '../../engine/measures/silences.js';
import { nsPerByte } from '../../engine/structures/time.js';
import type { LinkResult, RunResult } from '../../run/result.js';
import { isRealTime } from '../jobs.js';
import { type Curve, rounded } from './figure.js';
import { fitToLink } from './link-fit.js';
import { exactlyServed, type Served, sampledServices, sendingTimes } from './services.js';
import { type Resolution, smoothed, spellsOf } from './throughput.js';

/** The most windows of throughput across a chart. */
const WINDOWS = 128;
const EVEN_WINDOWS = 96;
/** With fewer, rates that fill the link would add up to visibly more. */
const RATE_DIGITS = 8;

export interface RunLane {
  readonly run: RunResult;
  readonly lane: Lane;
  readonly key: number;
  readonly link: LinkResult;
  /** Whether its work or its budget was written as time. */
  readonly inTime: boolean;
  /** The end of the time axis that all runs share. */
  readonly endNs: number;
}

/** Tells which flows of the run a lane holds. */
export function inLane({ run, lane }: Pick<RunLane, 'run' | 'lane'>): (flow: number) => boolean {
  if (lane.flow !== undefined) return (flow) => flow === lane.flow;
  const named = new Set(run.series.lanes.map(({ flow }) => flow));
  return (flow) => !named.has(flow);
}

function servedOf(source: RunLane): Served {
  const { run, lane, link } = source;
  const { series, timeline } = run;
  const byteNs = nsPerByte(link.rateBps);
  if (timeline) {
    const holds = inLane(source);
    const slices = timeline.slices.filter(({ flow }) => holds(flow));
    return exactlyServed(
      { ...timeline, slices },
      series,
      { overhead: link.overheadBytes, mpu: link.mpuBytes, cells: link.cells },
      byteNs,
    );
  }
  const times = sendingTimes(series, axisTime(series, run.endNs), byteNs);
  const services = sampledServices(lane, series.stepNs, byteNs, (step) => times[step]);
  return { services, sent: services };
}

function sampled({ run: { series }, endNs }: RunLane): Resolution {
  return { stepNs: series.stepNs, leastNs: Math.max(series.stepNs, endNs / WINDOWS) };
}

export function serviceCurves({ run, lane: { sentBytes, idealBytes }, key }: RunLane): Curve[] {
  const curve = (bytes: number[]): Curve => ({
    key,
    x: run.series.stepNs,
    y: [0, ...bytes.map((each) => rounded(each))],
  });
  return [curve(sentBytes), ...(idealBytes && !isRealTime(run) ? [{ ...curve(idealBytes), ideal: true }] : [])];
}

/** On a link whose rate varies, rates are plain means over even windows, so that they can be held against its own. */
function overWindows(
  { series: { stepNs } }: RunResult,
  bytesInSteps: readonly number[],
  endNs: number,
): Pick<Curve, 'x' | 'y'> {
  // The steps of two runs differ by a power of two, so all panels get the same windows.
  const steps = 2 ** Math.max(0, Math.ceil(Math.log2(endNs / EVEN_WINDOWS / stepNs)));
  const rates = Array.from({ length: Math.ceil(bytesInSteps.length / steps) }, (_, window) => {
    const some = bytesInSteps.slice(window * steps, (window + 1) * steps);
    return rounded((some.reduce((sum, bytes) => sum + bytes, 0) * 8e9) / (some.length * stepNs));
  });
  return { x: steps * stepNs, y: [rates[0], ...rates] };
}

/** The link goes on after a run has ended, as the longest of the `runs` tells. */
export function capacityCurve(
  run: RunResult,
  runs: readonly RunResult[],
  endNs: number,
): Pick<Curve, 'x' | 'y'> | undefined {
  const isUncut = runs.every(({ series }) => series.gaps.length === 0);
  const longest = isUncut ? runs.reduce((a, b) => (b.endNs > a.endNs ? b : a)) : run;
  return longest.series.capacityBytes && overWindows(longest, longest.series.capacityBytes, endNs);
}

/** Of all lanes of a run at once, since they share the link. */
export function throughputCurves(sources: readonly RunLane[]): Curve[] {
  if (sources.length === 0) return [];
  const [{ run, link, endNs }] = sources;
  if (run.series.capacityBytes) {
    return sources.map(({ key, lane: { sentBytes } }) => ({
      key,
      ...overWindows(
        run,
        sentBytes.map((total, step) => total - (sentBytes[step - 1] ?? 0)),
        endNs,
      ),
    }));
  }
  const resolution = run.timeline ? { stepNs: 0, leastNs: endNs / WINDOWS } : sampled(sources[0]);
  const { edges, bytes } = fitToLink(
    sources.map((source) => smoothed(servedOf(source), resolution)),
    nsPerByte(link.rateBps),
  );
  const x = [...edges, endNs];
  return sources.map(({ key }, lane) => {
    const rates = bytes[lane].map((each, cell) => rounded((each * 8e9) / (x[cell + 1] - x[cell]), RATE_DIGITS));
    const y = [0, ...rates, 0];
    const isCorner = (_: number, index: number): boolean => index === 0 || y[index] !== y[index + 1];
    return { key, x: x.filter(isCorner), y: y.filter(isCorner) };
  });
}

export function backlogCurves({ run, lane, key }: RunLane): Curve[] {
  return [{ key, x: run.series.stepNs, y: [0, ...lane.peakBacklogBytes.map((bytes) => rounded(bytes)), 0] }];
}

/** Up to the percentile that the number of packets can tell, where the curve ends at the greatest delay. */
export function delayCurves({ run, lane: { flow, delayNs }, key }: Pick<RunLane, 'run' | 'lane' | 'key'>): Curve[] {
  if (flow === undefined || !delayNs) return [];
  const { packets, dropped, delayNs: summary } = run.flows[flow];
  const count = Math.max(1, packets - dropped);
  const x = run.series.quantiles.map((quantile) => rounded(1 / (1 - quantile))).filter((rarity) => rarity < count);
  return [{ key, x: [...x, count], y: [...delayNs.slice(0, x.length), summary.max].map((ns) => rounded(ns)) }];
}

/** Joined across the steps between a flow's packets and while it waits, and broken where it fell silent. */
export function leadCurves(source: RunLane): Curve[] {
  const { run, lane, link, key } = source;
  if (isRealTime(run)) return [];
  const { stepNs } = run.series;
  const timeOf = (step: number): Interval => ({ fromNs: step * stepNs, toNs: (step + 1) * stepNs });
  const y: (number | null)[] = lane.peakLeadNs.map(() => null);
  let previous: { step: number; lead: number } | undefined;
  for (const spell of spellsOf(sampledServices(lane, stepNs, nsPerByte(link.rateBps), timeOf), sampled(source))) {
    for (const { fromNs, waitedNs } of spell) {
      const step = Math.round(fromNs / stepNs);
      const lead = lane.peakLeadNs[step];
      if (lead === null) continue;
      const joined = previous && (fromNs > spell[0].fromNs || waitedNs >= (step - previous.step - 1) * stepNs);
      const from = previous && joined ? previous : { step: step - 1, lead };
      for (let each = from.step + 1; each <= step; each++) {
        y[each] = rounded(from.lead + ((lead - from.lead) * (each - from.step)) / (step - from.step));
      }
      previous = { step, lead };
    }
  }
  return previous ? [{ key, x: stepNs, y }] : [];
}

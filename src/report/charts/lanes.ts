// The curves of one lane of one run.

import type { FlowResult } from '../../engine/catalog.js';
import type { Lane } from '../../engine/measures/series.js';
import { nsPerByte } from '../../engine/structures/time.js';
import type { LinkResult, RunResult } from '../../run/result.js';
import { axisTime } from '../steps.js';
import { type Curve, rounded } from './figure.js';
import { type Resolution, type Service, servicesOf, spellsOf, throughputWindows } from './throughput.js';

/** The most windows of throughput across a chart. */
const WINDOWS = 128;

export interface RunLane {
  readonly run: RunResult;
  readonly lane: Lane;
  readonly key: number;
  readonly link: LinkResult;
  /** The end of the time axis that all runs share. */
  readonly endNs: number;
}

/** Tells which flows of the run a lane holds. */
export function inLane({ run, lane }: Pick<RunLane, 'run' | 'lane'>): (flow: number) => boolean {
  if (lane.flow !== undefined) return (flow) => flow === lane.flow;
  const named = new Set(run.series.lanes.map(({ flow }) => flow));
  return (flow) => !named.has(flow);
}

function sampledServices(source: RunLane): Service[] {
  const holds = inLane(source);
  const flows = source.run.flows.filter((_, flow) => holds(flow));
  const total = (field: (flow: FlowResult) => number): number => flows.reduce((sum, flow) => sum + field(flow), 0);
  const packetBytes = total(({ bytes }) => bytes) / total(({ packets }) => packets) + source.link.overheadBytes;
  return servicesOf(source.lane, source.run.series.stepNs, packetBytes || 1);
}

function exactServices(source: RunLane): Service[] | undefined {
  const { run, link } = source;
  const holds = inLane(source);
  const sent = run.timeline?.packets
    .flatMap(({ flow, startNs, ...packet }) => (holds(flow) && startNs !== undefined ? { startNs, ...packet } : []))
    .sort((a, b) => a.startNs - b.startNs);
  return sent?.map(({ startNs, finishNs, arrivalNs, bytes }, index) => ({
    atNs: axisTime(run.series, startNs),
    bytes: bytes + link.overheadBytes,
    packets: 1,
    tookNs: finishNs && finishNs - startNs,
    waitedNs: startNs - Math.max(arrivalNs, sent[index - 1]?.finishNs ?? 0),
  }));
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
  return [curve(sentBytes), ...(idealBytes ? [{ ...curve(idealBytes), ideal: true }] : [])];
}

export function throughputCurves(source: RunLane): Curve[] {
  const { key, link, endNs } = source;
  const exact = exactServices(source);
  const resolution = exact ? { stepNs: 0, leastNs: endNs / WINDOWS } : sampled(source);
  const points = [[0, 0]];
  for (const { fromNs, toNs, bytes } of throughputWindows(
    exact ?? sampledServices(source),
    resolution,
    nsPerByte(link.rateBps),
  )) {
    if (fromNs > points[points.length - 1][0]) points.push([fromNs, 0]);
    points.push([toNs, Math.min(link.rateBps, (bytes * 8e9) / (toNs - fromNs))]);
  }
  if (endNs > points[points.length - 1][0]) points.push([endNs, 0]);
  return [{ key, x: points.map(([x]) => rounded(x, 6)), y: points.map(([, y]) => rounded(y)) }];
}

export function backlogCurves({ run, lane, key }: RunLane): Curve[] {
  return [{ key, x: run.series.stepNs, y: [0, ...lane.peakBacklogBytes.map((bytes) => rounded(bytes)), 0] }];
}

/** Up to the percentile that the number of packets can tell, where the curve ends at the greatest delay. */
export function delayCurves({ run, lane: { flow, delayNs }, key }: RunLane): Curve[] {
  if (flow === undefined || !delayNs) return [];
  const { packets, dropped, delayNs: summary } = run.flows[flow];
  const count = Math.max(1, packets - dropped);
  const x = run.series.quantiles.map((quantile) => rounded(1 / (1 - quantile))).filter((rarity) => rarity < count);
  return [{ key, x: [...x, count], y: [...delayNs.slice(0, x.length), summary.max].map((ns) => rounded(ns)) }];
}

/** Joined across the steps between a flow's packets and while it waits, and broken where it fell silent. */
export function leadCurves(source: RunLane): Curve[] {
  const { run, lane, key } = source;
  const { stepNs } = run.series;
  const y: (number | null)[] = lane.peakLeadNs.map(() => null);
  let previous: { step: number; lead: number } | undefined;
  for (const spell of spellsOf(sampledServices(source), sampled(source))) {
    for (const { atNs, waitedNs } of spell) {
      const step = Math.round(atNs / stepNs);
      const lead = lane.peakLeadNs[step];
      if (lead === null) continue;
      const joined = previous && (atNs > spell[0].atNs || waitedNs >= (step - previous.step - 1) * stepNs);
      const from = previous && joined ? previous : { step: step - 1, lead };
      for (let each = from.step + 1; each <= step; each++) {
        y[each] = rounded(from.lead + ((lead - from.lead) * (each - from.step)) / (step - from.step));
      }
      previous = { step, lead };
    }
  }
  return previous ? [{ key, x: stepNs, y }] : [];
}

import { formatTime } from '../../common/format.js';
import type { Timeline } from '../../engine/measures/timeline.js';
import type { RunResult } from '../../run/result.js';
import { axisTime } from '../steps.js';
import {
  type Key,
  type Quantity,
  rounded,
  type TimelineFigure,
  type TimelinePacket,
  type TimelineRow,
} from './figure.js';
import { inLane, type RunLane } from './lanes.js';

/** Slices, and corners of budgets, in all panels together. A schedule with more is cut short. */
const MOST_SHAPES = 10_000;

function rowOf(source: RunLane, { packets, slices, budgets }: Timeline, endNs: number): TimelineRow {
  const { run, lane, key } = source;
  const time = (ns: number): number => rounded(axisTime(run.series, ns), 9);
  const holds = inLane(source);
  const counts = new Map<number, number>();
  const own = new Map<number, TimelinePacket>();
  packets.forEach(({ flow, bytes, arrivalNs, finishNs, deadlineNs, dropped }, index) => {
    if (!holds(flow) || time(arrivalNs) > endNs) return;
    const seq = counts.get(flow) ?? 0;
    counts.set(flow, seq + 1);
    const missed = run.flows[flow].deadlineMisses && (finishNs ?? 0) > (deadlineNs ?? Infinity) + 1;
    const [finish, deadline] = [finishNs, deadlineNs].map((ns) => ns && time(ns));
    const fate = dropped ? 'dropped' : missed ? 'missed' : undefined;
    own.set(index, { seq, bytes, arrival: time(arrivalNs), finish, deadline, fate, slices: [] });
  });
  for (const { packet, fromNs, toNs } of slices) {
    if (time(fromNs) < endNs) own.get(packet)?.slices.push([time(fromNs), time(toNs)]);
  }
  const corners = budgets
    .filter(({ flow }) => flow === lane.flow)
    .map(({ atNs, bytes }) => [time(atNs), bytes] as const);
  const beyond = corners.findIndex(([at]) => at > endNs);
  const held = corners.slice(-1).map(([, bytes]) => [endNs, bytes] as const);
  return { key, packets: [...own.values()], budget: beyond < 0 ? [...corners, ...held] : corners.slice(0, beyond + 1) };
}

/** The time by which a run has used its part of the shapes. */
function fullAt({ series, timeline }: RunResult, runs: number): number {
  const most = Math.floor(MOST_SHAPES / runs);
  return axisTime(
    series,
    Math.min(timeline?.slices[most]?.toNs ?? Infinity, timeline?.budgets[most]?.atNs ?? Infinity),
  );
}

export function timelineFigure(runs: readonly RunLane[][], keys: readonly Key[], x: Quantity): TimelineFigure[] {
  const small = runs.flatMap((lanes) =>
    lanes[0]?.run.timeline ? { lanes, ...lanes[0], timeline: lanes[0].run.timeline } : [],
  );
  if (small.length === 0) return [];
  const wholeNs = small[0].endNs;
  const endNs = Math.max(1, Math.min(wholeNs, ...small.map(({ run }) => fullAt(run, small.length))));
  const cut = endNs < wholeNs ? ` Only the first ${formatTime(endNs)} are drawn.` : '';
  const panels = small.map(({ lanes, run, timeline }) => ({
    title: run.label,
    gaps: run.series.gaps,
    rows: lanes.map((lane) => rowOf(lane, timeline, endNs)),
  }));
  const caption = `A box is a packet on the link. Deadlines are those that the scheduler went by; one in virtual time is drawn as far ahead of its packet's start as it was ahead of that clock.${cut}`;
  return [{ kind: 'timeline', id: 'timeline', title: 'Packet timeline', caption, keys, x, endNs, panels }];
}

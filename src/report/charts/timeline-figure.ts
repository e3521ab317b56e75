import { formatTime } from '../../common/format.js';
import { axisTime } from '../../engine/measures/silences.js';
import type { Timeline } from '../../engine/measures/timeline.js';
import { nsPerByte } from '../../engine/structures/time.js';
import type { RunResult } from '../../run/result.js';
import { isLate, isRealTime, recordOf } from '../jobs.js';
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
  const { run, lane, key, link, inTime } = source;
  const time = (ns: number): number => rounded(axisTime(run.series, ns), 9);
  const holds = inLane(source);
  const counts = new Map<number, number>();
  const own = new Map<number, TimelinePacket>();
  packets.forEach((packet, index) => {
    const { flow, bytes, arrivalNs, finishNs, dropped } = packet;
    if (!holds(flow) || time(arrivalNs) > endNs) return;
    const seq = counts.get(flow) ?? 0;
    counts.set(flow, seq + 1);
    const missed = isLate(run, packet);
    const deadlineNs = missed || isRealTime(run) ? (packet.dueNs ?? packet.deadlineNs) : packet.deadlineNs;
    const [finish, deadline] = [finishNs, deadlineNs].map((ns) => ns && time(ns));
    const fate = dropped ? 'dropped' : missed ? 'missed' : undefined;
    own.set(index, { seq, bytes, arrival: time(arrivalNs), finish, deadline, fate, slices: [] });
  });
  for (const { packet, fromNs, toNs } of slices) {
    if (time(fromNs) < endNs) own.get(packet)?.slices.push([time(fromNs), time(toNs)]);
  }
  const corners = budgets
    .filter(({ flow }) => flow === lane.flow)
    .map(({ atNs, bytes }) => [time(atNs), inTime ? rounded(bytes * nsPerByte(link.rateBps), 6) : bytes] as const);
  const beyond = corners.findIndex(([at]) => at > endNs);
  const held = corners.slice(-1).map(([, bytes]) => [endNs, bytes] as const);
  return {
    key,
    ...(inTime && { inTime }),
    packets: [...own.values()],
    budget: beyond < 0 ? [...corners, ...held] : corners.slice(0, beyond + 1),
  };
}

/** The time by which a run has used its part of the shapes. */
function fullAt(run: RunResult, runs: number): number {
  const timeline = recordOf(run);
  const most = Math.floor(MOST_SHAPES / runs);
  return axisTime(
    run.series,
    Math.min(
      timeline?.untilNs ?? Infinity,
      timeline?.slices[most]?.toNs ?? Infinity,
      timeline?.budgets[most]?.atNs ?? Infinity,
    ),
  );
}

export function timelineFigure(runs: readonly RunLane[][], keys: readonly Key[], x: Quantity): TimelineFigure[] {
  const small = runs.flatMap((lanes) => {
    const timeline = lanes[0] && recordOf(lanes[0].run);
    return timeline ? { lanes, ...lanes[0], timeline } : [];
  });
  if (small.length === 0) return [];
  const wholeNs = small[0].endNs;
  const endNs = Math.max(1, Math.min(wholeNs, ...small.map(({ run }) => fullAt(run, small.length))));
  const cut = endNs < wholeNs ? ` Only the first ${formatTime(endNs)} are drawn.` : '';
  const panels = small.map(({ lanes, run, timeline }) => ({
    title: run.label,
    gaps: run.series.gaps,
    ...(isRealTime(run) && { ofJobs: true }),
    rows: lanes.map((lane) => rowOf(lane, timeline, endNs)),
  }));
  const [title, caption] = small.some(({ run }) => isRealTime(run))
    ? [
        'Gantt chart',
        "A box is a job, or a piece of one, being served. A job that has no deadline of its own shows its server's, if that has one.",
      ]
    : [
        'Packet timeline',
        "A box is a packet on the link. Deadlines are those that the scheduler went by; one in virtual time is drawn as far ahead of its packet's start as it was ahead of that clock.",
      ];
  return [{ kind: 'timeline', id: 'timeline', title, caption: caption + cut, keys, x, endNs, panels }];
}

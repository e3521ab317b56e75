// The figures of a run, live or lab result.

import type { Lane } from '../../engine/measures/series.js';
import { axisTime } from '../../engine/measures/silences.js';
import { nsPerByte } from '../../engine/structures/time.js';
import type { Result, RunResult } from '../../run/result.js';
import { briefly } from '../flow-labels.js';
import { isAllTime, isRealTime, isTimed } from '../jobs.js';
import { shorten } from '../text/layout.js';
import { isGrouped, linksOf, withGroupsAsFlows } from '../ways.js';
import {
  type Curve,
  type CurveFigure,
  type CurvePanel,
  type Figure,
  type Key,
  type Quantity,
  rounded,
} from './figure.js';
import {
  backlogCurves,
  capacityCurve,
  delayCurves,
  leadCurves,
  type RunLane,
  serviceCurves,
  throughputCurves,
} from './lanes.js';
import { type Palette, REST_STYLE } from './palette.js';
import { formatValue } from './scales.js';
import { timelineFigure } from './timeline-figure.js';

const REST = '(the rest)';
const NOTE_LETTERS = 16;
const IDEAL =
  ' Dashed lines, in a run without classes or ceilings, are what an ideal fluid (GPS) link would have sent. The shaded interval is the longest that a packet waited at the head of its flow.';
const IDEAL_WITH_DROPS =
  ' The fluid link gets only the packets that each scheduler kept, so unfairness that took the form of drops does not show as a gap to it.';

const THROUGHPUT_IF_VARYING = 'Averaged over even windows. The shaded area is what the link could carry in each.';

interface Chart extends Pick<CurveFigure, 'id' | 'title' | 'caption' | 'y' | 'stepped'> {
  /** Time, unless given. */
  readonly x?: Quantity;
  readonly ofFlows?: boolean;
  curves(lanes: readonly RunLane[]): Curve[];
  annotate?(run: RunResult, runs: readonly RunResult[], endNs: number): Partial<CurvePanel>;
}

/** The flows of a capture differ most in their client's port, or else their last. */
function ending(name: string): string {
  const letters = [...briefly(name).replace(/ (?:\S+ > (:\d+)|(:\d+) > \S+)$/, ' $1$2')];
  return letters.length > NOTE_LETTERS ? `…${letters.slice(1 - NOTE_LETTERS).join('')}` : letters.join('');
}

function dropsFromQueues({ flows }: RunResult): boolean {
  return flows.some(({ dropped, drops }) => dropped > (drops?.loss ?? 0));
}

function markStarvation(run: RunResult): Partial<CurvePanel> {
  const { starved, flows, series } = run;
  if (!starved || isRealTime(run)) return {};
  const { flow, fromNs, toNs } = starved;
  return {
    note: `${ending(flows[flow].name)} waited ${formatValue(toNs - fromNs, 'ns')}`,
    starved: { fromNs: axisTime(series, fromNs), toNs: axisTime(series, toNs) },
  };
}

const CHARTS: readonly Chart[] = [
  {
    id: 'service',
    ofFlows: true,
    title: 'Service received',
    caption: 'What was sent so far, counted as each packet finishes or is interrupted.',
    y: { label: 'Service', unit: 'bytes' },
    curves: (lanes) => lanes.flatMap(serviceCurves),
    annotate: markStarvation,
  },
  {
    id: 'throughput',
    title: 'Throughput',
    caption:
      "Averaged over windows that hold several of the flow's packets, and fitted so that the flows together stay within the link rate. It falls to zero only where the flow was silent or starved for much longer than its usual spacing.",
    y: { label: 'Throughput', unit: 'bit/s' },
    stepped: true,
    curves: throughputCurves,
    annotate: (run, runs, endNs) => ({ capacity: capacityCurve(run, runs, endNs) }),
  },
  {
    id: 'backlog',
    title: 'Backlog',
    caption: 'The most that each flow had queued or on the link, in each step of time.',
    y: { label: 'Backlog', unit: 'bytes' },
    stepped: true,
    curves: (lanes) => lanes.flatMap(backlogCurves),
  },
  {
    id: 'delay',
    title: 'Delay distribution',
    caption:
      "Delay from arrival to finish, by percentile. The axis stretches the tail, and each line ends at the flow's greatest delay.",
    x: { label: 'Percentile of packets', unit: 'percentile' },
    y: { label: 'Delay', unit: 'ns', mayBeLog: true },
    curves: (lanes) => lanes.flatMap(delayCurves),
    annotate: (run) => ({ note: `99% of all within ${formatValue(run.delayNs.p99, 'ns')}` }),
  },
  {
    id: 'clock-lead',
    ofFlows: true,
    title: 'How far each virtual clock runs ahead',
    caption:
      "A packet's deadline less the time at which it starts. Under tbs, a flow that uses spare capacity runs ahead of real time and is later made to wait for it. A scheduler that keeps a virtual time, as wfq does, is measured against that; one without deadlines has no panel.",
    y: { label: 'Deadline ahead of the clock', unit: 'ns' },
    curves: (lanes) => lanes.flatMap(leadCurves),
  },
];

/** A chart for work that is all written as time. A rate in bits then says nothing. */
function inTime(chart: Chart, { link }: Result): Chart | [] {
  if (chart.y.unit !== 'bytes') return chart.y.unit === 'bit/s' ? [] : chart;
  const timed = ({ y, ...curve }: Curve): Curve => ({
    ...curve,
    y: y.map((bytes) => bytes && rounded(bytes * nsPerByte(link.rateBps))),
  });
  return { ...chart, y: { ...chart.y, unit: 'ns' }, curves: (lanes) => chart.curves(lanes).map(timed) };
}

function captionOf({ id, caption }: Pick<Chart, 'id' | 'caption'>, { runs, link }: Result): string {
  if (id === 'throughput' && link.varying) return THROUGHPUT_IF_VARYING;
  if (id !== 'service' || runs.every(isRealTime)) return caption;
  return caption + IDEAL + (runs.some(dropsFromQueues) ? IDEAL_WITH_DROPS : '');
}

function nameOf(run: RunResult, { flow }: Lane): string | undefined {
  return flow === undefined ? undefined : shorten(run.flows[flow].name, 500);
}

function usedLanes(run: RunResult): Lane[] {
  return run.series.lanes.filter(({ flow }) => flow === undefined || run.flows[flow].packets > 0);
}

/** Each link has its own figures, with the same keys. */
export function resultFigures(result: Result, palette: Palette): Figure[] {
  const drawn = { ...result, runs: result.runs.map(withGroupsAsFlows) };
  const all = new Set(drawn.runs.flatMap((run) => usedLanes(run).map((lane) => nameOf(run, lane))));
  const names = [...all].filter((name) => name !== undefined);
  const keys = [...palette.keys(names), ...(all.has(undefined) ? [{ name: REST, style: REST_STYLE }] : [])];
  return linksOf(drawn).flatMap((way) => {
    const { direction } = way;
    const figures = figuresOf(way, keys, (name) => (name === undefined ? names.length : names.indexOf(name)));
    return direction
      ? figures.map((each) => ({ ...each, id: `${each.id}-${direction}`, title: `${each.title}, ${direction}` }))
      : figures;
  });
}

function figuresOf(way: Result, keys: Key[], keyOf: (name?: string) => number): Figure[] {
  const { runs, link } = way;
  if (runs.every(({ flows }) => flows.every(({ packets }) => packets === 0))) return [];
  const endNs = Math.max(...runs.map(({ series, endNs }) => axisTime(series, endNs) + series.stepNs));
  const lanes = runs.map((run) =>
    usedLanes(run).map((lane) => {
      const name = nameOf(run, lane);
      return { run, lane, link, endNs, key: keyOf(name), inTime: isTimed(way, name) };
    }),
  );
  const time: Quantity = {
    label: runs.some(({ series }) => series.gaps.length > 0) ? 'Time without long silences' : 'Time',
    unit: 'ns',
  };
  // A group has no clock and no ideal share of its own.
  const charts = CHARTS.filter(({ ofFlows }) => !(ofFlows && isGrouped(way)))
    .flatMap((chart) => (isAllTime(way) ? inTime(chart, way) : chart))
    .map(({ curves, annotate, x, ofFlows: _, ...chart }): CurveFigure => {
      const panels = runs.map((run, index) => ({
        title: run.label,
        gaps: x ? undefined : run.series.gaps,
        curves: curves(lanes[index]),
        ...annotate?.(run, runs, endNs),
      }));
      const caption = captionOf(chart, way);
      const drawn = panels.filter((panel) => panel.curves.length > 0);
      return { kind: 'curves', ...chart, caption, keys, x: x ?? time, endNs: x ? undefined : endNs, panels: drawn };
    })
    .filter(({ panels }) => panels.length > 0);
  return [...charts, ...timelineFigure(lanes, keys, time)];
}

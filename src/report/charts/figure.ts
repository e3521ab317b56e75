// A chart as plain data. It is worked out in Node, and drawn either there or in the page that embeds it.

import type { Interval } from '../../common/stored.js';
import type { Series } from '../../engine/measures/series.js';

/** A `percentile` p is held as 1 / (1 - p), which a log scale spreads into 90%, 99%, 99.9%. */
export type Unit = 'ns' | 'bytes' | 'bit/s' | 'count' | 'number' | 'percentile';

export interface Quantity {
  readonly label: string;
  readonly unit: Unit;
  /** Use a log scale if the values span orders of magnitude. */
  readonly mayBeLog?: boolean;
}

/** An entry of the legend: a flow, or in a sweep a scheduler. */
export interface Key {
  readonly name: string;
  /** Picks its colour and its marker. */
  readonly style: number;
}

/** Below, `key` is an index into the figure's keys. */
export interface Curve {
  readonly key: number;
  /** A number stands for its multiples, from 0. */
  readonly x: number | readonly number[];
  /** Null breaks the line. */
  readonly y: readonly (number | null)[];
  readonly ideal?: boolean;
}

export interface Panel {
  readonly title: string;
  readonly note?: string;
  readonly gaps?: Series['gaps'];
}

export interface CurvePanel extends Panel {
  readonly curves: readonly Curve[];
  readonly starved?: Interval;
  /** What the link could carry, if that varies. */
  readonly capacity?: Pick<Curve, 'x' | 'y'>;
}

export interface TimelinePacket {
  /** Its number within its flow. */
  readonly seq: number;
  readonly bytes: number;
  readonly arrival: number;
  readonly finish?: number;
  readonly deadline?: number;
  readonly fate?: 'dropped' | 'missed';
  /** When it held the link. */
  readonly slices: [from: number, to: number][];
}

export interface TimelineRow {
  readonly key: number;
  readonly packets: readonly TimelinePacket[];
  /** Whether its work and its budget are shown as time, and not in bytes. */
  readonly inTime?: boolean;
  readonly budget: readonly (readonly [time: number, amount: number])[];
}

export interface TimelinePanel extends Panel {
  readonly rows: readonly TimelineRow[];
  /** Jobs count from 1, and packets from 0. */
  readonly ofJobs?: boolean;
}

export interface SweepDot {
  readonly key: number;
  /** An index into the figure's `values`. */
  readonly at: number;
  readonly mean: number;
  readonly interval?: readonly [low: number, high: number];
}

export interface SweepPanel extends Panel {
  readonly dots: readonly SweepDot[];
}

interface Titled {
  /** The name of its SVG file, without the ending. */
  readonly id: string;
  readonly title: string;
  readonly caption: string;
  readonly keys: readonly Key[];
  readonly x: Quantity;
}

export interface CurveFigure extends Titled {
  readonly kind: 'curves';
  readonly y: Quantity;
  /** The end of the x axis, if that is time. */
  readonly endNs?: number;
  /** Whether a value holds from the point before up to its own. */
  readonly stepped?: boolean;
  readonly panels: readonly CurvePanel[];
}

export interface TimelineFigure extends Titled {
  readonly kind: 'timeline';
  readonly endNs: number;
  readonly panels: readonly TimelinePanel[];
}

export interface SweepFigure extends Titled {
  readonly kind: 'sweep';
  readonly y: Quantity;
  /** The places along x by name, and as `numbers` if they are quantities. */
  readonly values: readonly string[];
  readonly numbers?: readonly number[];
  readonly panels: readonly SweepPanel[];
}

export type Figure = CurveFigure | TimelineFigure | SweepFigure;

/** What the reader has chosen to see. */
export interface View {
  /** The names of keys. */
  readonly hidden: ReadonlySet<string>;
  /** In CSS pixels. The type keeps its size, and the layout gives way. */
  readonly width?: number;
  /** For a figure whose title, or whose keys' legend, stands elsewhere. */
  readonly withoutTitle?: boolean;
  readonly withoutKeys?: boolean;
  /** Whether each panel takes the whole width. */
  readonly stacked?: boolean;
  /** The stretch of time zoomed into. */
  readonly span?: readonly [from: number, to: number];
}

/** Enough digits for a chart and its hover text, and no more to embed. */
export function rounded(value: number, digits = 4): number {
  return Number(value.toPrecision(digits));
}

/** Whether it has an axis of time, which can be zoomed. */
export function isAlongTime(figure: Figure): boolean {
  return 'endNs' in figure && figure.endNs !== undefined;
}

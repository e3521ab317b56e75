// What each kind of figure gives to the layout: panels for Observable Plot to draw, and what surrounds them.
import * as Plot from '@observablehq/plot';
import type { Figure, Key, Panel, View } from './figure.js';
import { FAINT_INK } from './palette.js';
import { type Fitted, formatExactly, linearScale } from './scales.js';

export const WIDTH = 860;
export const PADDING = 14;
export const PANEL_GAP = 22;

/** The values under the pointer. */
export interface Readout {
  /** Where along x they were read. */
  readonly x: number;
  readonly heading: string;
  readonly rows: readonly { readonly key?: Key; readonly name: string; readonly value: string }[];
}

export interface PanelPlot extends Panel {
  readonly height: number;
  readonly x: Plot.ScaleOptions;
  readonly y: Plot.ScaleOptions;
  readonly marks: Plot.Markish[];
  read(x: number, y: number): Readout | undefined;
}

/** A legend entry. Its marks are drawn in a small box that runs from -1 to 1 both ways. */
export interface Sign {
  readonly name: string;
  readonly marks: Plot.Markish[];
}

export interface Grid {
  readonly columns: number;
  /** Room to the left of the panels. */
  readonly left: number;
  readonly panelWidth: number;
}

export interface Sheet {
  readonly grid: Grid;
  readonly xLabel: string;
  readonly yLabel?: string;
  readonly panels: readonly PanelPlot[];
  swatch(key: Key): Plot.Markish[];
  /** Legend entries besides the keys. */
  readonly signs: readonly Sign[];
}

export function gridOf(columns: number, left: number, right = PADDING + 8): Grid {
  return { columns, left, panelWidth: (WIDTH - left - right - (columns - 1) * PANEL_GAP) / columns };
}

export function columnsFor(panels: number): number {
  return panels === 4 ? 2 : Math.max(1, Math.min(3, panels));
}

export function isShown({ keys }: Figure, { hidden }: View): (item: { readonly key: number }) => boolean {
  return ({ key }) => !hidden.has(keys[key].name);
}

export function timeScale(figure: Figure, endNs: number, { span }: View, { panelWidth }: Grid): Fitted {
  return linearScale(figure.x, span ?? [0, endNs], Math.round(panelWidth / (span ? 80 : 55)));
}

/** The real time at a place on an axis that skips silences. */
export function timeText({ gaps = [] }: Panel, axisNs: number): string {
  const skipped = gaps.reduce((sum, { atNs, skippedNs }) => (atNs < axisNs ? sum + skippedNs : sum), 0);
  return formatExactly(axisNs + skipped, 'ns');
}

/** The marks of more silences than this grow fainter, or they would hide the curves. */
const FEW_GAPS = 12;
const CUT = { stroke: FAINT_INK, strokeDasharray: '1 3', clip: true };

export function gapMarks({ gaps = [] }: Panel): Plot.Markish {
  return Plot.ruleX(gaps, { x: 'atNs', ...CUT, strokeOpacity: Math.min(1, FEW_GAPS / gaps.length) });
}

export function gapSigns(panels: readonly Panel[]): Sign[] {
  return panels.some(({ gaps }) => gaps?.length) ? [{ name: 'silence cut out', marks: [Plot.ruleX([0], CUT)] }] : [];
}

/** Shows where a log scale breaks off above its place for zero. */
export function breakMarks({ breakAt }: Fitted): Plot.Markish {
  return breakAt
    ? Plot.text([breakAt], { y: Plot.identity, text: () => '≈', frameAnchor: 'left', dx: -4, fontSize: 15 })
    : null;
}

/** A line across a legend entry. */
export function stroke(options: Plot.RuleYOptions): Plot.Markish {
  return Plot.ruleY([0], options);
}

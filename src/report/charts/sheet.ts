// What each kind of figure gives to the layout: panels for Observable Plot to draw, and what surrounds them.
import * as Plot from '@observablehq/plot';
import type { Figure, Key, Panel, View } from './figure.js';
import { FAINT_INK } from './palette.js';
import { type Fitted, formatExactly, linearScale } from './scales.js';

const WIDTH = 860;
const LEAST_WIDTH = 200;
/** Below this, as on a phone or in a paper's column, margins shrink and labels move. */
const NARROW = 560;
const LEAST_PANEL_WIDTH = 165;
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

export interface Frame {
  readonly width: number;
  readonly padding: number;
  readonly isNarrow: boolean;
}

export interface Grid extends Frame {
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

export function frameOf(view: View): Frame {
  const width = Math.max(LEAST_WIDTH, Math.floor(view.width ?? WIDTH));
  return { width, padding: width < NARROW ? 3 : 14, isNarrow: width < NARROW };
}

/** Up to three panels side by side, as far as they fit. `left` and `right` come on top of the padding. */
export function gridOf(view: View, panels: number, left = 66, right = 8): Grid {
  const frame = frameOf(view);
  const room = frame.width - 2 * frame.padding - left - right + PANEL_GAP;
  const wanted = view.stacked ? 1 : panels === 4 ? 2 : Math.min(3, panels);
  const columns = Math.max(1, Math.min(wanted, Math.floor(room / (LEAST_PANEL_WIDTH + PANEL_GAP))));
  return { ...frame, columns, left: frame.padding + left, panelWidth: room / columns - PANEL_GAP };
}

export function isShown({ keys }: Figure, { hidden }: View): (item: { readonly key: number }) => boolean {
  return ({ key }) => !hidden.has(keys[key].name);
}

export function timeScale(figure: Figure, endNs: number, { span }: View, { panelWidth }: Grid): Fitted {
  return linearScale(figure.x, span ?? [0, endNs], Math.max(3, Math.round(panelWidth / (span ? 80 : 55))));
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

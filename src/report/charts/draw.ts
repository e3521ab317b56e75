// Lays a figure out as one SVG that stands alone: title, legend, panels and axis labels on a white ground.
import * as Plot from '@observablehq/plot';
import { shorten } from '../text/layout.js';
import { curveSheet } from './curve-sheet.js';
import type { Figure, View } from './figure.js';
import { FAINT_INK, INK } from './palette.js';
import { PANEL_GAP, type PanelPlot, type Sheet, type Sign } from './sheet.js';
import { sweepSheet } from './sweep-sheet.js';
import { timelineSheet } from './timeline-sheet.js';

const FONT = 'Helvetica, Arial, "Liberation Sans", sans-serif';
const LINE_HEIGHT = 18;
const SWATCH = { width: 28, height: 14 };
const SWATCH_SCALE = { domain: [-1, 1], axis: null };
const TICK_ROOM = 30;

export interface DrawnPanel extends Pick<PanelPlot, 'height' | 'read'> {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly x?: Plot.Scale;
  readonly y?: Plot.Scale;
}

export interface Drawing {
  readonly svg: SVGElement;
  readonly panels: readonly DrawnPanel[];
}

export type Attributes = Record<string, string | number>;

export function svgElement(document: Document, name: string, attributes: Attributes): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  return element;
}

function add(parent: SVGElement, name: string, attributes: Attributes, text?: string): SVGElement {
  const element = parent.appendChild(svgElement(parent.ownerDocument, name, attributes));
  if (text !== undefined) element.textContent = text;
  return element;
}

/** An estimate on the wide side, since Node cannot measure text. */
function textWidth(text: string): number {
  const widthOf = (letter: string): number => {
    if (/[ .,:;'|!()[\]/ijltfr-]/.test(letter)) return 3.8;
    return /[mwMW@%]|[^ -\u052f]/.test(letter) ? 12 : /[A-Z]/.test(letter) ? 8.7 : 6.8;
  };
  return [...text].reduce((width, letter) => width + widthOf(letter), 0);
}

function fit(text: string, width: number): string {
  let length = Math.ceil(width / 4);
  while (length > 3 && textWidth(shorten(text, length)) > width) length--;
  return shorten(text, length);
}

/** Plot's drawing as a group, free of its style sheet, which a page's policy or an SVG editor would refuse. */
function addPlot(parent: SVGElement, left: number, top: number, options: Plot.PlotOptions): Plot.Plot {
  const plot = Plot.plot({ document: parent.ownerDocument, margin: 0, ...options });
  const group = add(parent, 'g', { transform: `translate(${left},${top})`, 'text-anchor': 'middle', 'font-size': 11 });
  group.append(...[...plot.children].filter((child) => child.localName !== 'style'));
  return plot;
}

/** Returns where the legend ends. Hidden keys keep a faded entry if they can be clicked to come back. */
function addLegend(svg: SVGElement, top: number, figure: Figure, sheet: Sheet, view: View, live: boolean): number {
  const { width, padding } = sheet.grid;
  const keys = view.withoutKeys ? [] : figure.keys.filter(({ name }) => live || !view.hidden.has(name));
  // A sweep's figures all have the same signs, which then go with the keys.
  const signs = view.withoutKeys && figure.kind === 'sweep' ? [] : sheet.signs;
  const entries: Sign[] = [...keys.map((key) => ({ name: key.name, marks: sheet.swatch(key) })), ...signs];
  const room = width - 2 * padding;
  const names = entries.map(({ name }) => fit(name, room - SWATCH.width - 5));
  const widths = names.map((name) => SWATCH.width + 5 + textWidth(name) + 14);
  // Keys that need several lines stand in columns, if they are short enough.
  const keyWidths = widths.slice(0, keys.length);
  const widest = Math.max(0, ...keyWidths);
  const inColumns = keyWidths.reduce((sum, width) => sum + width, 0) > room && 2 * widest <= room;
  if (inColumns) widths.fill(widest, 0, keys.length);
  let [x, y] = [0, top];
  entries.forEach(({ name, marks }, index) => {
    if (x > 0 && x + widths[index] > room + 14) [x, y] = [0, y + LINE_HEIGHT];
    const toggle: Attributes =
      live && index < keys.length ? { 'data-key': index, 'data-hidden': String(view.hidden.has(name)) } : {};
    const entry = add(svg, 'g', toggle);
    addPlot(entry, padding + x, y, { ...SWATCH, x: SWATCH_SCALE, y: SWATCH_SCALE, marks });
    add(entry, 'text', { x: Math.round(padding + x + SWATCH.width + 5), y: y + 11 }, names[index]);
    x += widths[index];
  });
  return entries.length > 0 ? y + LINE_HEIGHT : top;
}

/** Given as a format, the text of a log scale's ticks would be thinned out by Plot. */
function axisOf({ ticks, tickFormat }: Plot.ScaleOptions, labelled: boolean): Plot.AxisOptions {
  return {
    ticks,
    label: null,
    tickSize: 4,
    text: labelled && typeof tickFormat === 'function' ? (tick, index) => tickFormat(tick, index) : null,
  };
}

function addPanel(
  svg: SVGElement,
  panel: PanelPlot,
  left: number,
  top: number,
  width: number,
  first: boolean,
): DrawnPanel {
  const { title, note, height, read } = panel;
  const heading = fit(title, width / 1.1);
  if (title) add(svg, 'text', { x: left, y: top - 7, 'font-weight': 'bold' }, heading);
  const room = (width - textWidth(heading) * 1.1 - 8) * 1.1;
  if (note && room > 60) {
    const style = { 'text-anchor': 'end', fill: FAINT_INK, 'font-size': 10.5 };
    add(svg, 'text', { x: left + width, y: top - 7, ...style }, fit(note, room));
  }
  const frame = { stroke: FAINT_INK, strokeWidth: 0.8 };
  const plot = addPlot(svg, left, top, {
    width,
    height,
    x: panel.x,
    y: panel.y,
    length: { type: 'identity' },
    marks: [
      Plot.frame({ anchor: 'bottom', ...frame }),
      Plot.frame({ anchor: 'left', ...frame }),
      Plot.axisX(axisOf(panel.x, true)),
      panel.y.axis === null ? null : Plot.axisY(axisOf(panel.y, first)),
      panel.marks,
    ],
  });
  return { left, top, width, height, read, x: plot.scale('x'), y: plot.scale('y') };
}

function sheetOf(figure: Figure, view: View): Sheet {
  if (figure.kind === 'curves') return curveSheet(figure, view);
  return figure.kind === 'sweep' ? sweepSheet(figure, view) : timelineSheet(figure, view);
}

function canvas(document: Document, label: string): SVGElement {
  const style = { 'font-family': FONT, 'font-size': 12, fill: INK, color: INK };
  const svg = svgElement(document, 'svg', { ...style, role: 'img', 'aria-label': shorten(label, 200) });
  add(svg, 'rect', { width: '100%', height: '100%', fill: 'white' });
  return svg;
}

function setSize(svg: SVGElement, width: number, height: number): void {
  for (const [name, value] of Object.entries({ width, height, viewBox: `0 0 ${width} ${height}` })) {
    svg.setAttribute(name, String(value));
  }
}

/** The legend of a figure's keys alone, for figures that are drawn without. */
export function drawLegend(document: Document, figure: Figure, view: View): SVGElement {
  const sheet = { ...sheetOf(figure, view), ...(figure.kind !== 'sweep' && { signs: [] }) };
  const svg = canvas(document, 'Legend');
  setSize(svg, sheet.grid.width, addLegend(svg, 3, figure, sheet, { ...view, withoutKeys: false }, false));
  return svg;
}

/** A key's line and marker, for a legend in HTML. */
export function drawSwatches(document: Document, figure: Figure): SVGElement[] {
  const { swatch } = sheetOf(figure, { hidden: new Set() });
  return figure.keys.map((key) => {
    const svg = svgElement(document, 'svg', { ...SWATCH, class: 'swatch', 'aria-hidden': 'true' });
    addPlot(svg, 0, 0, { ...SWATCH, x: SWATCH_SCALE, y: SWATCH_SCALE, marks: swatch(key) });
    return svg;
  });
}

/** A `live` drawing is for the page, where its legend can be clicked. */
export function draw(document: Document, figure: Figure, view: View, live = false): Drawing {
  const sheet = sheetOf(figure, view);
  const { width, padding, isNarrow, columns, left, panelWidth } = sheet.grid;
  const svg = canvas(document, figure.title);
  const size = isNarrow ? 13 : 15;
  const heading = { x: padding, y: padding + 10, 'font-size': size, 'font-weight': 'bold' };
  if (!view.withoutTitle) add(svg, 'text', heading, fit(figure.title, ((width - 2 * padding) * 11.3) / size));

  const first = addLegend(svg, view.withoutTitle ? 2 : padding + 22, figure, sheet, view, live) + 6;
  const headroom = sheet.panels.some((panel) => panel.title) ? 20 : 4;
  let [top, bottom] = [first, first];
  const panels = sheet.panels.map((panel, index) => {
    const column = index % columns;
    if (column === 0) top = bottom + headroom;
    bottom = Math.max(bottom, top + panel.height + TICK_ROOM);
    return addPanel(svg, panel, left + column * (panelWidth + PANEL_GAP), top, panelWidth, column === 0);
  });

  const across = columns * (panelWidth + PANEL_GAP) - PANEL_GAP;
  add(svg, 'text', { x: left + across / 2, y: bottom + 6, 'text-anchor': 'middle' }, fit(sheet.xLabel, across));
  const middle = (first + headroom + bottom - TICK_ROOM) / 2;
  const upright = { transform: `translate(${padding + 9},${middle}) rotate(-90)`, 'text-anchor': 'middle' };
  if (sheet.yLabel) add(svg, 'text', upright, fit(sheet.yLabel, 2.1 * Math.min(middle, bottom + 6 - middle)));
  setSize(svg, width, bottom + 8 + padding);
  return { svg, panels };
}

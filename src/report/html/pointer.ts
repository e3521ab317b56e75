// What the pointer does on a chart in the page: shows values, and picks a stretch of time.
import { type Drawing, type DrawnPanel, svgElement } from '../charts/draw.js';
import { colourOf, INK } from '../charts/palette.js';
import type { Readout } from '../charts/sheet.js';
import { shorten } from '../text/layout.js';

/** A shorter drag, in the chart's pixels, is a click. */
const LEAST_DRAG = 6;
const TOOLTIP_OFFSET = 14;

function element(tag: string, ...content: (string | Node)[]): HTMLElement {
  const created = document.createElement(tag);
  created.append(...content);
  return created;
}

function showTooltip(tooltip: HTMLElement, { heading, rows }: Readout, { clientX, clientY }: PointerEvent): void {
  const lines = rows.map(({ key, name, value }) => {
    const swatch = element('span', key ? '■' : '');
    if (key) swatch.style.color = colourOf(key);
    return element('div', swatch, element('span', shorten(name, 110)), element('span', value));
  });
  tooltip.replaceChildren(element('b', shorten(heading, 110)), ...lines);
  tooltip.hidden = false;
  const beside = (at: number, size: number, room: number): number =>
    at + TOOLTIP_OFFSET + size < room ? at + TOOLTIP_OFFSET : Math.max(0, at - TOOLTIP_OFFSET - size);
  const { clientWidth, clientHeight } = document.documentElement;
  tooltip.style.translate = `${beside(clientX, tooltip.offsetWidth, clientWidth)}px ${beside(clientY, tooltip.offsetHeight, clientHeight)}px`;
}

function watchPanel(
  svg: SVGElement,
  panel: DrawnPanel,
  tooltip: HTMLElement,
  zoom?: (span: [number, number]) => void,
): void {
  const { left, top, width, height } = panel;
  const cursor = svgElement(document, 'rect', { class: 'cursor', y: top, height, width: 0, fill: INK });
  const area = svgElement(document, 'rect', { class: 'panel', x: left, y: top, width, height, fill: 'transparent' });
  svg.append(cursor, area);
  const shade = (from: number, to: number, opacity: number): void => {
    cursor.setAttribute('x', String(left + Math.min(from, to)));
    cursor.setAttribute('width', String(Math.abs(to - from)));
    cursor.setAttribute('fill-opacity', String(opacity));
  };
  const locate = ({ clientX, clientY }: PointerEvent): [x: number, y: number] => {
    const box = area.getBoundingClientRect();
    return [
      Math.max(0, Math.min(1, (clientX - box.left) / box.width)) * width,
      ((clientY - box.top) / box.height) * height,
    ];
  };
  let dragFrom: number | undefined;
  const clear = (): void => {
    dragFrom = undefined;
    tooltip.hidden = true;
    shade(0, 0, 0);
  };

  const point = (event: PointerEvent): void => {
    const [x, y] = locate(event);
    const reading = panel.read(panel.x?.invert?.(x), panel.y?.invert?.(y));
    clear();
    if (!reading) return;
    const at = Math.max(0, panel.x?.apply(reading.x));
    shade(at - 0.5, at + 0.5, 0.5);
    showTooltip(tooltip, reading, event);
  };
  area.addEventListener('pointermove', (event) =>
    dragFrom === undefined ? point(event) : shade(dragFrom, locate(event)[0], 0.12),
  );
  // A finger leaves as soon as it has tapped.
  area.addEventListener('pointerleave', (event) => event.pointerType === 'touch' || clear());
  area.addEventListener('pointercancel', clear);
  area.addEventListener('pointerdown', (event) => {
    clear();
    if (event.button !== 0 || !zoom) return;
    [dragFrom] = locate(event);
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener('pointerup', (event) => {
    const [to] = locate(event);
    const from = dragFrom ?? to;
    clear();
    const [start, end] = [Math.min(from, to), Math.max(from, to)].map((x) => panel.x?.invert?.(x));
    if (Math.abs(to - from) >= LEAST_DRAG && end - start >= 1) zoom?.([start, end]);
    else point(event);
  });
}

/** `zoom` is given for a chart that runs along time. */
export function watchPointer(
  { svg, panels }: Drawing,
  tooltip: HTMLElement,
  zoom?: (span: [number, number]) => void,
): void {
  for (const panel of panels) watchPanel(svg, panel, tooltip, zoom);
}

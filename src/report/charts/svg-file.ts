import { escapeMarkup } from '../html/escape.js';
import { draw, drawLegend } from './draw.js';
import type { Figure, View } from './figure.js';

/** In CSS pixels: 3.33 in, the column of a two-column paper. The figure's type is then 8 to 9 pt. */
const COLUMN_WIDTH = 320;

/** Written out here so that a browser and Node give the same file, with the same escapes. */
function markup(element: Element, namespace = ''): string {
  const attributes = [...element.attributes].map(({ name, value }) => ` ${name}="${escapeMarkup(value)}"`);
  const children = [...element.children].map((child) => markup(child));
  const content = children.length > 0 ? children.join('') : escapeMarkup(element.textContent ?? '');
  return `<${element.localName}${namespace}${attributes.join('')}>${content}</${element.localName}>`;
}

function fileOf(svg: SVGElement): string {
  return `<?xml version="1.0" encoding="UTF-8"?>\n${markup(svg, ' xmlns="http://www.w3.org/2000/svg"')}\n`;
}

/** The text of a figure's SVG file. */
export function svgFile(document: Document, figure: Figure, view: View = { hidden: new Set() }): string {
  return fileOf(draw(document, figure, view).svg);
}

/** Sized in points, which every program takes alike. Pixels are 1/96 in to some, and 1/72 in to others. */
function inPoints(svg: SVGElement): SVGElement {
  for (const side of ['width', 'height']) svg.setAttribute(side, `${0.75 * Number(svg.getAttribute(side))}pt`);
  return svg;
}

/** For a paper, whose caption takes the place of the title, and which prints `legendFile` once. */
export function paperFile(document: Document, figure: Figure, view: View): string {
  const bare = { width: COLUMN_WIDTH, withoutKeys: true, ...view, withoutTitle: true };
  return fileOf(inPoints(draw(document, figure, bare).svg));
}

export function legendFile(document: Document, figure: Figure, view: View): string {
  return fileOf(inPoints(drawLegend(document, figure, { width: COLUMN_WIDTH, ...view })));
}

// The script of a report: draws the figures that the page embeds, and works its controls.

import { draw, drawSwatches } from '../charts/draw.js';
import { type Figure, isAlongTime, type View } from '../charts/figure.js';
import { legendFile, paperFile, svgFile } from '../charts/svg-file.js';
import { download } from './download.js';
import { watchPointer } from './pointer.js';

function find(parent: ParentNode, selector: string): HTMLElement {
  const element = parent.querySelector<HTMLElement>(selector);
  if (!element) throw new Error(`the report has no ${selector}`);
  return element;
}

function saveOn(button: HTMLElement, name: string, svg: () => string): void {
  button.addEventListener('click', () => download(`${name}.svg`, 'image/svg+xml', svg()));
}

/** The figures of one result, which hide and zoom together. */
function setUpCharts(article: HTMLElement): void {
  const charts = [...article.querySelectorAll('figure')].map((element) => {
    const figure: Figure = JSON.parse(find(element, 'script').textContent);
    return { element, figure };
  });
  if (charts.length === 0) return;
  // A timeline shows its keys as boxes, and has their names beside its rows.
  const keyed = (charts.find(({ figure }) => figure.kind !== 'timeline') ?? charts[0]).figure;
  const { keys } = keyed;
  const withoutKeys = 'oneLegend' in article.dataset;
  const boxes = [...article.querySelectorAll('input')];
  const zoomOut = find(article, '.zoom-out');
  const stack = find(article, '.stack');
  let stacked = false;
  const [from, to] = article.dataset.span?.split(' ').map(Number) ?? [];
  let span: View['span'] = to ? [from, to] : undefined;
  let width = 0;
  const view = (): View => ({
    span,
    stacked,
    hidden: new Set(keys.filter((_, key) => !boxes[key].checked).map(({ name }) => name)),
  });

  function redraw(): void {
    width = article.clientWidth;
    zoomOut.hidden = !span;
    for (const { element, figure } of charts) {
      const drawing = draw(document, figure, { ...view(), width, withoutKeys }, true);
      watchPointer(drawing, find(document, '#tooltip'), isAlongTime(figure) ? zoom : undefined);
      for (const entry of drawing.svg.querySelectorAll<SVGElement>('[data-key]')) {
        entry.addEventListener('click', () => boxes[Number(entry.dataset.key)].click());
      }
      find(element, '.chart').replaceChildren(drawing.svg);
    }
  }

  function zoom(to?: View['span']): void {
    if (to === span) return;
    span = to;
    redraw();
  }

  const swatches = drawSwatches(document, keyed);
  boxes.forEach((box, key) => {
    box.after(swatches[key]);
    box.addEventListener('change', redraw);
  });
  stack.addEventListener('click', () => {
    stacked = !stacked;
    stack.setAttribute('aria-pressed', String(stacked));
    redraw();
  });
  zoomOut.addEventListener('click', () => zoom());
  for (const { element, figure } of charts) {
    find(element, '.chart').addEventListener('dblclick', () => zoom());
    saveOn(find(element, '.save-svg'), figure.id, () => svgFile(document, figure, view()));
    saveOn(find(element, '.save-column'), `${figure.id}-column`, () => paperFile(document, figure, view()));
  }
  saveOn(find(article, '.save-legend'), 'legend', () => legendFile(document, keyed, view()));
  redraw();
  // A redraw changes the height, which must not happen inside the observer.
  new ResizeObserver(() => requestAnimationFrame(() => article.clientWidth !== width && redraw())).observe(article);
}

find(document, '#save-markdown').addEventListener('click', () =>
  download('summary.md', 'text/markdown', JSON.parse(find(document, 'script.markdown').textContent)),
);
// A finger leaves a tooltip where it was.
window.addEventListener('scroll', () => {
  if (matchMedia('(hover: none)').matches) find(document, '#tooltip').hidden = true;
});
// Paper cannot be unfolded.
window.addEventListener('beforeprint', () => {
  for (const details of document.querySelectorAll('details')) details.open = true;
});
document.querySelectorAll<HTMLElement>('.drawn').forEach(setUpCharts);

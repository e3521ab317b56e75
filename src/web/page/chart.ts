// One of the report's figures at a time, which keeps a redraw quick and the chart beside the sliders.
import { axisTime } from '../../engine/measures/silences.js';
import { type Drawing, draw, svgElement } from '../../report/charts/draw.js';
import { type Figure, isAlongTime, type View } from '../../report/charts/figure.js';
import { ALARM } from '../../report/charts/palette.js';
import { svgFile } from '../../report/charts/svg-file.js';
import { download } from '../../report/html/download.js';
import { watchPointer } from '../../report/html/pointer.js';
import { shorten } from '../../report/text/layout.js';
import { button, byId, element, refill } from './dom.js';

export class Chart {
  private readonly picker = element('div', { className: 'picker', role: 'group', ariaLabel: 'Figures' });
  private readonly canvas = element('div', { className: 'chart' });
  private readonly caption = element('span');
  private readonly keys = element('fieldset');
  private readonly zoomOut = button('Zoom out', () => this.zoom(undefined));
  private figures: readonly Figure[] = [];
  private chosenId: string | undefined;
  private readonly hidden = new Set<string>();
  private span: View['span'];
  private width = 0;
  private drawing: Drawing | undefined;
  private markNs: number | undefined;

  constructor(private readonly parent: HTMLElement) {
    const save = button('Save figure', () => {
      const { figure, hidden, span } = this;
      if (figure) download(`${figure.id}.svg`, 'image/svg+xml', svgFile(document, figure, { hidden, span }));
    });
    const shown = element('details', {}, element('summary', {}, 'Show or hide'), this.keys);
    const caption = element('figcaption', {}, element('div', {}, this.caption, shown), this.zoomOut, save);
    parent.append(this.picker, element('figure', {}, this.canvas, caption));
    this.canvas.ondblclick = () => this.zoom(undefined);
    // A redraw changes the height, which must not happen inside the observer.
    new ResizeObserver(() =>
      requestAnimationFrame(() => this.canvas.clientWidth !== this.width && this.redraw()),
    ).observe(this.canvas);
  }

  /** Forgets what the reader chose to see. */
  reset(): void {
    this.hidden.clear();
    [this.chosenId, this.span] = [undefined, undefined];
  }

  show(figures: readonly Figure[]): void {
    this.figures = figures;
    this.parent.hidden = figures.length === 0;
    this.redraw();
  }

  /** Draws a line through every panel at this time. */
  mark(timeNs: number): void {
    const { drawing, figure } = this;
    this.markNs = timeNs;
    if (!drawing || !figure) return;
    for (const old of drawing.svg.querySelectorAll('.now')) old.remove();
    drawing.panels.forEach(({ left, top, width, height, x: scale }, index) => {
      const x = scale?.apply(axisTime({ gaps: figure.panels[index].gaps ?? [] }, timeNs));
      if (!(x >= 0 && x <= width)) return;
      drawing.svg.append(
        svgElement(document, 'rect', { class: 'now', x: left + x - 1, y: top, width: 2, height, fill: ALARM }),
      );
    });
  }

  private get figure(): Figure | undefined {
    return this.figures.find(({ id }) => id === this.chosenId) ?? this.figures[0];
  }

  private zoom(span: View['span']): void {
    this.span = span;
    this.redraw();
  }

  private toggle(name: string): void {
    if (!this.hidden.delete(name)) this.hidden.add(name);
    this.redraw();
  }

  private redraw(): void {
    const { figure, hidden, span, canvas } = this;
    this.width = canvas.clientWidth;
    if (!figure || this.width === 0) return;
    const view = { hidden, span, width: this.width };
    this.drawing = draw(document, figure, view, true);
    const canZoom = isAlongTime(figure);
    watchPointer(this.drawing, byId('tooltip'), canZoom ? (to) => this.zoom(to) : undefined);
    for (const entry of this.drawing.svg.querySelectorAll<SVGElement>('[data-key]')) {
      entry.onclick = () => this.toggle(figure.keys[Number(entry.dataset.key)].name);
    }
    canvas.replaceChildren(this.drawing.svg);
    byId('tooltip').hidden = true;
    if (this.markNs !== undefined) this.mark(this.markNs);
    refill(this.caption, [element('span', {}, figure.caption + (canZoom ? ' Drag across time to zoom.' : ''))]);
    this.zoomOut.hidden = !span || !canZoom;
    this.showControls(figure);
  }

  private showControls(figure: Figure): void {
    const choices = this.figures.map(({ id, title }) => {
      const choice = button(title, () => {
        this.chosenId = id;
        this.redraw();
      });
      return Object.assign(choice, { value: id, ariaPressed: String(id === figure.id) });
    });
    refill(this.picker, choices);
    const toggles = figure.keys.map(({ name }) =>
      Object.assign(
        button(shorten(name, 60), () => this.toggle(name)),
        { value: name, ariaPressed: String(!this.hidden.has(name)) },
      ),
    );
    refill(this.keys, toggles);
  }
}

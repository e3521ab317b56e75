import { shorten } from '../../report/text/layout.js';
import { type Knob, scaleOf } from '../knobs.js';
import { element } from './dom.js';

interface Row {
  readonly root: HTMLElement;
  readonly label: HTMLElement;
  readonly input: HTMLInputElement;
  readonly shown: HTMLElement;
  knob: Knob;
}

/** A slider for each knob. Rows outlast the edits that they make, so that a drag or the focus is never lost. */
export class Sliders {
  private rows = new Map<string, Row>();
  private made = 0;

  constructor(
    private readonly parent: HTMLElement,
    private readonly onMove: (id: string, value: number) => void,
  ) {}

  clear(): void {
    this.rows.clear();
    this.parent.replaceChildren();
  }

  show(knobs: readonly Knob[]): void {
    const rows = new Map(knobs.map((knob) => [knob.id, this.rowFor(knob)]));
    const isSame = [...rows.keys()].join() === [...this.rows.keys()].join();
    this.rows = rows;
    if (!isSame) this.parent.replaceChildren(...[...rows.values()].map(({ root }) => root));
  }

  private rowFor(knob: Knob): Row {
    const known = this.rows.get(knob.id);
    const row = known ?? this.newRow(knob);
    const { input } = row;
    // A value that the slider did not set gets a range of its own.
    if (!known || row.knob.unit !== knob.unit || input.valueAsNumber !== knob.value) {
      Object.assign(input, scaleOf(knob), { value: knob.value });
    }
    row.knob = knob;
    row.label.textContent = shorten(knob.label, 60);
    row.shown.textContent = `${knob.value} ${knob.unit.trim()}`.trim();
    input.ariaValueText = row.shown.textContent;
    return row;
  }

  private newRow(knob: Knob): Row {
    const input = element('input', { type: 'range', id: `slider-${this.made++}` });
    input.oninput = () => this.onMove(knob.id, input.valueAsNumber);
    const [label, shown] = [element('label', { htmlFor: input.id }), element('span', { ariaHidden: 'true' })];
    return { root: element('div', { className: 'slider' }, label, input, shown), label, input, shown, knob };
  }
}

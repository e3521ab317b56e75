import { InputError } from '../../common/errors.js';
import { parseTime } from '../../common/units.js';
import { isAlongTime, type Key } from '../../report/charts/figure.js';
import { colourOf } from '../../report/charts/palette.js';
import { formatExactly } from '../../report/charts/scales.js';
import { table } from '../../report/html/page.js';
import type { SteppedRun } from '../../run/steps/step.js';
import type { Success } from '../messages.js';
import { sentenceOf, tableOf } from '../step-words.js';
import { Chart } from './chart.js';
import { button, byId, element, refill } from './dom.js';

/** Longer names need the whole width for their table. */
const SHORT_NAME = 14;

const time = (ns: number): string => formatExactly(ns, 'ns');

/** The runs side by side at one instant, which moves from each choice of any of them to the next. */
export class StepsView {
  /** The time that the reader asked for, which outlasts changes to the scenario; and the last choice up to then. */
  atNs = 0;
  private shownNs = 0;
  private readonly chart = new Chart(byId('steps-chart'));
  private readonly position = byId<HTMLInputElement>('position');
  private readonly choice = byId<HTMLSelectElement>('stepped');
  private readonly goTo = byId<HTMLInputElement>('go-to');
  private outcome: Success | undefined;
  private instants: number[] = [];
  /** The step to take once the steps that are asked for have come. */
  private owed = 0;

  /** `fetch` asks for the steps around `atNs`, which then come to `show`. */
  constructor(private readonly fetch: () => void) {
    byId('previous').onclick = () => this.move(-1);
    byId('next').onclick = () => this.move(1);
    this.position.oninput = () => this.seek(this.instants[this.position.valueAsNumber]);
    this.choice.onchange = () => this.seek(this.atNs);
    this.goTo.oninput = () => this.goTo.setCustomValidity('');
    this.goTo.onchange = () => {
      try {
        this.seek(parseTime(this.goTo.value));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        this.goTo.setCustomValidity(error.message);
        this.goTo.reportValidity();
      }
    };
    for (const id of ['previous', 'next']) {
      byId(id).onkeydown = ({ key }) => {
        if (key === 'ArrowLeft' || key === 'ArrowRight') this.move(key === 'ArrowLeft' ? -1 : 1);
      };
    }
  }

  reset(): void {
    [this.atNs, this.owed, this.outcome] = [0, 0, undefined];
    [this.choice.value, this.goTo.value] = ['', ''];
    this.chart.reset();
  }

  show(outcome: Success): void {
    const { choice, owed } = this;
    const labels = outcome.schedule?.runs.map(({ label }) => label) ?? [];
    const chosen = labels.includes(choice.value) ? choice.value : '';
    choice.replaceChildren(new Option('all, side by side', ''), ...labels.map((label) => new Option(label)));
    choice.value = chosen;
    [this.outcome, this.owed] = [outcome, 0];
    const alongTime = outcome.report.chapters[0].figures.filter(isAlongTime);
    this.chart.show(alongTime.toSorted((a, b) => +(b.kind === 'timeline') - +(a.kind === 'timeline')));
    refill(
      byId('landmarks'),
      outcome.landmarks.map(({ text, atNs }) =>
        Object.assign(
          button(text, () => this.seek(atNs)),
          { value: String(atNs) },
        ),
      ),
    );
    this.seek(this.atNs);
    if (owed) this.move(owed);
  }

  private get runs(): readonly SteppedRun[] {
    const { value } = this.choice;
    return this.outcome?.schedule?.runs.filter(({ label }) => !value || label === value) ?? [];
  }

  private move(by: number): void {
    const { instants, shownNs, runs } = this;
    const to = by > 0 ? instants.find((each) => each > shownNs) : instants.findLast((each) => each < shownNs);
    if (to !== undefined) this.seek(to);
    else if (runs.some((run) => (by > 0 ? run.hasLater : run.hasEarlier))) {
      this.owed = by;
      this.fetch();
    }
  }

  private seek(atNs: number): void {
    const { runs, position } = this;
    // Only where the steps of every run are at hand.
    const from = Math.max(...runs.map(({ steps, hasEarlier }) => (hasEarlier ? steps[0].atNs : -Infinity)));
    const to = Math.min(...runs.map(({ steps, hasLater }) => (hasLater ? (steps.at(-1)?.atNs ?? 0) : Infinity)));
    this.atNs = atNs;
    if (atNs < from || atNs > to) {
      this.fetch();
      return;
    }
    const all = new Set(runs.flatMap(({ steps }) => steps.map((step) => step.atNs)));
    this.instants = [...all].filter((each) => each >= from && each <= to).sort((a, b) => a - b);
    const index = Math.max(
      0,
      this.instants.findLastIndex((each) => each <= atNs),
    );
    this.shownNs = this.instants[index] ?? 0;
    Object.assign(position, { max: this.instants.length - 1, value: index, ariaValueText: time(this.shownNs) });
    byId('previous').ariaDisabled = String(index === 0 && from === -Infinity);
    byId('next').ariaDisabled = String(index >= this.instants.length - 1 && to === Infinity);
    byId('now').textContent = `t = ${time(this.shownNs)}`;
    this.outcome?.landmarks.forEach((landmark, place) => {
      byId('landmarks').children[place].ariaPressed = String(landmark.atNs === this.shownNs);
    });
    const keys = this.outcome?.report.chapters[0].figures[0]?.keys ?? [];
    byId('choices').replaceChildren(...runs.map((run) => cardOf(run, this.shownNs, keys)));
    this.chart.mark(this.shownNs);
  }
}

/** A run's last choice up to `atNs`. */
function cardOf({ label, rule, steps }: SteppedRun, atNs: number, keys: readonly Key[]): HTMLElement {
  const hasShortNames = steps.every(({ flows }) => flows.every(({ name }) => name.length <= SHORT_NAME));
  const step = steps.findLast((each) => each.atNs <= atNs);
  const isEarlier = step !== undefined && step.atNs < atNs;
  const heading = element('h3', {}, label, element('small', {}, isEarlier ? ` last chose at ${time(step.atNs)}` : ''));
  const sentence = element('p', {}, step ? sentenceOf(step, rule) : 'No packet has come yet.');
  const state = element('div', { innerHTML: step ? table(tableOf(step, rule), 'h4') : '' });
  state.querySelector('h4')?.remove();
  state.querySelectorAll('tbody tr').forEach((row, index) => {
    const flow = step?.flows[index];
    const key = keys.find(({ name }) => name === flow?.name);
    const swatch = element('span', { className: 'swatch' });
    if (key) swatch.style.background = colourOf(key);
    row.firstElementChild?.prepend(swatch);
    row.classList.toggle('winner', flow?.flow === step?.winner?.flow);
  });
  const card = element(
    'section',
    { className: 'choice', ariaLabel: label },
    element('div', {}, heading, sentence),
    state,
  );
  card.classList.toggle('earlier', isEarlier);
  card.classList.toggle('idle', step?.untilNs !== undefined);
  card.classList.toggle('beside', hasShortNames);
  return card;
}

// Ties the page together. The editor's text is the one truth: sliders edit it, and every edit runs it.

import { parseDocument } from 'yaml';
import { InputError } from '../../common/errors.js';
import { fileName } from '../../common/format.js';
import { download } from '../../report/html/download.js';
import { page } from '../../report/html/page.js';
import { shorten } from '../../report/text/layout.js';
import { explanationOf } from '../explanation.js';
import { type Knob, knobsOf } from '../knobs.js';
import { fragmentOf, sourceIn } from '../link.js';
import type { Defaults, Outcome, Success } from '../messages.js';
import { cargo, unpacked } from './cargo.js';
import { byId, element, refill } from './dom.js';
import { Editor } from './editor.js';
import { sourceFor, watchForFiles } from './files.js';
import { type Entry, entryOf, Gallery } from './gallery.js';
import { ResultsView } from './results.js';
import { Runner } from './runner.js';
import { Sliders } from './sliders.js';
import { Status } from './status.js';
import { StepsView } from './steps.js';

const TYPING_MS = 300;
/** A longer text is parsed only in the worker, and has no sliders. */
const MOST_PARSED = 100_000;
const NO_DEFAULTS: Defaults = { weighs: false };

export class Playground {
  private readonly status = new Status();
  private readonly gallery = new Gallery(byId('gallery'), cargo.examples, (entry) => this.open(entry));
  private readonly editor = new Editor(byId('editor'), (isTyped) => this.changed(isTyped));
  private readonly sliders = new Sliders(byId('sliders'), (id, value) => this.slide(id, value));
  private readonly results = new ResultsView();
  private readonly steps = new StepsView(() => this.run());
  private readonly runner: Runner;
  private readonly dropped = new Map<string, File>();
  private entry = this.gallery.chosen;
  private knobs: Knob[] = [];
  private isStepping = false;
  private success: Success | undefined;
  private missing: string | undefined;
  private typing: number | undefined;

  constructor(
    workerUrl: string,
    private readonly shipped: ReadonlyMap<string, File>,
  ) {
    this.runner = new Runner(workerUrl, {
      onProgress: (progress) => this.status.progress(progress),
      onShape: (shape) => {
        this.editor.shape = shape;
      },
    });
    const actions: Record<string, () => unknown> = {
      'show-results': () => this.switchView(false),
      'show-steps': () => this.switchView(true),
      stop: () => this.stop(),
      again: () => this.run(),
      reset: () => this.editor.edit({ from: 0, to: this.entry.text.length, insert: this.entry.original }),
      share: () => this.share(),
      'save-scenario': () => download(fileName(this.entry.path), 'application/yaml', this.entry.text),
      'save-report': () => this.saveReport(),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).onclick = () => this.attempt(action);
    watchForFiles((files) => this.attempt(() => this.take(files)));
    addEventListener('hashchange', () => this.attempt(() => this.followLink()));
  }

  async start(): Promise<void> {
    try {
      if (this.followLink()) return;
      await this.open(this.entry);
    } catch (error) {
      await this.open(this.entry);
      await this.attempt(() => Promise.reject(error));
    }
  }

  /** Shows what the user did wrong, and leaves all else as it is. */
  private async attempt(action: () => unknown): Promise<void> {
    try {
      await action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.status.error(error.message);
    }
  }

  private followLink(): boolean {
    const source = sourceIn(location.hash);
    if (source) void this.open(entryOf(source), undefined, true);
    return source !== undefined;
  }

  private async open(entry: Entry, outcome?: Outcome, isLinked = false): Promise<void> {
    [this.entry, this.success] = [entry, undefined];
    this.gallery.choose(entry);
    this.editor.open(entry.text);
    // The editor has its own line ends, and the sliders count by those.
    entry.text = this.editor.text;
    for (const view of [this.results, this.steps]) view.reset();
    this.sliders.clear();
    this.readText();
    this.status.stale(true);
    if (!isLinked) this.forgetLink();
    if (outcome) this.show(outcome);
    else await this.run();
  }

  private changed(isTyped: boolean): void {
    this.entry.text = this.editor.text;
    this.forgetLink();
    clearTimeout(this.typing);
    this.readText();
    if (isTyped) this.typing = window.setTimeout(() => this.run(), TYPING_MS);
    else void this.run();
  }

  private slide(id: string, value: number): void {
    const knob = this.knobs.find((each) => each.id === id);
    if (knob) this.editor.edit(knob.edit(value));
  }

  /** Brings the explanation and the sliders up to date. */
  private readText(): void {
    const { text, original } = this.entry;
    const parsed = parseDocument(text.length > MOST_PARSED ? '' : text);
    byId<HTMLButtonElement>('reset').disabled = text === original;
    // While the YAML is broken they stay in place, so that the editor does not jump under the cursor.
    byId('sliders').inert = parsed.errors.length > 0;
    if (parsed.errors.length > 0 && this.success) return;
    const paragraphs = explanationOf(text.slice(0, MOST_PARSED), parsed.contents);
    refill(
      byId('explanation'),
      paragraphs.map((paragraph) => element('p', {}, paragraph)),
    );
    this.knobs = knobsOf(text, parsed.contents, this.success?.defaults ?? NO_DEFAULTS);
    this.sliders.show(this.knobs);
  }

  private async outcomeOf({ path, text }: Entry, atNs: number): Promise<Outcome | undefined> {
    const { shipped, dropped, status, runner } = this;
    clearTimeout(this.typing);
    status.stopped(false);
    status.busy(true);
    const outcome = await runner.run({
      path,
      text,
      shipped,
      dropped,
      stepsAroundNs: this.isStepping ? atNs : undefined,
    });
    status.busy(runner.isBusy);
    return outcome;
  }

  private async run(): Promise<void> {
    const { entry } = this;
    const outcome = await this.outcomeOf(entry, this.steps.atNs);
    if (outcome && entry === this.entry) this.show(outcome);
  }

  private stop(): void {
    this.runner.stop();
    this.status.stopped(true);
    this.status.stale(true);
    byId('again').focus();
  }

  private show(outcome: Outcome): void {
    const file = fileName(this.entry.path);
    const failure = 'error' in outcome ? outcome : undefined;
    this.missing = failure?.missing;
    this.status.error(failure?.error);
    this.status.stale(failure !== undefined);
    if ('error' in outcome) {
      // The results of another scenario would mislead, even greyed out.
      byId('output').hidden = !this.success;
      this.editor.remark(file, [{ kind: 'error', message: outcome.error }]);
      return;
    }
    const hasNewDefaults = JSON.stringify(outcome.defaults) !== JSON.stringify(this.success?.defaults);
    this.success = outcome;
    byId('output').hidden = false;
    this.editor.remark(
      file,
      outcome.warnings.map((message) => ({ kind: 'warning', message })),
    );
    if (hasNewDefaults) this.readText();
    const [chapter] = outcome.report.chapters;
    byId('setup').textContent = `${shorten(chapter.title, 200)}. ${chapter.setup}`;
    if (!this.isStepping) this.results.show(chapter);
    else if (outcome.schedule) this.steps.show(outcome);
  }

  private switchView(isStepping: boolean): void {
    this.isStepping = isStepping;
    for (const [name, isShown] of Object.entries({ results: !isStepping, steps: isStepping })) {
      byId(`show-${name}`).ariaPressed = String(isShown);
      byId(name).hidden = !isShown;
    }
    if (this.success && !isStepping) this.results.show(this.success.report.chapters[0]);
    else if (this.success?.schedule) this.steps.show(this.success);
    else {
      this.status.stale(true);
      void this.run();
    }
  }

  private async take(files: readonly File[]): Promise<void> {
    const isNamed = ({ name }: File): boolean =>
      name === this.missing || (this.dropped.has(name) && name !== this.entry.path && this.entry.text.includes(name));
    const isAwaited = files.some(isNamed);
    for (const file of files) this.dropped.set(file.name, file);
    if (isAwaited) return this.run();
    const source = await sourceFor(files);
    const entry = entryOf(source);
    if (!source.isCapture && /\.(ya?ml|json)$/i.test(entry.path)) return this.open(entry);
    // Anything else is tried first, so that a wrong file costs the user nothing.
    const interrupts = this.runner.isBusy;
    const outcome = await this.outcomeOf(entry, 0);
    if (!outcome) return;
    if (!('error' in outcome)) return this.open(entry, outcome);
    if (interrupts) this.stop();
    throw new InputError(outcome.error);
  }

  private async share(): Promise<void> {
    const url = new URL(fragmentOf(this.entry), location.href).href;
    history.replaceState(null, '', url);
    const field = byId<HTMLInputElement>('link');
    field.value = url;
    byId('shared').hidden = false;
    field.select();
    const isCopied = await navigator.clipboard?.writeText(url).then(
      () => true,
      () => false,
    );
    byId('link-note').textContent = `${isCopied ? 'Copied. ' : ''}The link holds the scenario's text, and no capture.`;
  }

  /** The link in the address bar is of a text that is gone. */
  private forgetLink(): void {
    byId('shared').hidden = true;
    if (location.hash) history.replaceState(null, '', location.href.replace(/#.*/s, ''));
  }

  private async saveReport(): Promise<void> {
    if (!this.success) return;
    if (!crypto.subtle)
      throw new InputError('a report cannot be made over plain HTTP; open this page as a file, or over HTTPS');
    const html = await page(this.success.report, await (await unpacked(cargo.reportScript)).text());
    download(`${fileName(this.entry.path).replace(/\.\w+$/, '')}.html`, 'text/html', html);
  }
}

import {
  acceptCompletion,
  autocompletion,
  type CompletionContext,
  type CompletionResult,
} from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { yaml } from '@codemirror/lang-yaml';
import {
  bracketMatching,
  codeFolding,
  foldEffect,
  foldKeymap,
  HighlightStyle,
  syntaxHighlighting,
} from '@codemirror/language';
import { type ChangeSpec, EditorState, StateEffect, StateField, type Text } from '@codemirror/state';
import { Decoration, type DecorationSet, EditorView, keymap, lineNumbers, WidgetType } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import { offersAfter } from '../completion.js';
import type { Shape } from '../messages.js';
import { element } from './dom.js';

const WORD = /[\w+-]*$/;
const LONG_DESCRIPTION = /^description: *([|>].*(?:\n+ .*)+)/dm;

export interface Remark {
  readonly kind: 'error' | 'warning';
  /** As fairlink words it, perhaps led by "FILE:LINE:COLUMN: ". */
  readonly message: string;
}

class RemarkWidget extends WidgetType {
  constructor(private readonly remark: Remark) {
    super();
  }

  toDOM(): HTMLElement {
    return element('div', { className: `remark ${this.remark.kind}` }, this.remark.message);
  }
}

function decorate(text: Text, file: string, { kind, message }: Remark) {
  const [, row, column, rest] =
    (message.startsWith(file) && /^:(\d+):(\d+): (.*)/s.exec(message.slice(file.length))) || [];
  if (!rest) return [];
  const line = text.line(Math.min(Math.max(1, Number(row)), text.lines));
  const from = Math.min(line.from + Number(column) - 1, line.to);
  const length = /^[^\s:,]*/.exec(line.text.slice(from - line.from))?.[0].length ?? 0;
  const widget = Decoration.widget({ widget: new RemarkWidget({ kind, message: rest }), block: true, side: 1 });
  return [
    widget.range(line.to),
    ...(length > 0 ? [Decoration.mark({ class: `fault ${kind}` }).range(from, from + length)] : []),
  ];
}

const setRemarks = StateEffect.define<DecorationSet>();
const remarks = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, changes }) => effects.find((each) => each.is(setRemarks))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

const COLOURS = HighlightStyle.define([
  { tag: tags.propertyName, color: 'var(--accent)' },
  { tag: [tags.comment, tags.punctuation], color: 'var(--faint)' },
]);

export class Editor {
  shape: Shape | undefined;
  private readonly view: EditorView;
  private isTyped = true;

  constructor(
    parent: HTMLElement,
    private readonly onChange: (isTyped: boolean) => void,
  ) {
    this.view = new EditorView({ parent });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Starts afresh, with nothing to undo. */
  open(text: string): void {
    const extensions = [
      ...[lineNumbers(), EditorView.lineWrapping, history(), bracketMatching(), syntaxHighlighting(COLOURS)],
      autocompletion({ override: [(context) => this.complete(context)], icons: false }),
      // Tab is taken only while a completion shows, so the keyboard can always leave.
      keymap.of([{ key: 'Tab', run: acceptCompletion }, ...defaultKeymap, ...historyKeymap, ...foldKeymap]),
      codeFolding(),
      remarks,
      EditorView.contentAttributes.of({ 'aria-label': 'Scenario text' }),
      // A dropped file is the page's business, and is not to be pasted in.
      EditorView.domEventHandlers({ drop: ({ dataTransfer }) => Boolean(dataTransfer?.files.length) }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && this.onChange(this.isTyped)),
    ];
    try {
      this.view.setState(EditorState.create({ doc: text, extensions: [extensions, yaml()] }));
    } catch {
      // Brackets that nest thousands deep overflow the highlighter's stack. The run will say what is wrong.
      this.view.setState(EditorState.create({ doc: text, extensions }));
    }
    // The page shows the description above the editor already.
    const [from, to] = LONG_DESCRIPTION.exec(this.text)?.indices?.[1] ?? [];
    if (from && to) this.view.dispatch({ effects: foldEffect.of({ from, to }) });
  }

  /** A change that the user can undo. */
  edit(changes: ChangeSpec): void {
    this.isTyped = false;
    this.view.dispatch({ changes });
    this.isTyped = true;
  }

  /** Shows those of the remarks that point into `file` under their lines. */
  remark(file: string, all: readonly Remark[]): void {
    const { state } = this.view;
    const decorations = all.flatMap((each) => decorate(state.doc, file, each));
    if (decorations.length + state.field(remarks).size === 0) return;
    this.view.dispatch({ effects: setRemarks.of(Decoration.set(decorations, true)) });
  }

  private complete(context: CompletionContext): CompletionResult | null {
    const word = context.matchBefore(WORD);
    if (!this.shape || !word || !(context.explicit || /^[a-z]/i.test(word.text))) return null;
    const hasColon = /^\s*:/.test(context.state.sliceDoc(word.to, word.to + 4));
    const options = offersAfter(context.state.sliceDoc(0, word.from), this.shape).map(({ label, isKey, about }) => ({
      label,
      apply: isKey && !hasColon ? `${label}: ` : label,
      info: about,
    }));
    return { from: word.from, options, validFor: /^[\w+-]*$/ };
  }
}

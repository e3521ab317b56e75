import { parseDocument } from 'yaml';
import { fileName } from '../../common/format.js';
import { shorten } from '../../report/text/layout.js';
import { explanationOf } from '../explanation.js';
import type { Source } from '../link.js';
import { element } from './dom.js';

/** A scenario on the page. Its `text` keeps the user's edits while another one is open. */
export interface Entry {
  readonly path: string;
  readonly original: string;
  text: string;
}

export const entryOf = ({ path, text }: Source): Entry => ({ path, text, original: text });

/** The list of scenarios: the shipped ones by folder, and then those that the user brought. */
export class Gallery {
  private readonly entries = new Map<HTMLOptionElement, Entry>();
  private readonly groups = new Map<string, HTMLElement>();

  constructor(
    private readonly select: HTMLSelectElement,
    examples: readonly Source[],
    onChoose: (entry: Entry) => void,
  ) {
    for (const example of examples) {
      const [gist] = explanationOf(example.text, parseDocument(example.text).contents)[0]?.split(/(?<=[.?]) /) ?? [];
      this.add(entryOf(example), example.path.replace(/\/[^/]*$/, ''), gist);
    }
    select.onchange = () => onChoose(this.chosen);
  }

  get chosen(): Entry {
    return this.entries.get(this.select.selectedOptions[0]) as Entry;
  }

  choose(entry: Entry): void {
    const [known] = [...this.entries].find(([, each]) => each === entry) ?? [];
    (known ?? this.add(entry, 'yours')).selected = true;
  }

  private add(entry: Entry, label: string, gist?: string): HTMLOptionElement {
    const group = this.groups.get(label) ?? this.select.appendChild(element('optgroup', { label }));
    const name = shorten(fileName(entry.path).replace(/\.yaml$/, ''), 60);
    const option = group.appendChild(new Option(gist ? `${name}: ${gist}` : name, entry.path));
    this.groups.set(label, group);
    this.entries.set(option, entry);
    return option;
  }
}

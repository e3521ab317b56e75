// The numbers of a scenario that get sliders, and how to write each back without touching the rest of the text.
import { isMap, isNode, isScalar, isSeq, type ParsedNode, type YAMLMap } from 'yaml';
import type { Defaults } from './messages.js';

const MOST_KNOBS = 40;
const CLAIMS = ['weight', 'share', 'rate'];
const QUANTITY = /^(\d+\.?\d*|\.\d+)(\s*[\p{L}/%]*)$/u;

export interface Knob {
  /** Its place in the scenario's data. */
  readonly id: string;
  readonly label: string;
  readonly key: string;
  readonly value: number;
  /** As the text has it. */
  readonly unit: string;
  /** The change to the text that gives it another value. */
  edit(value: number): { from: number; to: number; insert: string };
}

export interface Scale {
  readonly min: number;
  readonly max: number;
  readonly step: number;
}

type Setting = Pick<Knob, 'value' | 'unit' | 'edit'>;

/** A number that the text has. One behind an alias belongs to several places, and gets no slider. */
function written(text: string, map: YAMLMap, key: string): Setting | undefined {
  const node = map.get(key, true);
  if (!isScalar(node) || !node.range) return undefined;
  const quote = +`${node.type}`.startsWith('QUOTE');
  const [from, to] = [node.range[0] + quote, node.range[1] - quote];
  const [, digits, unit] = QUANTITY.exec(text.slice(from, to)) ?? [];
  if (!(Number(digits) > 0)) return undefined;
  return { value: Number(digits), unit, edit: (value) => ({ from, to: from + digits.length, insert: String(value) }) };
}

/** Puts a key into a map: second if it can, since a name reads best first. */
function insertion(text: string, map: YAMLMap, entry: (quote: string) => string): ReturnType<Knob['edit']> {
  const next = (map.items[1] ?? map.items[0])?.key;
  const from = isNode(next) ? (next.range?.[0] ?? 0) : (map.range?.[0] ?? 0) + 1;
  const indent = ' '.repeat(from - text.lastIndexOf('\n', from - 1) - 1);
  const gap = !next ? '' : map.flow ? ', ' : `\n${indent}`;
  // JSON stays JSON.
  return { from, to: from, insert: entry(text[from] === '"' ? '"' : '') + gap };
}

function chosenRate(text: string, root: YAMLMap, bitsPerSecond: number): Setting | undefined {
  const link = root.get('link');
  if (root.has('link') && !isMap(link)) return undefined;
  const [size, unit] = bitsPerSecond >= 1e6 ? [1e6, 'mbit'] : [1e3, 'kbit'];
  const edit: Knob['edit'] = (value) => {
    const rate = (q: string): string => `${q}rate${q}: ${q}${value}${unit}${q}`;
    return isMap(link) ? insertion(text, link, rate) : insertion(text, root, (q) => `${q}link${q}: { ${rate(q)} }`);
  };
  return { value: bitsPerSecond / size, unit, edit };
}

/** `root` is the parsed `text`. */
export function knobsOf(text: string, root: ParsedNode | null, defaults: Defaults): Knob[] {
  if (!isMap(root)) return [];
  const knobs: Knob[] = [];
  const add = (at: string, owner: string, key: string, setting: Setting | undefined): void => {
    if (setting) knobs.push({ ...setting, id: `${at}.${key}`, label: `${owner} ${key}`, key });
  };
  const addWritten = (at: string, owner: string, map: unknown, keys: readonly string[]): void => {
    if (isMap(map)) for (const key of keys) add(at, owner, key, written(text, map, key));
  };
  const addFlows = (at: string, parent: YAMLMap): void => {
    const flows = parent.get('flows');
    if (!isSeq(flows)) return;
    flows.items.forEach((flow, index) => {
      if (!isMap(flow)) return;
      const [here, name] = [`${at}.${index}`, String(flow.get('name', true)?.source ?? 'flow')];
      if (defaults.weighs && flows.items.length > 1 && ![...CLAIMS, '<<'].some((key) => flow.has(key))) {
        const edit: Knob['edit'] = (value) => insertion(text, flow, (q) => `${q}weight${q}: ${value}`);
        add(here, name, 'weight', { value: 1, unit: '', edit });
      }
      addWritten(here, name, flow, [...CLAIMS, 'ceil']);
      addWritten(`${here}.server`, `${name} server`, flow.get('server'), ['budget', 'share', 'period']);
      addFlows(here, flow);
    });
  };
  for (const link of ['link', 'up', 'down']) addWritten(link, link, root.get(link), ['rate', 'load']);
  const hasRate = root.hasIn(['link', 'rate']) || root.hasIn(['link', 'load']);
  if (defaults.linkRate && !hasRate) add('link', 'link', 'rate', chosenRate(text, root, defaults.linkRate));
  addFlows('flows', root);
  return knobs.slice(0, MOST_KNOBS);
}

/** A range around a knob's value, with that value on one of its steps. */
export function scaleOf({ key, value, unit }: Knob): Scale {
  const tidy = (number: number): number => Number(number.toPrecision(12));
  // A tenth of a byte or of a KiB is no whole number of bytes.
  const isWhole = key === 'budget' && /^\s*(b|bytes?|[kmg]i\w*)?$/i.test(unit);
  const step = Math.max(10 ** (Math.floor(Math.log10(value)) - 1), +isWhole);
  const min = value - Math.max(0, Math.floor(value / step - 0.5)) * step;
  const whole = unit.includes('%') ? 100 : 1;
  const max = key === 'share' ? Math.max(whole, value) : value * (key === 'weight' ? 5 : 3);
  return { min: tidy(min), max: tidy(max), step: tidy(step) };
}

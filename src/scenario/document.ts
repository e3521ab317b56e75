import {
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  type Document as ParsedYaml,
  parseDocument,
  visit,
  type YAMLError,
} from 'yaml';
import { InputError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';

export type KeyPath = readonly PropertyKey[];

/** Data that a user wrote, not yet checked, and the means to tell them where in it a fault is. */
export interface Document {
  readonly data: unknown;
  /** The data as it was before anything was overridden, if anything was. */
  readonly written?: unknown;
  readonly file?: string;
  readonly sha256?: string;
  /** Such as "office.yaml:12:5: flows[2].weight", or "--rate" for a value that an option set. */
  place(path: KeyPath): string;
  /** The option that set the value at `path`, if one did. */
  optionAt?(path: KeyPath): string | undefined;
  /** A path that the document names, as seen from the working directory. */
  locate?(path: string): string;
  /** The text of a file at such a path, and its hash. */
  read?(path: string): string;
  hashOf?(path: string): string | undefined;
}

export function pathText(path: KeyPath): string {
  return path
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`))
    .join('')
    .replace(/^\./, '');
}

/** A document that comes from a program and not from a file. */
export function documentOf(data: unknown, name = 'scenario'): Document {
  return { data, place: (path) => (path.length > 0 ? `${name}: ${pathText(path)}` : name) };
}

/** Reads the YAML or JSON of a file. */
export function parseText(text: string, file: string): Document {
  const lines = new LineCounter();
  const parsed = parseDocument(text, { lineCounter: lines, merge: true, prettyErrors: false, logLevel: 'error' });
  const position = (offset: number): string => `${file}:${lines.linePos(offset).line}:${lines.linePos(offset).col}`;
  const [fault] = parsed.errors;
  if (fault) throw new InputError(`${position(fault.pos[0])}: ${explain(fault, text)}`);
  keepSpelling(parsed);
  return {
    data: expand(() => parsed.toJS({ maxAliasCount: LIMITS.yamlAliases }), file),
    file,
    place: (path) => `${position(offsetOf(parsed.contents, path))}${path.length > 0 ? `: ${pathText(path)}` : ''}`,
  };
}

/** What pasted text brings with it, and the parser reports as something else. */
const SLIPS: [sign: RegExp, advice: string][] = [
  [/^\s*```/, 'this is a Markdown fence; remove it'],
  [/(^|\s)\/[/*]/, 'JSON and YAML have no such comments; remove it, or start it with #'],
  [/\u00a0/, 'this line has a no-break space; type an ordinary one'],
];

function explain({ code, message, pos: [start] }: YAMLError, text: string): string {
  if (code === 'MULTIPLE_DOCS') return 'it holds more than one document; keep one';
  const [line] = text.slice(text.lastIndexOf('\n', start) + 1).split('\n', 1);
  return SLIPS.find(([sign]) => sign.test(line))?.[1] ?? `${message}. Correct the YAML or JSON there`;
}

const TEXT_KEYS = new Set<unknown>(['name', 'flow', 'title', 'command']);

/** A name such as 007 or 1.10 is text, though YAML takes it for a number. */
function keepSpelling(parsed: ParsedYaml): void {
  visit(parsed, {
    Scalar(_, node, path) {
      if (typeof node.value !== 'number' || node.source === String(node.value)) return;
      const key = path.findLast(isPair)?.key;
      if (isScalar(key) && TEXT_KEYS.has(key.value)) node.value = node.source;
    },
  });
}

function expand(toData: () => unknown, file: string): unknown {
  try {
    return toData();
  } catch (error) {
    const { message } = error as Error;
    const problem = /excessive alias/i.test(message)
      ? `its aliases expand more than ${LIMITS.yamlAliases} times`
      : message;
    throw new InputError(`${file}: ${problem}; write the values out, or use "copies" and "count"`);
  }
}

/** Where the key or item at `path` starts, or else the nearest thing around it. */
function offsetOf(root: unknown, path: KeyPath): number {
  let node = root;
  let offset = isNode(root) ? (root.range?.[0] ?? 0) : 0;
  for (const key of path) {
    const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && `${item.key.value}` === key) : undefined;
    node = isSeq(node) ? node.items[Number(key)] : pair?.value;
    const marker = pair?.key ?? node;
    if (isNode(marker)) offset = marker.range?.[0] ?? offset;
  }
  return offset;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A copy of a document with `value` at `path`, or nothing there if it is undefined. Its faults are laid to `origin`, which may be an option. */
export function override(
  document: Document,
  path: KeyPath,
  value: unknown,
  origin: string,
  isOption = false,
): Document {
  const withValue = (data: unknown, [key, ...rest]: KeyPath): unknown => {
    if (key === undefined) return value;
    if (Array.isArray(data) && typeof key === 'number') return data.with(key, withValue(data[key], rest));
    // What is not a map here is a fault of the document, and stays for the schema to report.
    if (data !== undefined && data !== null && !isRecord(data)) return data;
    const { [String(key)]: old, ...others } = data ?? {};
    const changed = withValue(old, rest);
    return changed === undefined ? others : { ...data, [key]: changed };
  };
  const covers = (at: KeyPath): boolean => path.every((key, depth) => at[depth] === key);
  return {
    ...document,
    data: withValue(document.data, path),
    written: document.written ?? document.data,
    place: (at) => (covers(at) ? origin : document.place(at)),
    optionAt: (at) => (covers(at) ? (isOption ? origin : undefined) : document.optionAt?.(at)),
  };
}

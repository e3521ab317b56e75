import { isAbsolute, join } from 'node:path';
import { InputError } from '../../common/errors.js';
import { suggest } from '../../common/suggest.js';
import { type Document, isRecord, type KeyPath, override, pathText } from '../../scenario/document.js';
import { forBothLinks } from '../../scenario/scenario.js';

/** A value that a sweep puts into a scenario. */
export interface Setting {
  /** Such as `link.buffer`, `flows.voice.weight` or `flows[0].packets[1].count`. */
  readonly key: string;
  /** Undefined removes the key. */
  readonly value: unknown;
  /** Where the sweep file says so. */
  readonly origin: string;
  /** The axis or option that it belongs to. No other may change the same key, or a row's label would be false. */
  readonly owner?: string;
  readonly isOption?: boolean;
  /** Of the sweep file, from which a path in it starts. */
  readonly folder?: string;
}

const RIVALS = new Map([
  ['link.rate', ['link', 'load']],
  ['link.load', ['link', 'rate']],
]);

/** In a list, a step of the key is a place counted from 0 or the name of an item. */
function resolve(data: unknown, { key, origin }: Setting): KeyPath {
  let node = data;
  return [...key.matchAll(/\[([^\]]*)\]|([^.[\]]+)/g)].map((step) => {
    const word = step[1] ?? step[2];
    if (!Array.isArray(node)) {
      node = isRecord(node) ? node[word] : undefined;
      return word;
    }
    const names = node.map((item, index) => (isRecord(item) && item.name !== undefined ? `${item.name}` : `${index}`));
    const index = names.includes(word) ? names.indexOf(word) : Number(word);
    if (!(index in names))
      throw new InputError(`${origin}: the scenario has no "${word}" there; ${suggest(word, names)}`);
    node = node[index];
    return index;
  });
}

export function applySettings(document: Document, settings: readonly Setting[]): Document {
  const owned: { owner: string; path: KeyPath }[] = [];
  const shared = settings.reduce(
    (rest, { key, origin }) => (/^link\.\w+$/.test(key) ? forBothLinks(rest, key.split('.'), origin) : rest),
    document,
  );
  return settings.reduce((changed, setting) => {
    const { key, value, origin, owner, isOption, folder } = setting;
    const rival = RIVALS.get(key);
    const cleared = rival ? override(changed, rival, undefined, origin) : changed;
    const path = resolve(cleared.data, setting);
    const covers = (part: KeyPath): boolean =>
      [path, rival].some((whole) => whole?.every((step, depth) => part[depth] === step));
    const earlier = owned.find((each) => each.owner !== owner && covers(each.path));
    if (earlier)
      throw new InputError(`${origin}: ${earlier.owner} sets ${pathText(earlier.path)} already; keep one of them`);
    if (owner) owned.push({ owner, path });
    // A trace is then found from the working directory, as an option's is.
    if (folder && !isOption && path.at(-1) === 'trace' && typeof value === 'string') {
      return override(cleared, path, isAbsolute(value) ? value : join(folder, value), origin, true);
    }
    return override(cleared, path, value ?? undefined, origin, isOption);
  }, shared);
}

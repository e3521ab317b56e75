// What may be typed next. The text is unfinished by nature, so it is scanned and not parsed.
import type { Shape } from './messages.js';

export interface Offer {
  readonly label: string;
  readonly isKey: boolean;
  readonly about?: string;
}

/** A key or a bracket that is open at the cursor. */
interface Open {
  readonly key?: string;
  readonly bracket?: string;
  readonly column: number;
}

/** A comment; a key; a string; or a sign of a flow collection. */
const TOKEN = /(?<=^|\s)(#.*)|["']?([\w$-]+)["']? *:(?=\s|$|[[{"])|"(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'|([[\]{},])/g;

/** `before` is the text up to the word that is being typed. */
export function offersAfter(before: string, root: Shape): Offer[] {
  const open: Open[] = [];
  let inComment = false;
  const innermost = (): number => open.findLastIndex(({ bracket }) => bracket);
  const lines = before.split('\n');
  let isValue = false;
  lines.forEach((line, index) => {
    const indent = /^[\s-]*/.exec(line)?.[0].length ?? 0;
    const isBlank = index < lines.length - 1 && /^\s*(#|$)/.test(line);
    if (!isBlank && innermost() < 0) while ((open.at(-1)?.column ?? -1) >= indent) open.pop();
    [inComment, isValue] = [false, false];
    for (const { 1: comment, 2: key, 3: sign, index: column } of line.matchAll(TOKEN)) {
      inComment = comment !== undefined;
      if (key) open.push({ key, column });
      else if (sign === '{' || sign === '[') open.push({ bracket: sign, column });
      else if (sign && innermost() >= 0) open.length = innermost() + +(sign === ',');
      if (key || sign) isValue = open.at(-1)?.bracket !== '{';
    }
  });
  const shape = open.reduce<Shape | undefined>((outer, { key }) => (key ? outer?.keys.get(key)?.shape : outer), root);
  if (!shape || inComment) return [];
  const words = open.at(-1)?.bracket === '{' ? [] : shape.words.map((label) => ({ label, isKey: false }));
  const keys = [...shape.keys].map(([label, { about }]) => ({ label, isKey: true, about }));
  return isValue ? words : [...words, ...keys.filter(({ label }) => label !== '$schema')];
}

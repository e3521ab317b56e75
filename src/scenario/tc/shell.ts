// Splits shell text into commands and fills in simple variables. Nothing is run, and no condition is decided.

import { InputError } from '../../common/errors.js';

export interface ShellCommand {
  readonly line: number;
  readonly words: string[];
  /** Whether it is in a loop, a branch or a function. */
  readonly inBlock: boolean;
  /** The && or || before it. */
  readonly joint: string | undefined;
  /** Whether the lines after it are its here-document. */
  readonly isFed: boolean;
}

/** Stands on both sides of the source text of a value that only a shell could work out. */
export const UNKNOWN = '\0';
const LONGEST_WORD = 10_000;

const SUBSTITUTION =
  /\$\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\$\[[^\]\n]*\]|`[^`]*`|\$\{[^}\n]*\}|\$(?:[A-Za-z_]\w*|[\d@*#?$!])/;
const TOKEN = new RegExp(
  [
    /(?<space>[^\S\n]+)|\\\n/,
    /<<-?[ \t]*["'\\]?(?<delimiter>\w+)["']?/,
    /(?<redirection>(?:\d?(?:>>?|<{1,3})&?|&>>?)[ \t]*[^\s;&|()]*)/,
    /(?<end>&&|\|\||\(\)|[\n;&|()])/,
    /'(?<single>[^']*)'|\\(?<escaped>.)|"(?<double>(?:[^"\\]|\\[\s\S])*)"/,
    new RegExp(`(?<substitution>${SUBSTITUTION.source})`),
    /(?<plain>[^\s\\'"`$;&|()<>]+|[$\\])/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'y',
);
const IN_QUOTES = new RegExp(`\\\\([\\n"$\`\\\\])|${SUBSTITUTION.source}`, 'g');
const ASSIGNMENT = /^([A-Za-z_]\w*)(\+?)=(.*)$/s;
const DECLARATION = /^(export|readonly|local|declare|typeset)$/;
const OPENS = /^(if|for|while|until|case|select|\{)$/;
const CLOSES = /^(fi|done|esac|\})$/;
const LEADS = /^(if|while|until|then|do|else|elif|!|\{)$/;

export function* shellCommands(text: string, file: string): Generator<ShellCommand> {
  const variables = new Map<string, string>();
  const unknown = (source: string): string => UNKNOWN + source.replace(/\s/g, '\x01') + UNKNOWN;
  const substitute = (source: string): string => {
    const [, bare, name = bare, fallback] = /^\$(?:(\w+)|\{(\w+)(?::?[-=]"?([^$`"]*)"?)?\})$/.exec(source) ?? [];
    const value = variables.get(name);
    return (fallback === undefined ? value : value || fallback) ?? unknown(source);
  };
  let words: string[] = [];
  let [word, joint, delimiter, awaited]: (string | undefined)[] = [];
  let [offset, line, firstLine, depth] = [0, 1, 1, 0];
  const moveTo = (end: number): void => {
    for (; offset < end; offset++) if (text[offset] === '\n') line++;
  };
  const append = (piece: string): void => {
    if (words.length === 0 && word === undefined) firstLine = line;
    word = (word ?? '') + piece;
    if (word.length > LONGEST_WORD)
      throw new InputError(`${file}:${line}: this word is too long for a tc command; check that this is the file`);
  };
  const endWord = (): void => {
    if (word !== undefined) words.push(word);
    word = undefined;
  };
  /** Takes in keywords and assignments, and gives what is left to run. */
  const commandOf = (end: string): string[] => {
    for (; OPENS.test(words[0]) || CLOSES.test(words[0]) || LEADS.test(words[0]); words.shift()) {
      depth = Math.max(0, depth + +OPENS.test(words[0]) - +CLOSES.test(words[0]));
      if (words[0] === 'for') variables.delete(words[1]);
    }
    if (words[0] === 'function' && words.includes('{')) depth++;
    if (end === '()' || words[0] === 'function' || (words.length === 1 && words[0] === awaited)) return [];
    const rest = DECLARATION.test(words[0]) ? words.slice(1).filter((each) => ASSIGNMENT.test(each)) : words;
    if (!rest.every((each) => ASSIGNMENT.test(each))) return words;
    for (const [, name, plus, value] of rest.map((each) => ASSIGNMENT.exec(each) ?? [])) {
      const isSure = depth === 0 && !joint;
      variables.set(name, isSure ? ((plus && variables.get(name)) ?? '') + value : unknown(`$${name}`));
    }
    return [];
  };

  for (text += '\n\n'; offset < text.length; ) {
    if (text[offset] === '#' && word === undefined) moveTo(text.indexOf('\n', offset));
    TOKEN.lastIndex = offset;
    const token = TOKEN.exec(text)?.groups;
    const tokenEnd = TOKEN.lastIndex;
    if (!token) throw new InputError(`${file}:${line}: this ${text[offset]} is never closed; close it`);
    const literal = token.plain ?? token.single ?? token.escaped;
    if (literal !== undefined) append(literal);
    else if (token.double !== undefined)
      append(token.double.replace(IN_QUOTES, (source, escaped) => escaped?.trim() ?? substitute(source)));
    else if (token.substitution && ASSIGNMENT.test(word ?? '')) append(substitute(token.substitution));
    else if (token.substitution) {
      for (const [index, piece] of substitute(token.substitution).split(/\s+/).entries()) {
        if (index > 0) endWord();
        if (piece) append(piece);
      }
    } else if (token.space ?? token.redirection ?? token.delimiter ?? token.end) endWord();
    delimiter ??= token.delimiter;
    moveTo(tokenEnd);
    if (!token.end) continue;

    const command = commandOf(token.end);
    if (command.length > 0) yield { line: firstLine, words: command, inBlock: depth > 0, joint, isFed: !!delimiter };
    if (token.end !== '\n' || words.length > 0) joint = /^(&&|\|\|)$/.exec(token.end)?.[0];
    if (delimiter && token.end === '\n') {
      // What is fed to tc reads as commands. Any other here-document is mere text.
      const length = text.slice(offset).search(new RegExp(`^\\s*${delimiter}$`, 'm'));
      if (!words.some((each) => /\btc\b/i.test(each)) && length >= 0) moveTo(offset + length);
      [awaited, delimiter] = [delimiter, undefined];
    }
    words = [];
  }
}

/** The commands that "sh -x" printed. Their variables are filled in already, and not every shell quotes them. */
export function tracedCommands(text: string): ShellCommand[] {
  return text.split('\n').flatMap((source, index) => {
    if (!/^\++ (?!\w+=)/.test(source)) return [];
    const words = (source.match(/'[^']*'|\S+/g) ?? []).slice(1).map((word) => word.replace(/^'(.*)'$/, '$1'));
    return { line: index + 1, words, inBlock: false, joint: undefined, isFed: false };
  });
}

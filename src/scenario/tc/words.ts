// What every form of input is brought to: statements, whose options are still words.

import { at, InputError, type Warn } from '../../common/errors.js';
import { suggest } from '../../common/suggest.js';
import { tcNumber, tcRate, tcSize, tcTime } from './units.js';

/** In place of a parent's id. */
export const ROOT = -1;
export const INGRESS = -2;
export const EGRESS = -3;

export interface Statement {
  /** Such as "router.tc:12". */
  readonly place: string;
  readonly object: 'qdisc' | 'class' | 'filter' | 'txqueuelen';
  readonly verb: 'add' | 'change' | 'replace' | 'delete' | 'shown';
  device: string;
  parent?: number;
  /** A qdisc's or a filter's handle, or a class's id. */
  id?: string;
  /** Such as htb or u32. */
  kind?: string;
  preference?: number;
  protocol?: string;
  chain?: number;
  /** The options of a size table, and of the kind. */
  stab?: string[];
  options: string[];
}

/** The first of `names` that `word` is, or else is short for. */
export function expand<Name extends string>(word: string | undefined, names: readonly Name[]): Name | undefined {
  return word ? (names.find((name) => name === word) ?? names.find((name) => name.startsWith(word))) : undefined;
}

export class Words {
  private index = 0;

  constructor(private readonly words: readonly string[]) {}

  peek(): string | undefined {
    return this.words[this.index];
  }

  next(): string {
    const word = this.words[this.index++];
    if (word === undefined) throw new InputError(`a value is missing after "${this.words.at(-1)}"; add it`);
    return word;
  }

  /** The next word, if it is of this form. */
  take(form: RegExp): string | undefined {
    return form.test(this.peek() ?? '\n') ? this.next() : undefined;
  }

  takeAll(form = /./): string[] {
    const taken: string[] = [];
    for (let word = this.take(form); word !== undefined; word = this.take(form)) taken.push(word);
    return taken;
  }
}

type Reader<Value> = (words: Words) => Value;

function bounded(parse: (text: string) => number, least: number): Reader<number> {
  return (words) => {
    const text = words.next();
    const parsed = parse(text);
    if (parsed < least) throw new InputError(`"${text}" is too little here; raise it`);
    return parsed;
  };
}

/** Readers of an option's value. */
export const value = {
  none: (): true => true,
  word: (words: Words): string => words.next(),
  rate: bounded(tcRate, 1),
  size: bounded(tcSize, 0),
  room: bounded(tcSize, 1),
  time: bounded(tcTime, 0),
  span: bounded(tcTime, 1),
  integer: bounded(tcNumber, -Infinity),
  number: bounded(tcNumber, 0),
  count: bounded(tcNumber, 1),
};

export function each<Value>(names: string, reader: Reader<Value>): Record<string, Reader<Value>> {
  return Object.fromEntries(names.split(' ').map((name) => [name, reader]));
}

export type Options<Table extends Record<string, Reader<unknown>>> = {
  [Name in keyof Table]?: ReturnType<Table[Name]>;
};

/** An unknown option is a slip in a command; in what "show" printed, it comes from a later tc. */
export function readOptions<Table extends Record<string, Reader<unknown>>>(
  { place, verb, kind, options }: Statement,
  table: Table,
  warn: Warn,
): Options<Table> {
  const [words, names] = [new Words(options), Object.keys(table)];
  const read: Record<string, unknown> = {};
  at(place, () => {
    while (words.peek() !== undefined) {
      const word = words.next();
      const name = expand(word, names);
      if (name) read[name] = table[name](words);
      else if (verb !== 'shown') throw new InputError(`${kind} has no option "${word}"; ${suggest(word, names)}`);
      else warn(`${place}: "${[word, ...words.takeAll(/^\d/)].join(' ')}" of ${kind} is not known, and is left out`);
    }
  });
  return read as Options<Table>;
}

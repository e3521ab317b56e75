// The statements in a script, a batch file or the output of "sh -x".

import { at, InputError, type Warn } from '../../common/errors.js';
import { type ShellCommand, UNKNOWN } from './shell.js';
import { tcId } from './units.js';
import { EGRESS, expand, INGRESS, ROOT, type Statement, value, Words } from './words.js';

const OBJECTS = ['qdisc', 'class', 'filter'] as const;
const CHANGES = ['add', 'change', 'replace', 'delete'] as const;
const LISTINGS = ['show', 'list', 'ls', 'lst', 'get', 'help'];
const HOOKS = new Map(Object.entries({ root: ROOT, ingress: INGRESS, egress: EGRESS }));
const INGRESS_IDS = new Map(Object.entries({ 'ffff:fff1': INGRESS, 'ffff:fff2': INGRESS, 'ffff:fff3': EGRESS }));
const FILTER_KEYS = ['preference', 'priority', 'protocol', 'estimator'];

const WRAPPER = /^(sudo|doas|env|command|exec|time|nsenter|busybox|ip|\w+=.*|\0.*)$/s;
const HARMLESS =
  /^(set|echo|printf|logger|true|false|:|\[\[?|test|modprobe|insmod|rmmod|sleep|cd|trap|exit|ip|ifconfig|ethtool|sysctl|cat|grep|which|command)$/;
const FIREWALL = /\b(ip6?tables|ebtables|nft|ipt)\b|^-A$/i;
const USE_TRACE = 'write it out, or import what "sh -x SCRIPT" or "tc ... show" prints';

const nameOf = (word: string): string => word.replace(/^[^\0]*\//, '');
const readable = (word: string): string => word.replaceAll(UNKNOWN, '').replaceAll('\x01', ' ');
const startsChange = ([object, verb]: readonly string[]): boolean =>
  Boolean(expand(object, OBJECTS) && expand(verb, CHANGES));

/** Reads the words that say what a statement is about, up to the first that is none of them. */
export function readHead(words: Words, statement: Statement): void {
  const isFilter = statement.object === 'filter';
  for (let word = words.peek(); word !== undefined; word = words.peek()) {
    const key = (isFilter && expand(word, FILTER_KEYS)) || word;
    if (/^(ingress|clsact)$/.test(key) && statement.object === 'qdisc') statement.kind = key;
    if (HOOKS.has(key) || key === 'clsact') {
      words.next();
      statement.parent = HOOKS.get(key) ?? INGRESS;
      continue;
    }
    if (!/^(dev|parent|handle|classid|preference|priority|protocol|chain|refcnt|leaf|stab|est|estimator)$/.test(key))
      return;
    // After a shown filter's kind, these are the kind's own.
    if (statement.kind && isFilter && key !== 'chain') return;
    words.next();
    if (key === 'dev') statement.device = words.next();
    else if (key === 'parent') statement.parent = parentOf(words.next(), isFilter);
    else if (key === 'handle' || key === 'classid') statement.id = words.next();
    else if (key === 'preference' || key === 'priority') statement.preference = value.number(words);
    else if (key === 'protocol') statement.protocol = words.next().toLowerCase();
    else if (key === 'chain') statement.chain = value.number(words);
    else if (key === 'stab')
      statement.stab = words.takeAll(/^(mtu|mpu|tsize|overhead|linklayer|ethernet|atm|adsl|-?\d+)$/);
    else words.takeAll(/^[\da-f]+:$|^\d/);
  }
}

function parentOf(word: string, isFilter: boolean): number {
  const text = word.toLowerCase();
  return HOOKS.get(text) ?? INGRESS_IDS.get(text) ?? (isFilter && /^ffff:0*$/.test(text) ? INGRESS : tcId(text));
}

/** The arguments of tc, if this runs it or is a line of a batch. */
function argumentsOf(words: string[]): string[] | undefined {
  if (OBJECTS.some((object) => object === words[0])) return words;
  const isTc = (word: string, index: number): boolean =>
    /^tc(\.\w+)?$/.test(nameOf(word)) ||
    (word.includes(UNKNOWN) && (/\btc\b/i.test(word) || startsChange(words.slice(index + 1, index + 3))));
  const index = words.findIndex(isTc);
  const isLookUp = words[0] === 'command' && words[1] === '-v';
  return index === 0 || (index > 0 && WRAPPER.test(nameOf(words[0])) && !isLookUp) ? words.slice(index + 1) : undefined;
}

function statementOf(args: string[], place: string, isFed: boolean): Statement | undefined {
  const words = new Words(args);
  for (let flag = words.take(/^-/); flag; flag = words.take(/^-/)) {
    if (/^--?n(et|etns)?$/.test(flag)) words.next();
    if (!/^--?b(a|at|atch)?$/.test(flag)) continue;
    if (isFed) return undefined;
    throw new InputError('the commands of this batch are not in this file; import them, or put them in its place');
  }
  const [first, second] = [words.take(/./), words.take(/./)];
  const [object, verb] = [expand(first, OBJECTS), expand(second, CHANGES)];
  if (!second || (!verb && expand(second, LISTINGS))) return undefined;
  const unknown = args.find((word) => word.includes(UNKNOWN));
  if (unknown)
    throw new InputError(`only a shell knows the value of ${readable(unknown.split(UNKNOWN)[1])}; ${USE_TRACE}`);
  if (!object || !verb)
    throw new InputError(
      `"tc ${first} ${second}" is not read; only add, change, replace and del of a qdisc, class or filter are`,
    );
  const statement: Statement = { place, object, verb, device: '', options: [] };
  readHead(words, statement);
  statement.kind ??= words.take(/./);
  statement.options = words.takeAll();
  if (!statement.device) throw new InputError('this names no device; add "dev NAME" before the kind');
  return statement;
}

/** For "ip link set" or ifconfig. It is the limit of a leaf that has no qdisc. */
function queueLengthOf(words: string[], place: string): Statement | undefined {
  const length = words.findIndex((word) => /^(txqueuelen|txqlen|qlen)$/.test(word));
  const before = ['dev', 'name', 'set', 'add', 'ifconfig']
    .map((key) => words.map(nameOf).indexOf(key))
    .find((index) => index >= 0);
  if (length < 0 || before === undefined) return undefined;
  return {
    place,
    object: 'txqueuelen',
    verb: 'change',
    device: words[before + 1],
    options: [readable(words[length + 1] ?? '')],
  };
}

export function readCommands(
  commands: Iterable<ShellCommand>,
  file: string,
  isTrace: boolean,
  warn: Warn,
): Statement[] {
  const statements: Statement[] = [];
  /** Whether the command before may be taken to succeed. */
  let succeeds = false;
  let skippedLine = 0;
  let exit: string | undefined;
  for (const { line, words, inBlock, joint, isFed } of commands) {
    const place = `${file}:${line}`;
    const args = argumentsOf(words);
    const program = nameOf(words.find((word) => !/^(sudo|doas)$/.test(word)) ?? '');
    if (exit && args) warn(`${exit}: the script exits here, so the tc commands after this line are left out`);
    if (exit && args) break;
    if (joint === '||' && succeeds) skippedLine = line;
    if (exit || (line === skippedLine && (inBlock || joint === '||'))) continue;
    const isSure: boolean = !inBlock && (!joint || (joint === '&&' && succeeds));
    if (!isSure && args?.some((word, index) => expand(word, OBJECTS) && expand(args[index + 1], ['delete']))) {
      if (statements.some(({ verb }) => verb === 'add'))
        warn(`${place}: this deletion depends on a condition, and is left out`);
      continue;
    }
    const statement = at(place, () => (args ? statementOf(args, place, isFed) : queueLengthOf(words, place)));
    if (statement && !isSure)
      throw new InputError(
        `${place}: this is in a loop, a function or a condition, which only a shell can follow; ${USE_TRACE}`,
      );
    succeeds =
      isSure &&
      (statement ? statement.verb !== 'delete' : /^(ip|modprobe|echo)$/.test(program) && !words.includes('show'));
    if (statement) statements.push(statement);
    if (statement || args) continue;
    if (FIREWALL.test(program)) warnOfFirewall(readable(words.join(' ')), place, warn);
    else if (program === 'exit' && isSure && !isTrace) exit = place;
    else if (isTrace || HARMLESS.test(program)) continue;
    else if (words.some((word, index) => word === 'tc' && startsChange(words.slice(index + 1, index + 3))))
      throw new InputError(`${place}: only a shell knows what "${readable(program)}" does with this; ${USE_TRACE}`);
    else if (!inBlock) warn(`${place}: "${readable(program)}" is not a tc command, and is left out`);
  }
  return statements;
}

function warnOfFirewall(command: string, place: string, warn: Warn): void {
  const [, mark] = /(?:--set-x?mark|mark set) ([^\s/]+)/.exec(command) ?? [];
  const [, id] = /(?:--set-class|priority set) (\S+)/.exec(command) ?? [];
  const option = mark ? `--mark ${mark}` : id && `--classify ${id}`;
  if (option) warn(`${place}: firewall rules are not read; only ${option}=RULE says which packets this one takes`);
  else if (/\b(DSCP|TOS|CONNMARK|IMQ|IPMARK|dscp set)\b/.test(command))
    warn(`${place}: firewall rules are not read, and this one may change how packets are classified`);
}

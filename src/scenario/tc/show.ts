// The statements in what "tc qdisc show", "tc class show" and "tc filter show" print.

import { at, InputError, type Warn } from '../../common/errors.js';
import { readHead } from './commands.js';
import { type Line, linesOf } from './show-json.js';
import { handleOf, tcId } from './units.js';
import { INGRESS, ROOT, type Statement, Words } from './words.js';

const ENTRY =
  /^\s*(?:(?:qdisc|class) (?!add|del|change|replace)\w+ [\da-f]*:|filter (?:dev \S+ )?(?:parent \S+ |ingress |egress |root )?protocol \S+ pref )/;
const JSON_ENTRY = /"(kind|class)"\s*:/;
/** The command itself, where it was copied with its output. */
const PROMPT = /\btc\s(?:.*\s)?(?:q|c|f)\w* (?:sh|ls|li)\w*(.*)/;
const STAB = /^\s+(linklayer|overhead|mpu|mtu) /;
const MORE_OF_FILTER = /^\s+(match|hash|offset|mark|action|police|input) /;
/** How devices that the text does not name are told apart. */
export const UNNAMED = 'device ';

export function isShown(text: string): boolean {
  return text
    .split('\n')
    .some((line) => ENTRY.test(line) || (/^\s*([[{].*|"\w+"\s*:.*)$/.test(line) && JSON_ENTRY.test(line)));
}

export function readShown(
  sources: readonly { text: string; file: string }[],
  chosen: string | undefined,
  warn: Warn,
): Statement[] {
  const statements: Statement[] = [];
  let unnamed = 1;
  for (const { text, file } of sources) {
    const asked: Statement = { place: file, object: 'filter', verb: 'shown', device: '', options: [] };
    let last: Statement | undefined;
    for (const line of linesOf(text, file)) {
      const place = `${file}:${line.line}`;
      const [, request] = PROMPT.exec(line.text) ?? [];
      if (request !== undefined) {
        Object.assign(asked, { device: '', parent: undefined });
        at(place, () => readHead(new Words(split(request)), asked));
      } else if (ENTRY.test(line.text)) {
        last = at(place, () => entryOf(line, place, asked));
        if (!last.device && last.object === 'qdisc' && last.parent === ROOT)
          unnamed += +statements.some(
            ({ device, parent, object }) => device === UNNAMED + unnamed && parent === ROOT && object === 'qdisc',
          );
        last.device ||= UNNAMED + unnamed;
        statements.push(last);
      } else if (line.text.includes('+---(')) {
        throw new InputError(`${place}: the drawing of "tc -g" is not read; save the classes without -g`);
      } else if (last?.object === 'qdisc' && STAB.test(line.text)) last.stab = split(line.text);
      else if (last?.object === 'filter' && MORE_OF_FILTER.test(line.text)) last.options.push(...split(line.text));
      // What else is indented is statistics.
      else if (/^[^\s#]/.test(line.text) && !/^ref \d/.test(line.text))
        warn(`${place}: this is not what "tc ... show" prints, and is left out`);
    }
  }
  for (const each of statements)
    if (each.object === 'filter' && each.options.includes('mirred')) each.parent ??= INGRESS;
  nameDevices(statements, chosen);
  return ['qdisc', 'class', 'filter'].flatMap((kind) => statements.filter(({ object }) => object === kind));
}

function split(text: string): string[] {
  return (
    text
      .replace(
        /mirred \((\w+) (\w+) to device (\S+)\)/,
        (_, way, verb, device) => `mirred ${`${way} ${verb}`.toLowerCase()} dev ${device}`,
      )
      .replace(/\([^()]*\)|order \d+:|flowid \?\?\?|-{3,}/g, ' ')
      .replace(/offset ([\da-f]+)>>(\d+)/, 'offset mask $1 shift $2')
      .replace(/\*(?=flowid)/, '')
      .match(/\S+/g) ?? []
  );
}

function entryOf({ text }: Line, place: string, asked: Statement): Statement {
  const words = new Words(split(text));
  const object = words.next() as Statement['object'];
  const statement: Statement = { place, object, verb: 'shown', device: asked.device, options: [] };
  if (object === 'filter') statement.parent = asked.parent;
  else [statement.kind, statement.id] = [words.next(), words.next()];
  readHead(words, statement);
  statement.kind ??= words.next();
  readHead(words, statement);
  statement.options = words.takeAll();
  return statement;
}

/** "tc qdisc show" names the devices and the other two do not, so their lines go to the device that has their qdisc. */
function nameDevices(statements: readonly Statement[], chosen: string | undefined): void {
  const qdiscs = statements.filter(({ object }) => object === 'qdisc');
  if (qdiscs.some(({ device }) => device.startsWith(UNNAMED))) return;
  const owners = new Map<number, Set<string>>();
  for (const { id = '', parent, device, place } of qdiscs) {
    const handle = at(place, () => tcId(id));
    for (const key of parent && parent < 0 && handle ? [handle, parent] : [handle])
      owners.set(key, (owners.get(key) ?? new Set()).add(device));
  }
  for (const each of statements.filter(({ device }) => device.startsWith(UNNAMED))) {
    const id = each.object === 'class' ? at(each.place, () => tcId(each.id ?? '')) : (each.parent ?? ROOT);
    const devices = [...(owners.get(id < 0 ? id : handleOf(id)) ?? [])];
    if (devices.length > 1 && !(chosen && devices.includes(chosen))) {
      const cure = 'give --dev, or put each "tc ... show dev NAME" on a line above its output';
      throw new InputError(`${each.place}: this could be on ${devices.join(' or ')}; ${cure}`);
    }
    each.device = devices.find((device) => device === chosen) ?? devices[0] ?? each.device;
  }
}

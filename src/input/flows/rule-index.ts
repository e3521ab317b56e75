// Narrows many rules down to the few that a packet could match. Each rule is filed under values of one field, of which
// a packet must have one; there is a hash table for each field and mask. V. Srinivasan, S. Suri and G. Varghese,
// "Packet Classification using Tuple Space Search", SIGCOMM 1999, does the same with all fields at once.

import { parsePrefix } from './addresses.js';
import type { Headers } from './headers.js';
import { blocksOf, catchesAll, Matcher, type MatchRule, type Range } from './match.js';

/** Up to so many rules, trying each is as quick as looking them up. */
const FEW_RULES = 16;

type Field = 'source' | 'destination' | 'sourcePort' | 'destinationPort' | 'vlan';

/** Values may share a hash, since every rule that is found is then tried in full. */
const stir = (hash: number, word: number): number => (Math.imul(hash, 0x9e3779b1) + word) | 0;

class Table {
  readonly shelves = new Map<number, Shelf>();

  constructor(
    private readonly field: Field,
    private readonly masks: readonly number[],
  ) {}

  shelfFor(headers: Headers): Shelf | undefined {
    const { field, masks } = this;
    const tailAt = field === 'source' ? -1 : 2;
    let hash = headers[field] & masks[0];
    for (let word = 1; word < masks.length; word++) hash = stir(hash, headers.tails[tailAt + word] & masks[word]);
    return this.shelves.get(hash);
  }
}

interface Shelf {
  readonly table: Table;
  /** How often the rules name its value. */
  mentions: number;
  readonly rules: number[];
}

/** Shelves of which a matching packet must lead to one; or several such needs that all hold, or of which one does. */
type Need = Shelf[] | { all: Need[] } | { any: Need[] };

/** The least crowded shelves that meet a need. Absent if any packet may match. */
function shelvesFor(need: Need): Shelf[] | undefined {
  if (Array.isArray(need)) return need;
  if ('any' in need) {
    const each = need.any.map(shelvesFor);
    return each.every((shelves) => shelves !== undefined) ? each.flat() : undefined;
  }
  let [best, least]: [Shelf[] | undefined, number] = [undefined, Infinity];
  for (const shelves of need.all.map(shelvesFor)) {
    const crowd = shelves?.reduce((most, { mentions }) => Math.max(most, mentions), 0) ?? Infinity;
    if (crowd < least) [best, least] = [shelves, crowd];
  }
  return best;
}

class Tables {
  private readonly tables = new Map<string, Table>();

  needOf({ src, dst, host, sport, dport, port, vlan, flow, any, not }: MatchRule): Need {
    const all = [
      src && this.networks(src, 'source'),
      dst && this.networks(dst, 'destination'),
      host && this.networks(host, 'source', 'destination'),
      sport && this.ranges(sport, 'sourcePort'),
      dport && this.ranges(dport, 'destinationPort'),
      port && this.ranges(port, 'sourcePort', 'destinationPort'),
      vlan && this.ranges(vlan, 'vlan'),
      // A real packet has no flow name.
      flow && [],
      any && { any: any.map((each) => this.needOf(each)) },
      not && this.needToMiss(not),
    ];
    return { all: all.filter((need) => need !== undefined) };
  }

  /** A class's rule reaches its children as a double negation. */
  private needToMiss({ not, ...others }: MatchRule): Need | undefined {
    return catchesAll(others) ? (not ? this.needOf(not) : []) : undefined;
  }

  private networks(texts: readonly string[], ...fields: Field[]): Shelf[] {
    return texts.map(parsePrefix).flatMap(({ words, masks }) => fields.map((field) => this.shelf(field, masks, words)));
  }

  private ranges(ranges: readonly Range[], ...fields: Field[]): Shelf[] {
    const blocks = ranges.flatMap((range) => [...blocksOf(range, 2 ** 16)]);
    return blocks.flatMap(([low, size]) => fields.map((field) => this.shelf(field, [-size], [low])));
  }

  private shelf(field: Field, masks: readonly number[], words: readonly number[]): Shelf {
    const [name, hash] = [`${field} ${masks}`, words.reduce(stir)];
    const table = this.tables.get(name) ?? new Table(field, masks);
    const shelf = table.shelves.get(hash) ?? { table, mentions: 0, rules: [] };
    this.tables.set(name, table);
    table.shelves.set(hash, shelf);
    shelf.mentions++;
    return shelf;
  }
}

/** Those of a list of rules that have the rising `numbers`. */
export class RuleIndex {
  private readonly matchers: (Matcher | undefined)[];
  private readonly tables: Table[];
  /** These are tried on every packet. */
  private readonly unfiled: number[] = [];

  constructor(rules: readonly MatchRule[], numbers: readonly number[]) {
    const tables = new Tables();
    const needs = numbers.map((rule) => (numbers.length > FEW_RULES ? tables.needOf(rules[rule]) : { all: [] }));
    const used = new Set<Table>();
    this.matchers = rules.map(() => undefined);
    numbers.forEach((rule, index) => {
      const shelves = shelvesFor(needs[index]);
      if (shelves?.length !== 0) this.matchers[rule] = new Matcher(rules[rule]);
      if (!shelves) this.unfiled.push(rule);
      for (const shelf of new Set(shelves)) {
        shelf.rules.push(rule);
        used.add(shelf.table);
      }
    });
    this.tables = [...used];
  }

  /** The first rule that comes before `limit` and matches, or else `limit`. */
  firstMatch(headers: Headers, limit: number): number {
    const { tables } = this;
    let first = limit;
    for (let i = 0; i < tables.length; i++) {
      const shelf = tables[i].shelfFor(headers);
      if (shelf) first = this.firstOf(shelf.rules, headers, first);
    }
    return this.firstOf(this.unfiled, headers, first);
  }

  private firstOf(rules: number[], headers: Headers, limit: number): number {
    for (let i = 0; i < rules.length && rules[i] < limit; i++) {
      if (this.matchers[rules[i]]?.matches(headers)) return rules[i];
    }
    return limit;
  }
}

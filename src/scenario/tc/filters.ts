// The filters of one qdisc, laid out as lists in the order in which the kernel tries them.

import { at, InputError, type Warn } from '../../common/errors.js';
import { formatCount, list } from '../../common/format.js';
import type { MatchInput } from '../match-schema.js';
import type { Qdisc } from './devices.js';
import { EVERYTHING, intersect, PATTERN_BITS, type Pattern, patternOf, VERSION } from './patterns.js';
import { type Condition, readablePattern } from './rules.js';
import { handleParts, type Key, lowestBit, markOf, type Selector, selectorOf } from './selector.js';
import { handleOf } from './units.js';
import type { Statement } from './words.js';

export const MOST_FILTERS = 200_000;
const DEEPEST_LINKS = 8;
const FIRST_TABLE = 0x800;
const FIRST_NODE = 0x800;
const LAST_NODE = 0xfff;
const FIRST_PREFERENCE = 0xc000;

const PROTOCOLS: [names: RegExp, condition: Condition][] = [
  [/^(all|0x0*3)$/, { pattern: EVERYTHING, also: [] }],
  [/^(ip|ipv4|0x0?800)$/, { pattern: patternOf(VERSION, 4), also: [] }],
  [/^(ipv6|0x86dd)$/, { pattern: patternOf(VERSION, 6), also: [] }],
  [/^(802\.1q|802\.1ad|0x8100)$/, { pattern: EVERYTHING, also: [{ vlan: '0-4095' }] }],
];

const protocolOf = ({ protocol = 'all' }: Statement): Condition | undefined =>
  PROTOCOLS.find(([names]) => names.test(protocol))?.[1];

export interface Filter extends Condition {
  readonly selector: Selector;
}

/** What the user says of the firewall: the packets that bear each mark, and that are put in each class. */
export interface Firewall {
  readonly marks: ReadonlyMap<number, MatchInput>;
  readonly classes: ReadonlyMap<number, MatchInput>;
}

interface Table {
  readonly place: string;
  readonly divisor: number;
  /** Each bucket's filters by their node ids. */
  readonly buckets: Map<number, Map<number, Selector>>;
  isReached?: boolean;
}

/** The filters of one parent and preference. */
interface Group {
  readonly first: Statement;
  /** The id of u32's first table; or the filters of another kind. */
  root?: number;
  readonly selectors: Selector[];
}

/** Where a walk through u32's links has come: what it has asked, and the bytes that it has moved on by. */
interface Walk extends Condition {
  readonly offset: number;
  readonly innerOffset: number;
  readonly depth: number;
}

export class Filters {
  private readonly groups = new Map<number, Map<number, Group>>();
  private readonly tables = new Map<number, Table>();
  private freeTable = FIRST_TABLE;
  private steps = 0;
  /** Where the search for a free node id of a bucket goes on, and a parent's next free preference. A deletion voids both. */
  private readonly takenNodes = new Map<ReadonlyMap<number, Selector>, number>();
  private readonly freePreferences = new Map<ReadonlyMap<number, Group>, number>();

  constructor(
    private readonly qdisc: Qdisc,
    private readonly firewall: Firewall,
    private readonly warn: Warn,
  ) {
    for (const statement of qdisc.filters) at(statement.place, () => this.apply(statement));
  }

  /** Those that have filters, each with the place of its first. */
  get parents(): [id: number, place: string][] {
    return [...this.groups].flatMap(([id, groups]) =>
      [...groups.values()].slice(0, 1).map(({ first }): [number, string] => [id, first.place]),
    );
  }

  of(parent: number): Filter[] {
    const groups = [...(this.groups.get(parent) ?? [])].sort(([a], [b]) => a - b);
    return groups.flatMap(([, { first, root, selectors }]) => {
      const { protocol, place, kind } = first;
      const start = protocolOf(first);
      if (!start) return this.leaveOut(place, `rules cannot ask for the protocol ${protocol}`);
      const walk = { ...start, offset: 0, innerOffset: 0, depth: 0 };
      if (root !== undefined) return this.walkTable(root, walk, { place, keys: [], actions: [] });
      return selectors
        .flatMap((each) => (kind === 'fw' && !each.mark ? this.marksAsClasses(each) : each))
        .flatMap((each) => this.walkFilter(each, walk));
    });
  }

  warnOfUnreached(): void {
    for (const [id, { place, buckets, isReached }] of this.tables) {
      if (!isReached && buckets.size > 0)
        this.warn(`${place}: no filter leads to hash table ${id.toString(16)}:, so those in it are not used`);
    }
  }

  private leaveOut(place: string, reason: string): [] {
    this.warn(`${place}: this filter is left out: ${reason}`);
    return [];
  }

  private apply(statement: Statement): void {
    const { place, parent = 0, kind, verb, chain } = statement;
    const groups = this.groups.get(parent) ?? new Map<number, Group>();
    this.groups.set(parent, groups);
    if (chain) this.leaveOut(place, 'only chain 0 is read');
    else if (verb === 'delete') this.delete(statement, groups);
    else if (!kind) throw new InputError('this names no kind of filter; add one, such as u32');
    else if (/^(u32|fw|matchall)$/.test(kind)) this.add(statement, groups);
    else this.leaveOut(place, `${kind} is not read; only u32, fw and matchall are`);
  }

  private add(statement: Statement, groups: Map<number, Group>): void {
    const { place, kind, verb } = statement;
    const below = (least: number, taken: number): number => (taken >= 0x8000 ? Math.min(least, taken - 1) : least);
    const free = this.freePreferences.get(groups) ?? [...groups.keys()].reduce(below, FIRST_PREFERENCE);
    const preference = statement.preference || free;
    this.freePreferences.set(groups, below(free, preference));
    const group = groups.get(preference) ?? { first: statement, selectors: [] };
    groups.set(preference, group);
    if (group.first.kind !== kind || protocolOf(group.first) !== protocolOf(statement)) {
      this.leaveOut(place, `Linux refuses it, as ${group.first.place} has its prio with another protocol or kind`);
      return;
    }
    // "show" gives each group a line of its own.
    if (verb === 'shown' && statement.options.length === 0) return;
    const selector = selectorOf(statement);
    if (kind === 'fw' && selector.handle) selector.mark = markOf(selector.handle);
    const old = verb === 'add' ? -1 : group.selectors.findIndex(({ handle }) => handle && handle === selector.handle);
    if (kind === 'u32') this.addU32(selector, group, verb);
    else group.selectors[old < 0 ? group.selectors.length : old] = selector;
  }

  private delete({ preference, id, kind }: Statement, groups: Map<number, Group>): void {
    this.takenNodes.clear();
    this.freePreferences.clear();
    if (!preference) groups.clear();
    else if (id === undefined) groups.delete(preference);
    else if (kind === 'u32') {
      const [table = 0, bucket = 0, node] = handleParts(id);
      if (node) this.tables.get(table)?.buckets.get(bucket)?.delete(node);
      else this.tables.delete(table);
    } else {
      const selectors = groups.get(preference)?.selectors ?? [];
      const index = selectors.findIndex(({ handle }) => handle && markOf(handle)?.value === markOf(id)?.value);
      if (index >= 0) selectors.splice(index, 1);
    }
    if (id !== undefined) return;
    const roots = new Set([...this.groups.values()].flatMap((each) => [...each.values()].map(({ root }) => root)));
    for (const table of this.tables.keys())
      if (roots.size === 0 || (table >= FIRST_TABLE && !roots.has(table))) this.tables.delete(table);
    if (roots.size === 0) this.freeTable = FIRST_TABLE;
  }

  private addTable(place: string, divisor: number, id = this.freeTable++): number {
    if (divisor > 256 || divisor & (divisor - 1))
      throw new InputError(`the divisor ${divisor} will not do; give a power of two up to 256`);
    if (!this.tables.has(id)) this.tables.set(id, { place, divisor, buckets: new Map() });
    return id;
  }

  private addU32(selector: Selector, group: Group, verb: Statement['verb']): void {
    const { place, divisor, keys, mark, classId, link, unreadable } = selector;
    const [ownTable, ownBucket, ownNode] = handleParts(selector.handle);
    if (verb !== 'shown') group.root ??= this.addTable(place, 1);
    if (divisor) {
      const isRootElsewhere = (id: number): boolean =>
        [...this.groups.values()].some((each) =>
          [...each.values()].some((other) => other !== group && other.root === id),
        );
      const id = this.addTable(place, divisor, ownTable);
      // "show" lists every table of the same preference, also those of other parents. The oldest comes last.
      if (verb === 'shown' && id >= FIRST_TABLE && !(this.groups.size > 1 && isRootElsewhere(id))) group.root = id;
      return;
    }
    if (keys.length === 0 && (mark ?? classId ?? link ?? unreadable) === undefined) return;
    const isKnown = verb !== 'add' && ownTable !== undefined;
    const [id = group.root ?? ownTable ?? 0, given = 0] = isKnown ? [ownTable, ownBucket] : handleParts(selector.table);
    // A table's own line may have been cut from what "show" printed.
    if (verb === 'shown' && !this.tables.has(id)) group.root ??= this.addTable(place, 1, id);
    const [table, bucket] = [this.tables.get(id), selector.bucket ?? given];
    if (!table)
      throw new InputError(
        `there is no hash table ${id.toString(16)}:; add it first, with "handle ${id.toString(16)}: u32 divisor N"`,
      );
    if (bucket >= table.divisor)
      throw new InputError(`the table has no bucket ${bucket.toString(16)}, which is hexadecimal; raise its divisor`);
    const nodes = table.buckets.get(bucket) ?? new Map<number, Selector>();
    const node = ownNode || selector.order || this.freeNode(nodes);
    const old = nodes.get(node);
    if (old && verb === 'add')
      throw new InputError(`${old.place} has this handle already; choose another, or use "replace"`);
    // The kernel keeps the matches of a filter that is changed.
    table.buckets.set(bucket, nodes.set(node, old && verb !== 'shown' ? { ...selector, keys: old.keys } : selector));
  }

  /** The kernel counts up from 800, then from 1, and gives the last id to all that are left. */
  private freeNode(nodes: ReadonlyMap<number, Selector>): number {
    for (let count = this.takenNodes.get(nodes) ?? 0; nodes.size < LAST_NODE && count < LAST_NODE; count++) {
      const node = 1 + ((FIRST_NODE - 1 + count) % LAST_NODE);
      if (nodes.has(node)) continue;
      this.takenNodes.set(nodes, count);
      return node;
    }
    return nodes.size + 1;
  }

  /** An fw filter with no handle takes a mark for a class id. */
  private marksAsClasses(selector: Selector): Selector[] {
    const { handle } = this.qdisc;
    const marks = [...this.firewall.marks.keys()].filter((mark) => [0, handle].includes(handleOf(mark)));
    if (marks.length === 0)
      this.leaveOut(selector.place, 'a capture has no firewall marks; say which packets bear one with --mark N=RULE');
    return marks.map((value) => ({ ...selector, mark: { value, mask: -1 }, classId: value }));
  }

  private walkTable(id: number, walk: Walk, { place, hash }: Selector, hashOffset = 0): Filter[] {
    const table = this.tables.get(id);
    if (!table) throw new InputError(`${place}: there is no hash table ${id.toString(16)}: to link to; add it first`);
    if (walk.depth > DEEPEST_LINKS)
      throw new InputError(`${place}: links form a cycle, or go over ${DEEPEST_LINKS} deep; remove one`);
    table.isReached = true;
    const { mask: hashMask = 0, at: hashAt = 0 } = hash ?? {};
    const step = BigInt(lowestBit(hashMask));
    const mask = BigInt(hashMask) & (BigInt(table.divisor - 1) * step);
    return [...table.buckets].flatMap(([bucket, nodes]) => {
      // To fall in a bucket is one more thing that is asked of the packet's bits.
      const key = { firstBit: 8 * (hashOffset + hashAt), bits: 32, value: BigInt(bucket) * step, mask };
      if (key.value & ~mask) return [];
      if (!isInReach(key)) return this.leaveOut(place, `rules cannot hash the bytes at ${hashAt}`);
      const pattern = intersect(walk.pattern, keyPattern(key));
      return pattern
        ? [...nodes].sort(([a], [b]) => a - b).flatMap(([, node]) => this.walkFilter(node, { ...walk, pattern }))
        : [];
    });
  }

  private walkFilter(selector: Selector, from: Walk): Filter[] {
    const { place, mark, link, offset, unreadable, actions, classId, redirect } = selector;
    if (++this.steps > MOST_FILTERS)
      throw new InputError(
        `${place}: that makes over ${formatCount(MOST_FILTERS)} filters, links followed; import fewer`,
      );
    if (unreadable) return this.leaveOut(place, `rules cannot ask for ${unreadable}`);
    if (from.offset + from.innerOffset === 0 && selector.keys.some(({ isInner }) => isInner))
      this.warn(
        `${place}: no link has set an offset for this, so Linux looks in the IP header; write "match ip dport" or the like`,
      );
    const keys = selector.keys
      .map((key) => ({ ...key, firstBit: key.firstBit + 8 * (from.offset + (key.isInner ? from.innerOffset : 0)) }))
      .map(asVersion);
    const far = keys.find((key) => !isInReach(key));
    if (far) return this.leaveOut(place, `rules cannot ask for the bytes at ${far.firstBit / 8}`);
    const pattern = keys.map(keyPattern).reduce(intersect, from.pattern);
    if (!pattern) return this.leaveOut(place, 'no packet that comes to it can match it');
    const bearers = mark
      ? [...this.firewall.marks].filter(([each]) => !((each ^ mark.value) & mark.mask)).flatMap(([, rule]) => rule)
      : [];
    if (mark && bearers.length === 0)
      return this.leaveOut(
        place,
        `a capture has no firewall marks; say which packets bear this one with --mark ${mark.value}=RULE`,
      );
    const also = mark ? [...from.also, bearers] : from.also;
    const innerOffset = offset?.bytes ?? from.innerOffset;
    const moved = offset?.eats
      ? { offset: from.offset + innerOffset, innerOffset: 0 }
      : { offset: from.offset, innerOffset };
    const linked =
      link === undefined
        ? []
        : this.walkTable(link, { pattern, also, ...moved, depth: from.depth + 1 }, selector, from.offset);
    if (actions.length > 0)
      this.warn(`${place}: the action ${list(actions)} is not modelled, so packets pass it unchanged`);
    if ((classId ?? redirect) === undefined && actions.length === 0)
      return link === undefined ? this.leaveOut(place, 'it has no flowid') : linked;
    const readable = readablePattern(pattern);
    return [
      ...linked,
      ...(typeof readable === 'string' ? this.leaveOut(place, readable) : [{ pattern: readable, also, selector }]),
    ];
  }
}

const isInReach = ({ firstBit, bits, mask }: Key): boolean =>
  mask === 0n || (firstBit >= 0 && firstBit + bits <= PATTERN_BITS);

const keyPattern = ({ firstBit, bits, value, mask }: Key): Pattern =>
  mask === 0n ? EVERYTHING : patternOf([firstBit, bits], value, mask);

/** The Ethernet type, just before the IP header, tells no more than the IP version does. */
function asVersion(key: Key): Key {
  const version = key.value === 0x0800n ? 4n : key.value === 0x86ddn ? 6n : undefined;
  return version && key.firstBit + key.bits === 0 && key.mask === 0xffffn
    ? { firstBit: 0, bits: 4, value: version, mask: 0xfn }
    : key;
}

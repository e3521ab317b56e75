import { type Prefix, parsePrefix } from './addresses.js';
import type { Headers } from './headers.js';

export type Range = [low: number, high: number];

/** The fewest blocks that make up a range of numbers below `end`. The size of each is a power of two, and divides its start. */
export function* blocksOf([from, to]: Range, end: number): Generator<[low: number, size: number]> {
  for (let low = Math.max(from, 0), size = 0; low <= Math.min(to, end - 1); low += size) {
    for (size = low & -low || end; low + size - 1 > to; ) size /= 2;
    yield [low, size];
  }
}

/** The TCP flags that count, and those among them that must be set. */
export interface FlagTest {
  mask: number;
  set: number;
}

/** Every field that is given must match, by any item of its list. An empty rule matches every packet. */
export interface MatchRule {
  proto?: number[];
  /** Addresses, or networks in CIDR form. */
  src?: string[];
  dst?: string[];
  /** Either the source or the destination. */
  host?: string[];
  sport?: Range[];
  dport?: Range[];
  /** Either port. */
  port?: Range[];
  dscp?: Range[];
  ecn?: Range[];
  vlan?: Range[];
  tcpFlags?: FlagTest[];
  /** The packet's size on the wire. */
  bytes?: Range[];
  /** Names in the flow column of a packet CSV. */
  flow?: string[];
  not?: MatchRule;
  /** What a scenario writes as a list of rules. */
  any?: MatchRule[];
}

export type MatchField = Exclude<keyof MatchRule, 'not' | 'any'>;

/** The fields that a rule looks at, at any depth. */
export function fieldsOf({ not, any = [], ...own }: MatchRule): MatchField[] {
  const fields = (Object.keys(own) as MatchField[]).filter((field) => own[field]);
  return [...new Set([...fields, ...(not ? fieldsOf(not) : []), ...any.flatMap(fieldsOf)])];
}

export function usesField(rules: readonly MatchRule[], ...fields: MatchField[]): boolean {
  const uses = (rule: MatchRule | undefined): boolean =>
    rule !== undefined && (fields.some((field) => rule[field]) || uses(rule.not) || Boolean(rule.any?.some(uses)));
  return rules.some(uses);
}

/** Whether a rule plainly matches every packet: it is empty, or a list with an empty one. */
export function catchesAll({ any, ...rest }: MatchRule): boolean {
  return Object.values(rest).every((field) => field === undefined) && (!any || any.some(catchesAll));
}

/** The rule that a packet matches if it matches both. */
export function both(first: MatchRule | undefined, second: MatchRule): MatchRule {
  if (!first || catchesAll(first)) return second;
  return catchesAll(second) ? first : { any: [second], not: { not: first } };
}

/** A field that a packet lacks is negative, and so lies in no range. */
function inRanges(ranges: Range[] | undefined, value: number): boolean {
  if (!ranges) return true;
  for (let i = 0; i < ranges.length; i++) if (value >= ranges[i][0] && value <= ranges[i][1]) return true;
  return false;
}

function inPrefixes(prefixes: Prefix[] | undefined, headers: Headers, firstWord: number, tailAt: number): boolean {
  if (!prefixes) return true;
  for (let i = 0; i < prefixes.length; i++) {
    const { words, masks } = prefixes[i];
    let same = headers.version === (words.length === 1 ? 4 : 6) && (firstWord & masks[0]) === words[0];
    for (let w = 1; same && w < words.length; w++) same = (headers.tails[tailAt + w - 1] & masks[w]) === words[w];
    if (same) return true;
  }
  return false;
}

function hasFlags(tests: FlagTest[] | undefined, flags: number): boolean {
  if (!tests) return true;
  for (let i = 0; flags >= 0 && i < tests.length; i++) if ((flags & tests[i].mask) === tests[i].set) return true;
  return false;
}

function matchesAny(matchers: Matcher[] | undefined, headers: Headers, flow: string | undefined): boolean {
  if (!matchers) return true;
  for (let i = 0; i < matchers.length; i++) if (matchers[i].matches(headers, flow)) return true;
  return false;
}

/** A rule, ready to be tried on packets. */
export class Matcher {
  private readonly protocols: Range[] | undefined;
  private readonly sources: Prefix[] | undefined;
  private readonly destinations: Prefix[] | undefined;
  private readonly hosts: Prefix[] | undefined;
  private readonly sourcePorts: Range[] | undefined;
  private readonly destinationPorts: Range[] | undefined;
  private readonly ports: Range[] | undefined;
  private readonly dscps: Range[] | undefined;
  private readonly ecns: Range[] | undefined;
  private readonly vlans: Range[] | undefined;
  private readonly flagTests: FlagTest[] | undefined;
  private readonly sizes: Range[] | undefined;
  private readonly flows: string[] | undefined;
  private readonly excluded: Matcher | undefined;
  private readonly alternatives: Matcher[] | undefined;

  constructor(rule: MatchRule) {
    this.protocols = rule.proto?.map((protocol) => [protocol, protocol]);
    this.sources = rule.src?.map(parsePrefix);
    this.destinations = rule.dst?.map(parsePrefix);
    this.hosts = rule.host?.map(parsePrefix);
    this.sourcePorts = rule.sport;
    this.destinationPorts = rule.dport;
    this.ports = rule.port;
    this.dscps = rule.dscp;
    this.ecns = rule.ecn;
    this.vlans = rule.vlan;
    this.flagTests = rule.tcpFlags;
    this.sizes = rule.bytes;
    this.flows = rule.flow;
    this.excluded = rule.not && new Matcher(rule.not);
    this.alternatives = rule.any?.map((each) => new Matcher(each));
  }

  /** `flow` is the name that a packet CSV gives the packet. */
  matches(headers: Headers, flow?: string): boolean {
    return (
      inRanges(this.protocols, headers.protocol) &&
      inRanges(this.destinationPorts, headers.destinationPort) &&
      inRanges(this.sourcePorts, headers.sourcePort) &&
      (inRanges(this.ports, headers.destinationPort) || inRanges(this.ports, headers.sourcePort)) &&
      inRanges(this.dscps, headers.dscp) &&
      inRanges(this.ecns, headers.ecn) &&
      inRanges(this.sizes, headers.wireBytes) &&
      hasFlags(this.flagTests, headers.tcpFlags) &&
      inRanges(this.vlans, headers.vlan) &&
      inPrefixes(this.sources, headers, headers.source, 0) &&
      inPrefixes(this.destinations, headers, headers.destination, 3) &&
      (inPrefixes(this.hosts, headers, headers.source, 0) || inPrefixes(this.hosts, headers, headers.destination, 3)) &&
      (!this.flows || (flow !== undefined && this.flows.includes(flow))) &&
      !this.excluded?.matches(headers, flow) &&
      matchesAny(this.alternatives, headers, flow)
    );
  }
}

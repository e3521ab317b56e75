import { type Prefix, parsePrefix } from './addresses.js';
import type { Headers } from './headers.js';

export type Range = [low: number, high: number];

/** Every field that is given must match, by any item of its list. An empty rule matches every packet. */
export interface MatchRule {
  proto?: number[];
  /** Addresses, or networks in CIDR form. */
  src?: string[];
  dst?: string[];
  sport?: Range[];
  dport?: Range[];
  dscp?: Range[];
  vlan?: Range[];
  /** Names in the flow column of a packet CSV. */
  flow?: string[];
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

/** A rule, ready to be tried on packets. */
export class Matcher {
  private readonly protocols: Range[] | undefined;
  private readonly sources: Prefix[] | undefined;
  private readonly destinations: Prefix[] | undefined;
  private readonly sourcePorts: Range[] | undefined;
  private readonly destinationPorts: Range[] | undefined;
  private readonly dscps: Range[] | undefined;
  private readonly vlans: Range[] | undefined;
  private readonly flows: string[] | undefined;

  constructor(rule: MatchRule) {
    this.protocols = rule.proto?.map((protocol) => [protocol, protocol]);
    this.sources = rule.src?.map(parsePrefix);
    this.destinations = rule.dst?.map(parsePrefix);
    this.sourcePorts = rule.sport;
    this.destinationPorts = rule.dport;
    this.dscps = rule.dscp;
    this.vlans = rule.vlan;
    this.flows = rule.flow;
  }

  /** `flow` is the name that a packet CSV gives the packet. */
  matches(headers: Headers, flow?: string): boolean {
    return (
      inRanges(this.protocols, headers.protocol) &&
      inRanges(this.destinationPorts, headers.destinationPort) &&
      inRanges(this.sourcePorts, headers.sourcePort) &&
      inRanges(this.dscps, headers.dscp) &&
      inRanges(this.vlans, headers.vlan) &&
      inPrefixes(this.sources, headers, headers.source, 0) &&
      inPrefixes(this.destinations, headers, headers.destination, 3) &&
      (!this.flows || (flow !== undefined && this.flows.includes(flow)))
    );
  }
}

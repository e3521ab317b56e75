import { tupleKind, tuplePorts } from './flow-keys.js';
import type { Headers } from './headers.js';
import { type MatchField, type MatchRule, usesField } from './match.js';
import { RecentKeys } from './recent-keys.js';
import { RuleIndex } from './rule-index.js';

/** With more rules than this, looking up the last verdict on the same fields is faster than trying them. */
const FEW_RULES = 4;
/** These change from one packet of a flow to the next, so no verdict on them is remembered. */
const CHANGING_FIELDS: MatchField[] = ['bytes', 'tcpFlags', 'ecn'];

/** Finds the first of some rules that a packet matches. */
export class RuleList {
  private readonly count: number;
  /** The rules whose verdicts are remembered, and those that are tried on every packet. */
  private readonly remembered: RuleIndex;
  private readonly tried: RuleIndex;
  private readonly verdicts: RecentKeys | undefined;

  constructor(rules: readonly MatchRule[]) {
    const steady = rules.map((rule) => !usesField([rule], ...CHANGING_FIELDS));
    if (steady.filter(Boolean).length > FEW_RULES) this.verdicts = new RecentKeys();
    const [remembered, tried]: number[][] = [[], []];
    for (const rule of rules.keys()) (this.verdicts && steady[rule] ? remembered : tried).push(rule);
    this.count = rules.length;
    this.remembered = new RuleIndex(rules, remembered);
    this.tried = new RuleIndex(rules, tried);
  }

  /** The number of the rule, or the number of rules if none matches. */
  firstMatch(headers: Headers): number {
    return this.tried.firstMatch(headers, this.verdicts ? this.recall(this.verdicts, headers) : this.count);
  }

  private recall(verdicts: RecentKeys, headers: Headers): number {
    const kind = tupleKind(headers) | ((headers.dscp & 63) << 13) | ((headers.vlan + 1) << 19);
    // The last VLAN id would reach the sign bit, which a kind must leave clear.
    if (headers.version === 0 || kind < 0) return this.remembered.firstMatch(headers, this.count);
    const slot = verdicts.slot(kind, tuplePorts(headers), headers.source, headers.destination, headers.tails);
    if (verdicts.get(slot) < 0) verdicts.set(slot, this.remembered.firstMatch(headers, this.count));
    return verdicts.get(slot) | 0;
  }
}

import { tupleKind, tuplePorts } from './flow-keys.js';
import type { Headers } from './headers.js';
import { Matcher, type MatchField, type MatchRule, usesField } from './match.js';
import { RecentKeys } from './recent-keys.js';

/** With more rules than this, looking up the last verdict on the same fields is faster than trying them. */
const FEW_RULES = 4;
/** These change from one packet of a flow to the next, so no verdict on them is remembered. */
const CHANGING_FIELDS: MatchField[] = ['bytes', 'tcpFlags', 'ecn'];

/** Finds the first of some rules that a packet matches. */
export class RuleList {
  private readonly matchers: Matcher[];
  /** The numbers of the rules whose verdicts are remembered, and of those that are tried on every packet. */
  private readonly remembered: number[] = [];
  private readonly tried: number[] = [];
  private readonly verdicts: RecentKeys | undefined;

  constructor(rules: readonly MatchRule[]) {
    this.matchers = rules.map((rule) => new Matcher(rule));
    const steady = rules.map((rule) => !usesField([rule], ...CHANGING_FIELDS));
    if (steady.filter(Boolean).length > FEW_RULES) this.verdicts = new RecentKeys();
    for (const rule of rules.keys()) (this.verdicts && steady[rule] ? this.remembered : this.tried).push(rule);
  }

  /** The number of the rule, or the number of rules if none matches. */
  firstMatch(headers: Headers): number {
    return this.firstOf(
      this.tried,
      headers,
      this.verdicts ? this.recall(this.verdicts, headers) : this.matchers.length,
    );
  }

  private recall(verdicts: RecentKeys, headers: Headers): number {
    const none = this.matchers.length;
    const kind = tupleKind(headers) | ((headers.dscp & 63) << 13) | ((headers.vlan + 1) << 19);
    // The last VLAN id would reach the sign bit, which a kind must leave clear.
    if (headers.version === 0 || kind < 0) return this.firstOf(this.remembered, headers, none);
    const slot = verdicts.slot(kind, tuplePorts(headers), headers.source, headers.destination, headers.tails);
    if (verdicts.get(slot) < 0) verdicts.set(slot, this.firstOf(this.remembered, headers, none));
    return verdicts.get(slot) | 0;
  }

  /** The first of `rules` that comes before `limit` and matches, or else `limit`. */
  private firstOf(rules: number[], headers: Headers, limit: number): number {
    for (let i = 0; i < rules.length && rules[i] < limit; i++) {
      if (this.matchers[rules[i]].matches(headers)) return rules[i];
    }
    return limit;
  }
}

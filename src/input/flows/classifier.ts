import type { FlowBy } from './flow-by.js';
import { FlowKeys, tupleKind, tuplePorts } from './flow-keys.js';
import { Fragments } from './fragments.js';
import { Fragment, Headers } from './headers.js';
import { Matcher, type MatchRule } from './match.js';
import { RecentKeys } from './recent-keys.js';

/** With more rules than this, looking up the last verdict on the same fields is faster than trying them. */
const FEW_RULES = 4;

/**
 * Gives each packet a key. Key i below the number of rules is the first rule that matches. The packets that match none
 * all get the next key, named "other"; or, with `flowBy`, one key a flow from there up, in order of first sight.
 */
export class Classifier {
  /** Packets with a header that is broken or cut short. They are classified by the fields that could be read. */
  malformed = 0;
  /** The headers of the last packet. */
  readonly headers = new Headers();
  readonly fragments = new Fragments();
  private readonly matchers: Matcher[];
  private readonly verdicts: RecentKeys | undefined;
  private readonly flows: FlowKeys | undefined;

  constructor({ rules, flowBy }: { rules: readonly MatchRule[]; flowBy?: FlowBy }) {
    this.matchers = rules.map((rule) => new Matcher(rule));
    this.verdicts = rules.length > FEW_RULES ? new RecentKeys() : undefined;
    this.flows = flowBy && new FlowKeys(flowBy);
  }

  /** Never throws, whatever the bytes, and allocates only to make room for more flows. */
  classify(view: DataView, offset: number, capturedBytes: number, linkType: number): number {
    const { headers } = this;
    if (!headers.decode(view, offset, capturedBytes, linkType)) this.malformed++;
    if (headers.fragment !== Fragment.None) this.fragments.complete(headers);
    return this.keyOf(headers);
  }

  /** The key of headers that are already decoded. */
  keyOf(headers: Headers): number {
    const rules = this.matchers.length;
    const rule = rules === 0 ? 0 : this.ruleOf(headers);
    return rule < rules || !this.flows ? rule : rules + this.flows.of(headers);
  }

  name(key: number): string {
    const rules = this.matchers.length;
    if (key < rules) return `rule ${key + 1}`;
    return this.flows ? this.flows.name(key - rules) : 'other';
  }

  /** Drops a `flowBy` key, so that its number is given to a later flow. */
  forget(key: number): void {
    this.flows?.forget(key - this.matchers.length);
  }

  private ruleOf(headers: Headers): number {
    const { verdicts } = this;
    if (!verdicts || headers.version === 0) return this.tryRules(headers);
    const kind = tupleKind(headers) | ((headers.dscp & 63) << 13) | ((headers.vlan + 1) << 19);
    // The last VLAN id would reach the sign bit, which a kind must leave clear.
    if (kind < 0) return this.tryRules(headers);
    const slot = verdicts.slot(kind, tuplePorts(headers), headers.source, headers.destination, headers.tails);
    if (verdicts.get(slot) < 0) verdicts.set(slot, this.tryRules(headers));
    return verdicts.get(slot) | 0;
  }

  private tryRules(headers: Headers): number {
    let rule = 0;
    while (rule < this.matchers.length && !this.matchers[rule].matches(headers)) rule++;
    return rule;
  }
}

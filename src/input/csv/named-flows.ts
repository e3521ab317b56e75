import { InputError, type Warn } from '../../common/errors.js';
import { fromCsvText } from '../../common/format.js';
import type { Classifier } from '../flows/classifier.js';
import { Headers } from '../flows/headers.js';
import { fieldsOf, Matcher, type MatchField, type MatchRule, usesField } from '../flows/match.js';
import type { ScanOptions } from '../trace/trace.js';
import type { Column } from './header.js';

/** The text of a row's column, or '' if it has none. */
export type Row = (column: Column) => string;

export interface RowFlows {
  /** Present if the rows have addresses. */
  readonly classifier?: Classifier;
  keyOf(row: Row, bytes: number): number;
  name(key: number): string;
  report(warn: Warn): void;
}

/** Bounds the memory for names that no flow needs: those that join "other", and plain forms. */
const MOST_REMEMBERED = 100_000;

const headerFieldsOf = (rule: MatchRule): MatchField[] =>
  fieldsOf(rule).filter((field) => field !== 'flow' && field !== 'bytes');

/** Without what a name and a size cannot decide. Under `not`, that would match every row. */
function decidable(rule: MatchRule): MatchRule {
  if (rule.any) return { any: rule.any.map(decidable) };
  return headerFieldsOf(rule).length > 0 ? { any: [] } : rule;
}

/** Flows from a `flow` column. */
export class NamedFlows implements RowFlows {
  private readonly keys = new Map<string, number>();
  private readonly names: string[] = [];
  private readonly matchers: Matcher[];
  private readonly ruleNames: string[];
  private readonly firstRuleNamed: Map<string, number>;
  private readonly sizeOnly = new Headers();
  private readonly goesBySize: boolean;
  /** The rules whose own names some row has. */
  private readonly named = new Set<number>();
  /** Names by their plain form, to find two that were meant as one. */
  private readonly spellings = new Map<string, string>();
  private lookalikes: [string, string] | undefined;

  constructor(private readonly options: ScanOptions) {
    this.matchers = options.rules.map((rule) => new Matcher(decidable(rule)));
    this.goesBySize = usesField(options.rules, 'bytes');
    this.ruleNames = options.ruleNames?.map((name) => name.normalize()) ?? [];
    this.firstRuleNamed = new Map(this.ruleNames.map((name, rule) => [name, rule] as const).reverse());
    for (const name of this.ruleNames) this.noteSpelling(name);
  }

  keyOf(row: Row, bytes: number): number {
    const field = row('flow');
    const known = this.keys.get(field);
    if (known !== undefined && !this.goesBySize) return known;
    if (field === '') throw new InputError('the flow is empty; give each row a flow name');
    if (field.includes('\ufffd')) throw new InputError('the flow is not UTF-8 text; save the file as CSV UTF-8');
    const name = fromCsvText(field).normalize();
    this.noteSpelling(name);
    const rule = this.ruleOf(name, bytes);
    if (rule >= 0 && this.goesBySize) return rule;
    const key = rule >= 0 ? rule : (known ?? this.newKey(name));
    const joinsOther = key === this.matchers.length && !this.options.flowBy;
    if (!joinsOther || this.keys.size < MOST_REMEMBERED) this.keys.set(field, key);
    return key;
  }

  name(key: number): string {
    return this.names[key - this.matchers.length] ?? 'other';
  }

  report(warn: Warn): void {
    const { flowBy = '5tuple' } = this.options;
    if (flowBy !== '5tuple') warn(`--flow-by ${flowBy} has no effect, since the flow column names the flows`);
    const blind = this.options.rules.findIndex((rule, i) => !this.named.has(i) && headerFieldsOf(rule).length > 0);
    if (blind >= 0) {
      const [field] = headerFieldsOf(this.options.rules[blind]);
      warn(
        `no row can match the ${field} of "${this.ruleNames[blind] ?? `rule ${blind + 1}`}", since a CSV with a flow ` +
          'column gives only names and sizes; match by flow or bytes, or use the capture',
      );
    }
    if (!this.lookalikes) return;
    warn(`"${this.lookalikes.join('" and "')}" are taken for two flows; if they are one, spell them alike`);
  }

  private noteSpelling(name: string): void {
    if (this.lookalikes || this.spellings.size === MOST_REMEMBERED) return;
    const plain = name
      .normalize('NFKC')
      .toLowerCase()
      .replace(/\p{C}|\.$/gu, '');
    const other = this.spellings.get(plain) ?? name;
    if (other !== name) this.lookalikes = [other, name];
    this.spellings.set(plain, name);
  }

  private ruleOf(name: string, bytes: number): number {
    const named = this.firstRuleNamed.get(name) ?? -1;
    if (named >= 0) this.named.add(named);
    this.sizeOnly.wireBytes = bytes;
    return named >= 0 ? named : this.matchers.findIndex((matcher) => matcher.matches(this.sizeOnly, name));
  }

  private newKey(name: string): number {
    return this.matchers.length + (this.options.flowBy ? this.names.push(name) - 1 : 0);
  }
}

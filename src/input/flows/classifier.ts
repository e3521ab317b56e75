import type { Direction } from '../../engine/link/settings.js';
import type { FlowBy } from './flow-by.js';
import { FlowKeys } from './flow-keys.js';
import { Fragments } from './fragments.js';
import { Fragment, type Headers } from './headers.js';
import { Layers } from './layers.js';
import { type MatchRule, usesField } from './match.js';
import { RuleList } from './rule-list.js';
import { type Stream, StreamSample, Streams } from './streams.js';

export interface ClassifierOptions {
  rules: readonly MatchRule[];
  /** For each rule, the only link that it holds for, if any. Which way a packet goes is not known yet, so it gets both keys. */
  ruleWays?: readonly (Direction | undefined)[];
  flowBy?: FlowBy;
  /** Goes by the innermost IP header of a tunnel. */
  inner?: boolean;
  /**
   * How much to keep of streams. With `tuples` each key stands for one 5-tuple of one flow, and with `marks` also for one
   * DSCP and VLAN. With `sample` the keys are the flows', and the streams of some packets are noted beside them.
   */
  streams?: 'sample' | 'tuples' | 'marks';
}

/**
 * Gives each packet a key. Key i below the number of rules is the first rule that matches. The packets that match none
 * all get the next key, named "other"; or, with `flowBy`, one key a flow from there up, in order of first sight.
 */
export class Classifier {
  /** Packets with a header that is broken or cut short. They are classified by the fields that could be read. */
  malformed = 0;
  /** Whether the last packet was a fragment, or held one. `fragments` then says more. */
  fragmented = false;
  readonly fragments = new Fragments();
  private readonly layers = new Layers();
  /** The outermost headers of the last packet. */
  readonly headers = this.layers.all[0];
  private readonly ruleCount: number;
  private readonly rules: RuleList;
  private readonly downRules: RuleList | undefined;
  private readonly flows: FlowKeys | undefined;
  /** Both are absent where the flows are the streams already. */
  private readonly streams: Streams | undefined;
  readonly sample: StreamSample | undefined;
  private readonly inner: boolean;
  private readonly needsTcpFlags: boolean;
  /** Whether `Headers.decode` reads all that counts. */
  private readonly plain: boolean;

  constructor({ rules, ruleWays, flowBy, inner = false, streams }: ClassifierOptions) {
    const areTuples = rules.length === 0 && flowBy === '5tuple';
    this.sample = streams === 'sample' && !areTuples ? new StreamSample() : undefined;
    this.streams = streams === 'marks' || (streams === 'tuples' && (!areTuples || inner)) ? new Streams() : undefined;
    this.ruleCount = rules.length;
    const without = (way: Direction): RuleList =>
      new RuleList(rules.map((rule, index) => (ruleWays?.[index] === way ? { not: {} } : rule)));
    this.rules = without('down');
    this.downRules = ruleWays?.some(Boolean) ? without('up') : undefined;
    this.flows = flowBy && new FlowKeys(flowBy);
    this.inner = inner;
    this.needsTcpFlags = usesField(rules, 'tcpFlags');
    this.plain = !inner && !usesField(rules, 'tcpFlags', 'bytes');
  }

  /** The headers that the last packet was classified by. With `inner`, they may lie inside `headers`. */
  get innermost(): Headers {
    return this.layers.all[this.layers.depth];
  }

  /** Never throws, whatever the bytes, and allocates only to make room for more flows. */
  classify(view: DataView, offset: number, capturedBytes: number, linkType: number, wireBytes = capturedBytes): number {
    const { headers } = this;
    const whole = headers.decode(view, offset, capturedBytes, linkType);
    if (!whole || !this.plain || headers.fragment !== Fragment.None) {
      return this.lookCloser(view, offset + capturedBytes, wireBytes, whole);
    }
    this.fragmented = false;
    return this.keyOf(headers);
  }

  /** The key of another piece of the last packet: a fragment or a segment, with its own size and fewer TCP flags. */
  keyOfPiece(wireBytes: number, clearedFlags = 0): number {
    const { innermost } = this;
    const { tcpFlags } = innermost;
    innermost.wireBytes = wireBytes;
    if (tcpFlags > 0) innermost.tcpFlags &= ~clearedFlags;
    const key = this.keyOf(innermost);
    innermost.tcpFlags = tcpFlags;
    return key;
  }

  /** The key of headers that are already decoded. */
  keyOf(headers: Headers): number {
    const rules = this.ruleCount;
    const key = this.keyBy(this.rules, headers);
    this.sample?.offer(key, headers);
    if (!this.streams) return key;
    const downKey = this.downRules ? this.keyBy(this.downRules, headers) : key;
    // The first keys stand for the rules and "other" even where they have no packets.
    return rules + 1 + this.streams.of(key, downKey, headers, headers === this.innermost ? this.headers : headers);
  }

  /** Tells of the stream that a key stands for. Not for a classifier that has a `sample`. */
  describe(key: number, stream: Stream): void {
    if (this.streams) {
      this.streams.describe(key - this.ruleCount - 1, stream);
    } else {
      stream.key = stream.downKey = key;
      this.flows?.describe(key, stream.headers);
    }
  }

  /** Of a flow's key. */
  name(key: number): string {
    if (key < this.ruleCount) return `rule ${key + 1}`;
    return this.flows ? this.flows.name(key - this.ruleCount) : 'other';
  }

  /** Drops a `flowBy` key, so that its number is given to a later flow. */
  forget(key: number): void {
    this.flows?.forget(key - this.ruleCount);
  }

  private keyBy(list: RuleList, headers: Headers): number {
    const rules = this.ruleCount;
    const rule = rules === 0 ? 0 : list.firstMatch(headers);
    return rule < rules || !this.flows ? rule : rules + this.flows.of(headers);
  }

  private lookCloser(view: DataView, end: number, wireBytes: number, outerIsWhole: boolean): number {
    const { layers } = this;
    layers.depth = 0;
    let whole = outerIsWhole;
    if (whole && this.inner) whole = layers.descend(view, end);
    if (whole && this.needsTcpFlags) whole = this.innermost.decodeTcpFlags(view, end);
    if (!whole) this.malformed++;
    this.fragmented = this.fragments.complete(layers);
    return this.keyOfPiece(wireBytes);
  }
}

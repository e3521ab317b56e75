import { InputError, type Warn } from '../common/errors.js';
import { fileName } from '../common/format.js';
import type { HashedFile } from '../common/stored.js';
import { ETHERNET_MTU } from '../engine/link/framing.js';
import { DIRECTIONS } from '../engine/link/settings.js';
import { Sides } from '../input/flows/sides.js';
import type { OpenInput, Platform } from '../input/platform.js';
import { scanTrace } from '../input/trace/scan.js';
import type { ScanOptions, Trace } from '../input/trace/trace.js';
import type { Scenario } from '../scenario/scenario.js';
import { classificationOf, hashesTuples } from './classification.js';
import { conversationsOf, localOf } from './local-side.js';
import { warnOfSharedLink } from './misfits.js';
import { type Count, type Portion, portionOf, wholeOf } from './portions.js';

export interface TrafficOptions {
  readonly platform: Platform;
  /** Keeps the packets' bytes too, for writing them out again. */
  readonly keepFrames?: boolean;
  /** Ends the reading of a pipe. */
  readonly signal?: AbortSignal;
  readonly warn: Warn;
}

type Reading = Omit<ScanOptions, keyof TrafficOptions>;

/** The keys of a scenario that decide what is made of a capture as it is read. */
function readingOf(scenario: Scenario): Reading {
  const { rules, ruleNames, ruleWays, flowBy, inner } = classificationOf(scenario);
  const keys = [scenario.groupBy ?? [], ...scenario.members.map((member) => member.flowBy ?? [])].flat();
  const byTuples = scenario.twoWay || keys.length > 0 || hashesTuples(scenario);
  return {
    inner,
    interface: scenario.interface,
    streams: keys.includes('dscp') || keys.includes('vlan') ? 'marks' : byTuples ? 'tuples' : 'sample',
    rules,
    ruleNames,
    ruleWays: ruleWays?.some(Boolean) ? ruleWays : undefined,
    flowBy,
    // A window counts packets on the wire.
    mtu: scenario.mtu ?? (scenario.react ? ETHERNET_MTU : undefined),
    durationNs: scenario.duration,
    reorderWindowNs: scenario.reorderWindow,
  };
}

/** A capture that is read and classified once, and then replayed as often as asked. Close it to free its scratch space. */
export class Traffic {
  /** @internal */
  static async open(scenario: Scenario, inputs: readonly OpenInput[], options: TrafficOptions): Promise<Traffic> {
    const warnings: string[] = [];
    const warn: Warn = (message) => {
      warnings.push(message);
      options.warn(message);
    };
    const reading = readingOf(scenario);
    const keepFrames = options.keepFrames || scenario.react;
    const trace = await scanTrace(inputs, { ...reading, ...options, keepFrames, warn });
    return new Traffic(trace, warnings, reading, keepFrames);
  }

  private closed = false;

  private constructor(
    /** @internal */
    readonly trace: Trace,
    readonly warnings: readonly string[],
    private readonly reading: Reading,
    private readonly hasFrames = false,
  ) {}

  /** @internal */
  get name(): string {
    const [first, ...others] = this.trace.paths;
    const name = first === '-' ? 'standard input' : fileName(first);
    return others.length > 0 ? `${name} and ${others.length} more` : name;
  }

  /** @internal */
  get files(): HashedFile[] {
    return this.trace.files;
  }

  /** @internal Refuses a run for which the capture would have had to be read differently. */
  checkFor(scenario: Scenario, writes: boolean): void {
    const refuse = (problem: string): never => {
      throw new InputError(`the traffic of ${this.name} ${problem}`);
    };
    if (this.closed) refuse('is closed; open it again');
    if (writes && !this.hasFrames) refuse('cannot be written; open it with { writable: true }');
    if (scenario.react && !this.hasFrames) refuse('was read without its TCP headers; open it with react: true');
    const wanted = readingOf(scenario);
    // Streams that were told apart serve a run that needs less of them, and so do flows that are 5-tuples.
    const hasEnough =
      wanted.streams === 'sample' || (wanted.streams === 'tuples' && !this.trace.streams?.isSample && !wanted.inner);
    const streams = hasEnough ? this.reading.streams : wanted.streams;
    if (JSON.stringify({ ...wanted, streams }) === JSON.stringify(this.reading)) return;
    refuse(
      'was read with other match rules, flowBy, groupBy, number of links, use of fq_codel, react, inner, interface, mtu, duration or reorderWindow; open it with this scenario',
    );
  }

  /** @internal What each of the scenario's links carries; and with two, the local side and what does not cross. */
  divide(scenario: Scenario, warn: Warn): { portions: Portion[]; local?: readonly string[]; leftOut?: Count } {
    const { trace, name } = this;
    const { streams } = trace;
    const { twoWay, groupBy, document } = scenario;
    const local = twoWay ? localOf(scenario, trace, name, warn) : undefined;
    if (groupBy && !streams)
      warn(`${document.place(['groupBy'])}: this is not used: a CSV with a flow column has no headers to group by`);
    if (!local) warnOfSharedLink(trace, name, warn);
    const split = scenario.members.find(({ flowBy }) => flowBy);
    if (split && !streams)
      warn(
        `${document.place([...split.path, 'flowBy'])}: this is not used: a CSV with a flow column has no headers to split by`,
      );
    const byKeys = [this.reading, readingOf(scenario)].every((reading) => reading.streams === 'sample');
    if (!streams || (byKeys && !local)) return { portions: [wholeOf(trace)] };
    if (!local) return { portions: [portionOf(scenario, trace, streams)] };
    const sides = new Sides(local);
    const portions = DIRECTIONS.map((direction) => portionOf(scenario, trace, streams, { sides, direction }));
    const rest = (field: keyof Count): number => trace[field] - portions[0][field] - portions[1][field];
    if (trace.packets > 0 && rest('packets') === trace.packets) {
      throw new InputError(
        `${document.place(['local'])}: no packet of ${name} crosses between ${local.join(', ')} and other addresses; ` +
          `name the near side only. ${conversationsOf(trace).likelySides()}`,
      );
    }
    if (rest('bytes') > trace.bytes / 2) {
      warn(
        `${name}: most bytes do not cross between ${local.join(', ')} and other addresses, and are left out; check --local`,
      );
    }
    return { portions, local, leftOut: { packets: rest('packets'), bytes: rest('bytes') } };
  }

  close(): void {
    this.closed = true;
    this.trace.close();
  }
}

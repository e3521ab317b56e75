import { InputError, type Warn } from '../common/errors.js';
import { fileName } from '../common/format.js';
import type { HashedFile } from '../common/stored.js';
import { Sides } from '../input/flows/sides.js';
import type { OpenInput, Platform } from '../input/platform.js';
import { scanTrace } from '../input/trace/scan.js';
import type { ScanOptions, Trace } from '../input/trace/trace.js';
import { type Scenario, waysOf } from '../scenario/scenario.js';
import { classificationOf } from './classification.js';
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

/** The keys of a scenario that decide what is made of a capture as it is read. */
function readingOf(scenario: Scenario): Omit<ScanOptions, keyof TrafficOptions> {
  const { rules, ruleNames, flowBy, inner } = classificationOf(scenario);
  const { groupBy, twoWay } = scenario;
  return {
    inner,
    interface: scenario.interface,
    streams: groupBy === 'dscp' || groupBy === 'vlan' ? 'marks' : twoWay || groupBy ? 'tuples' : 'sample',
    rules,
    ruleNames,
    flowBy,
    mtu: scenario.mtu,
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
    const trace = await scanTrace(inputs, { ...reading, ...options, warn });
    return new Traffic(trace, warnings, JSON.stringify(reading), options.keepFrames);
  }

  private closed = false;

  private constructor(
    /** @internal */
    readonly trace: Trace,
    readonly warnings: readonly string[],
    private readonly reading: string,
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
    if (JSON.stringify(readingOf(scenario)) === this.reading) return;
    refuse(
      'was read with other match rules, flowBy, groupBy, number of links, inner, interface, mtu, duration or reorderWindow; open it with this scenario',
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
    if (!streams || !(local ?? groupBy)) return { portions: [wholeOf(trace)] };
    const portions = waysOf(scenario).map((way) => portionOf(way, trace, streams, local && new Sides(local)));
    if (!local) return { portions };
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

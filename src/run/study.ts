import type { Warn } from '../common/errors.js';
import { fileName, formatRate } from '../common/format.js';
import { type HashedFile, roundNs } from '../common/stored.js';
import { RESULT_VERSION, VERSION } from '../common/version.js';
import { AQMS, Catalog } from '../engine/catalog.js';
import { DISCIPLINES } from '../engine/disciplines.js';
import { capacityOf, meanRateOf } from '../engine/link/capacity.js';
import type { HostNames } from '../input/names/host-names.js';
import { override } from '../scenario/document.js';
import { type LinkData, rateOf } from '../scenario/links.js';
import { type Scenario, waysOf } from '../scenario/scenario.js';
import { executionRange, isTimed } from '../scenario/timed-work.js';
import { type Situation, warnOfUnusedKeys } from '../scenario/unused-keys.js';
import { checkExpectations, judge } from './expectations.js';
import type { LinkPlan, Plan } from './plan.js';
import type { Count } from './portions.js';
import type { LinkResult, Result, RunResult } from './result.js';
import { type Variant, variantsOf } from './variants.js';

const UNIT_ENDINGS = { ns: 'Ns', 'bit/s': 'Bps', bytes: 'Bytes' };

export interface Circumstances {
  readonly mode: Result['mode'];
  /** For a scenario that has neither a title nor a file. */
  readonly name?: string;
  /** What was read besides the scenario and the plug-ins. */
  readonly files?: readonly HashedFile[];
  readonly local?: readonly string[];
  readonly leftOut?: Count;
  readonly hostNames?: HostNames;
}

/** A scenario on its way to a result. Every command starts one, plans with it, and hands it the runs of its rigs. */
export class Study {
  readonly warnings: string[] = [];
  readonly variants: Variant[];

  constructor(
    readonly scenario: Scenario,
    readonly catalog = new Catalog(),
    private readonly onWarning?: Warn,
  ) {
    for (const message of scenario.warnings) this.warn(message);
    this.variants = variantsOf(scenario, catalog, this.warn);
  }

  /** Warns the caller at once, and keeps the warning for the result. */
  readonly warn: Warn = (message) => {
    // Two links may each have the same to say.
    if (this.warnings.includes(message)) return;
    this.warnings.push(message);
    this.onWarning?.(message);
  };

  /** Warns of each key and option that the command will not act on. */
  begin(command: Situation['command'], readsCapture: boolean): void {
    const names = [...this.variants, ...this.scenario.members].flatMap(({ scheduler }) => scheduler ?? []);
    const running = [...new Set(names)].map((name) => this.catalog.get(name));
    const runs = (name: string): boolean => running.some((each) => each.name === name || !DISCIPLINES.includes(each));
    for (const { link, direction } of waysOf(this.scenario)) {
      const mean = link.traced && meanRateOf(link.traced);
      if (!mean || Math.abs((link.rate ?? mean) / mean - 1) < 1e-6) continue;
      const place = this.scenario.document.place([
        direction && this.scenario[direction]?.rate ? direction : 'link',
        'rate',
      ]);
      this.warn(
        `${place}: this is only what reservations divide; the link follows its trace, whose mean is ${formatRate(mean)}`,
      );
    }
    warnOfUnusedKeys(this.scenario, { command, readsCapture, runs }, this.warn);
  }

  /** The last step before any run. `foreseen` are flows that may yet come. */
  plan<OfLink extends LinkPlan>(links: readonly OfLink[], foreseen: readonly string[] = []): Plan<OfLink> {
    const { scenario, variants, catalog, warn } = this;
    const flowNames = links.flatMap(({ flows, classes = [] }) => [...flows, ...classes].map(({ name }) => name));
    const groupNames = links.flatMap(({ groups = [] }) => groups);
    checkExpectations(scenario, variants, catalog, warn, {
      flow: [...flowNames, ...foreseen],
      group: [...groupNames, ...foreseen],
    });
    return { links, plugins: catalog.plugins.map(({ path }) => path) };
  }

  result({ links }: Plan, runs: RunResult[], circumstances: Circumstances): Result {
    const { mode, name = 'scenario', files = [], local, leftOut, hostNames } = circumstances;
    const { title, description, document, seed, expect, groupBy, isProcessor, flows } = this.scenario;
    const firstFlows = runs.slice(0, links.length).flatMap(({ flows }) => flows);
    const offered = (field: keyof Count): number => firstFlows.reduce((sum, flow) => sum + flow[field], 0);
    const [up, down] = waysOf(this.scenario).map(({ link }, way) => describeLink(links[way], link));
    // What was chosen for the user is filled in, so that the scenario gives the same result again.
    let resolved = local?.length && !this.scenario.local ? override(document, ['local'], local, '') : document;
    for (const [way, { link }] of links.entries()) {
      if (![up, down][way].rateChosen) continue;
      const key = link.direction ?? 'link';
      resolved = override(override(resolved, [key, 'load'], undefined, ''), [key, 'rate'], `${link.rate}bit`, '');
    }
    // An option's rate would be the scenario's own there, and make the processor a link.
    if (isProcessor && document.optionAt?.(['link', 'rate'])) {
      resolved = override(resolved, ['link', 'preemptive'], up.preemptive, '');
      resolved = override(resolved, ['schedulers'], this.scenario.schedulers, '');
    }
    const timed = flows.filter(isTimed).map((flow) => ({ name: flow.name, executionNs: executionRange(flow) }));
    const hosts = hostNames?.of(runs.slice(0, links.length).flatMap(({ flows, groups = [] }) => [...flows, ...groups]));
    return {
      version: RESULT_VERSION,
      mode,
      title: title ?? (document.file ? fileName(document.file) : name),
      ...(description && { description }),
      input: { packets: offered('packets'), bytes: offered('bytes'), ...(leftOut && { leftOut }) },
      link: up,
      ...(down && { links: { up, down } }),
      ...(local && { local: { addresses: [...local], chosen: !this.scenario.local } }),
      ...(groupBy && { groupBy }),
      ...(mode === 'run' && this.scenario.react && { react: true }),
      ...(isProcessor && { processor: true }),
      ...(timed.length > 0 && { timed }),
      ...(hosts?.length && { hosts }),
      // Only rm and edf lead with their schedule, and a live run has renumbered its flows since its opening.
      runs: mode === 'run' && runs.some(({ served }) => served) ? runs : runs.map(({ opening: _, ...run }) => run),
      expectations: judge(expect, runs, ({ direction }) => (direction === 'down' ? down : up).rateBps),
      warnings: this.warnings,
      provenance: { fairlink: VERSION, scenario: resolved.data, seed, files: this.filesRead(files) },
    };
  }

  filesRead(captures: readonly HashedFile[]): HashedFile[] {
    const { file, sha256 } = this.scenario.document;
    return [
      ...(file ? [{ path: file, sha256 }] : []),
      ...captures,
      ...this.scenario.traces,
      ...this.catalog.plugins.flatMap(({ files }) => files),
    ];
  }
}

function describeLink({ link, overbooked }: LinkPlan, written: LinkData): LinkResult {
  const shortfallNs = capacityOf(link)?.shortfallNs() ?? 0;
  const {
    rate,
    preemptive = false,
    overhead = 0,
    mpu,
    cells,
    buffer,
    sharedBuffer,
    aqm,
    ecn,
    delay = 0,
    loss = 0,
  } = link;
  const specs = AQMS.find(({ name }) => name === aqm?.name)?.parameters ?? {};
  const parameters = Object.entries(specs).map(([name, { unit }]) => [
    name + (unit ? UNIT_ENDINGS[unit] : ''),
    aqm?.parameters[name],
  ]);
  return {
    rateBps: rate,
    rateChosen: rateOf(written) === undefined,
    ...(link.profile && {
      varying: {
        trace: written.trace,
        meanBps: meanRateOf(link.profile),
        shortfallNs: shortfallNs < Infinity ? roundNs(shortfallNs) : null,
      },
    }),
    preemptive,
    overheadBytes: overhead,
    ...(mpu && { mpuBytes: mpu }),
    ...(cells && { cells }),
    overbooked,
    buffer,
    sharedBuffer,
    ...(aqm && { [aqm.name]: Object.fromEntries(parameters) }),
    ...(ecn !== undefined && { ecn }),
    delayNs: delay,
    ...(link.jitter && { jitterNs: link.jitter }),
    loss,
    ...(link.lossBurst && { lossBurst: link.lossBurst }),
  };
}

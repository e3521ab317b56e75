import type { Warn } from '../common/errors.js';
import { fileName } from '../common/format.js';
import type { HashedFile } from '../common/stored.js';
import { RESULT_VERSION, VERSION } from '../common/version.js';
import { AQMS, Catalog } from '../engine/catalog.js';
import { override } from '../scenario/document.js';
import type { Scenario } from '../scenario/scenario.js';
import { checkExpectations, judge } from './expectations.js';
import type { LinkPlan, Plan } from './plan.js';
import type { LinkResult, Result, RunResult } from './result.js';
import { type Variant, variantsOf } from './variants.js';

const UNIT_ENDINGS = { ns: 'Ns', 'bit/s': 'Bps', bytes: 'Bytes' };

export interface Circumstances {
  readonly mode: Result['mode'];
  /** For a scenario that has neither a title nor a file. */
  readonly name?: string;
  /** What was read besides the scenario and the plug-ins. */
  readonly files?: readonly HashedFile[];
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
    this.warnings.push(message);
    this.onWarning?.(message);
  };

  /** The last step before any run. `foreseen` are flows that may yet come. */
  plan<OfLink extends LinkPlan>(links: readonly OfLink[], foreseen: readonly string[] = []): Plan<OfLink> {
    const { scenario, variants, catalog, warn } = this;
    const flowNames = links.flatMap(({ flows }) => flows.map(({ name }) => name));
    checkExpectations(scenario, variants, catalog, warn, [...flowNames, ...foreseen]);
    return { links, plugins: catalog.plugins.map(({ path }) => path) };
  }

  result({ links: [plan] }: Plan, runs: RunResult[], { mode, name = 'scenario', files = [] }: Circumstances): Result {
    const { title, document, seed, expect } = this.scenario;
    const offered = (field: 'packets' | 'bytes'): number => runs[0].flows.reduce((sum, flow) => sum + flow[field], 0);
    const rateChosen = this.scenario.link.rate === undefined;
    const withRate = override(
      override(document, ['link', 'load'], undefined, ''),
      ['link', 'rate'],
      `${plan.link.rate}bit`,
      '',
    );
    return {
      version: RESULT_VERSION,
      mode,
      title: title ?? (document.file ? fileName(document.file) : name),
      input: { packets: offered('packets'), bytes: offered('bytes') },
      link: describeLink(plan, rateChosen),
      runs,
      expectations: judge(expect, runs, plan.link.rate),
      warnings: this.warnings,
      provenance: {
        fairlink: VERSION,
        scenario: (rateChosen ? withRate : document).data,
        seed,
        files: this.filesRead(files),
      },
    };
  }

  filesRead(captures: readonly HashedFile[]): HashedFile[] {
    const { file, sha256 } = this.scenario.document;
    return [
      ...(file ? [{ path: file, sha256 }] : []),
      ...captures,
      ...this.catalog.plugins.flatMap(({ files }) => files),
    ];
  }
}

function describeLink({ link, overbooked }: LinkPlan, rateChosen: boolean): LinkResult {
  const { rate, preemptive = false, overhead = 0, buffer, sharedBuffer, aqm, delay = 0, loss = 0 } = link;
  const specs = AQMS.find(({ name }) => name === aqm?.name)?.parameters ?? {};
  const parameters = Object.entries(specs).map(([name, { unit }]) => [
    name + (unit ? UNIT_ENDINGS[unit] : ''),
    aqm?.parameters[name],
  ]);
  return {
    rateBps: rate,
    rateChosen,
    preemptive,
    overheadBytes: overhead,
    overbooked,
    buffer,
    sharedBuffer,
    ...(aqm && { [aqm.name]: Object.fromEntries(parameters) }),
    delayNs: delay,
    loss,
  };
}

import { basename } from 'node:path';
import { VERSION } from '../common/version.js';
import { override } from '../scenario/document.js';
import { judge } from './expectations.js';
import type { Plan } from './plan.js';
import { type Provenance, RESULT_VERSION, type Result, type RunResult } from './result.js';

export interface Circumstances {
  readonly mode: Result['mode'];
  /** For a scenario that has neither a title nor a file. */
  readonly name?: string;
  /** What was read besides the scenario. */
  readonly files?: Provenance['files'];
  readonly warnings: string[];
}

/** The result of a plan's runs. */
export function summarize(plan: Plan, runs: RunResult[], circumstances: Circumstances): Result {
  const { scenario, link } = plan;
  const { document } = scenario;
  const { mode, name = 'scenario', files = [], warnings } = circumstances;
  const offered = (field: 'packets' | 'bytes'): number => runs[0].flows.reduce((sum, flow) => sum + flow[field], 0);
  const rateChosen = scenario.link.rate === undefined;
  const withRate = override(
    override(document, ['link', 'load'], undefined, ''),
    ['link', 'rate'],
    `${link.rate}bit`,
    '',
  );
  return {
    version: RESULT_VERSION,
    mode,
    title: scenario.title ?? (document.file ? basename(document.file) : name),
    input: { packets: offered('packets'), bytes: offered('bytes') },
    link: {
      rateBps: link.rate,
      rateChosen,
      preemptive: link.preemptive === true,
      overheadBytes: link.overhead ?? 0,
      overbooked: plan.overbooked,
      buffer: link.buffer,
      sharedBuffer: link.sharedBuffer,
      codel: link.codel && { targetNs: link.codel.target, intervalNs: link.codel.interval },
      delayNs: link.delay ?? 0,
      loss: link.loss ?? 0,
    },
    runs,
    expectations: judge(scenario.expect, runs, link.rate),
    warnings,
    provenance: {
      fairlink: VERSION,
      scenario: (rateChosen ? withRate : document).data,
      seed: scenario.seed,
      files: [...(document.file ? [{ path: document.file, sha256: document.sha256 }] : []), ...files],
    },
  };
}

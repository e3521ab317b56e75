import { InputError, type Warn } from '../../common/errors.js';
import { formatRate } from '../../common/format.js';
import type { Result, RunResult } from '../../run/result.js';
import type { Study } from '../../run/study.js';
import type { Scenario } from '../../scenario/scenario.js';
import { type OutputPaths, planFiles, withFiles } from '../files/run-files.js';
import type { End } from './ends/end.js';
import { openFrom, openTo, refuseLoop } from './ends/open.js';
import type { Route } from './ends/route.js';
import { type LiveLinkPlan, planLive, withLiveDefaults } from './plan.js';
import { rehearse } from './rehearsal.js';
import { Session, type SessionOptions } from './session.js';
import { troubles } from './troubles.js';
import { reservedInAll } from './used-flows.js';

export interface LiveOptions extends SessionOptions {
  readonly paths: OutputPaths;
  /** Called once both ends are open, with a line that says what runs. */
  readonly onReady?: (line: string) => void;
}

export interface Outcome {
  readonly result: Result;
  /** What spoilt the run. The result covers it all the same. */
  readonly faults: readonly string[];
}

export function withOneScheduler(scenario: Scenario): Scenario {
  // Servers choose the policy that can host them.
  const fallback = scenario.flows.some(({ server }) => server) ? undefined : ['wfq'];
  return withLiveDefaults({ ...scenario, schedulers: scenario.schedulers ?? fallback });
}

/** Shapes real packets between two ends, under one scheduler. `flowRate` is the reservation of each undeclared flow. */
export async function live(
  study: Study,
  route: Route,
  flowRate: number | undefined,
  options: LiveOptions,
): Promise<Outcome> {
  const { scenario, catalog, warn } = study;
  keepFirstVariant(study);
  const paths = planFiles(study, options.paths, route.from.kind === 'capture' ? [route.from.path] : []);
  const plan = planLive(study, flowRate);
  const [link] = plan.links;
  rehearse(link, 0, catalog);
  const ends: End[] = [];
  try {
    ends.push(await openTo(route.to, link.link.rate));
    ends.push(await openFrom(route.from, scenario, warn));
    const [to, from] = ends;
    refuseLoop(from, to);
    const name = `${from.name} to ${to.name}`;
    const run = await withFiles(paths, (outputsOf) => {
      const session = new Session(plan, 0, catalog, { from, to }, outputsOf(0), options);
      options.onReady?.(`ready: shaping ${name} at ${formatRate(link.link.rate)} under ${link.runs[0].label}`);
      return session.run();
    });
    for (const message of troubles(run.live, to.unsentCause)) warn(message);
    const overbooked = link.overbooked || flowRatesOverbook(link, run, warn);
    const judged = overbooked ? { ...run, guaranteeViolations: null } : run;
    const result = study.result({ ...plan, links: [{ ...link, overbooked }] }, [judged], {
      mode: 'live',
      name,
      files: from.files,
    });
    return { result, faults: ends.flatMap((end) => (end.fault ? `${end.name}: ${end.fault}` : [])) };
  } finally {
    for (const end of ends) end.close();
  }
}

function keepFirstVariant({ scenario, variants, warn }: Study): void {
  if (variants.splice(1).length === 0) return;
  const problem = 'live runs one scheduler at a time';
  if (scenario.document.optionAt?.(['schedulers']) && new Set(scenario.schedulers).size > 1) {
    throw new InputError(`--scheduler: ${problem}; name one, or compare several with "fairlink lab"`);
  }
  warn(`${problem}, and takes the scenario's first, ${variants[0].label}; choose with --scheduler`);
}

/** Whether so many flows came that their rates add up to more than the link's. */
function flowRatesOverbook({ flowRate, link }: LiveLinkPlan, run: RunResult, warn: Warn): boolean {
  if (!flowRate || reservedInAll(run) <= link.rate * (1 + 1e-9)) return false;
  warn(
    `flows of ${formatRate(flowRate)} each came to more than the link rate, so no guarantee is checked; lower --flow-rate`,
  );
  return true;
}

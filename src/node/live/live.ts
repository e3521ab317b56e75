import { InputError, type Warn } from '../../common/errors.js';
import { formatRate } from '../../common/format.js';
import { PACKET_CSV_HEADER } from '../../run/outputs/packet-csv.js';
import type { Result, RunResult } from '../../run/result.js';
import { summarize } from '../../run/summarize.js';
import { warningInto } from '../../run/traffic.js';
import { type Variant, variantsOf } from '../../run/variants.js';
import type { Scenario } from '../../scenario/scenario.js';
import { Outputs } from '../files/outputs.js';
import type { End } from './ends/end.js';
import { openFrom, openTo, refuseLoop } from './ends/open.js';
import type { Route } from './ends/route.js';
import { type LivePlan, planLive } from './plan.js';
import { rehearse } from './rehearsal.js';
import { Session, type SessionOptions } from './session.js';
import { troubles } from './troubles.js';
import { reservedInAll } from './used-flows.js';

export interface LiveOptions extends SessionOptions {
  /** The reserved rate of each flow, if the scenario declares none. */
  readonly flowRate?: number;
  /** Files to write: a row for each packet, the arrivals, and the departures. */
  readonly packets?: string;
  readonly record?: string;
  readonly write?: string;
  /** A file that the caller will write, which the others must leave alone. */
  readonly report?: string;
  readonly onWarning?: Warn;
  /** Called once both ends are open, with a line that says what runs. */
  readonly onReady?: (line: string) => void;
}

export interface Outcome {
  readonly result: Result;
  /** What spoilt the run. The result covers it all the same. */
  readonly faults: readonly string[];
}

/** Shapes real packets between two ends, under one scheduler. */
export async function live(scenario: Scenario, route: Route, options: LiveOptions): Promise<Outcome> {
  const warnings: string[] = [];
  const warn = warningInto(warnings, options);
  for (const message of scenario.warnings) warn(message);
  const variant = onlyVariant(scenario, warn);
  const plan = planLive(scenario, [variant], options.flowRate, warn);

  rehearse(plan, variant);
  const outputs = new Outputs();
  const ends: End[] = [];
  try {
    const [packets, record, write] = [options.packets, options.record, options.write].map((path) => outputs.open(path));
    packets?.write(PACKET_CSV_HEADER);
    ends.push(await openTo(route.to, plan.link.rate));
    ends.push(await openFrom(route.from, scenario, warn));
    const [to, from] = ends;
    refuseLoop(from, to);
    const session = new Session(plan, variant, from, to, { packets, record, write }, options);
    const name = `${from.name} to ${to.name}`;
    options.onReady?.(`ready: shaping ${name} at ${formatRate(plan.link.rate)} under ${variant.label}`);
    const run = await session.run();
    for (const message of troubles(run.live, to.unsentCause)) warn(message);
    outputs.commit();

    const overbooked = plan.overbooked || flowRatesOverbook(plan, run, warn);
    const judged = overbooked ? { ...run, guaranteeViolations: null } : run;
    const result = summarize({ ...plan, overbooked }, [judged], { mode: 'live', name, files: from.files, warnings });
    return { result, faults: ends.flatMap((end) => (end.fault ? `${end.name}: ${end.fault}` : [])) };
  } finally {
    for (const end of ends) end.close();
    outputs.discard();
  }
}

function onlyVariant(scenario: Scenario, warn: Warn): Variant {
  // Servers choose the policy that can host them.
  const fallback = scenario.flows.some(({ server }) => server) ? undefined : ['wfq'];
  const [first, ...others] = variantsOf({ ...scenario, schedulers: scenario.schedulers ?? fallback }, warn);
  if (others.length === 0) return first;
  const problem = 'live runs one scheduler at a time';
  if (scenario.document.place(['schedulers']) === '--scheduler' && new Set(scenario.schedulers).size > 1) {
    throw new InputError(`--scheduler: ${problem}; name one, or compare several with "fairlink lab"`);
  }
  warn(`${problem}, and takes the scenario's first, ${first.label}; choose with --scheduler`);
  return first;
}

/** Whether so many flows came that their rates add up to more than the link's. */
function flowRatesOverbook({ flowRate, link }: LivePlan, run: RunResult, warn: Warn): boolean {
  if (!flowRate || reservedInAll(run) <= link.rate * (1 + 1e-9)) return false;
  warn(
    `flows of ${formatRate(flowRate)} each came to more than the link rate, so no guarantee is checked; lower --flow-rate`,
  );
  return true;
}

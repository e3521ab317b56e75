import { InputError, type Warn } from '../../common/errors.js';
import { formatRate } from '../../common/format.js';
import { usesField } from '../../input/flows/match.js';
import { classificationOf } from '../../run/classification.js';
import type { Result, RunResult } from '../../run/result.js';
import type { Circumstances, Study } from '../../run/study.js';
import type { Scenario } from '../../scenario/scenario.js';
import { type OutputPaths, planFiles, withFiles } from '../files/run-files.js';
import type { End } from './ends/end.js';
import { openFrom, openTo, refuseLoop } from './ends/open.js';
import { Player } from './ends/player.js';
import type { Route } from './ends/route.js';
import { type LiveLinkPlan, type LivePlan, planLive, withLiveDefaults } from './plan.js';
import { rehearse } from './rehearsal.js';
import { Session, type SessionOptions } from './session.js';
import { troublesOf, warnOfWayBack } from './troubles.js';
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
  keepFirstVariant(study, 'live');
  const played = route.from.kind === 'capture' ? route.from.path : undefined;
  study.begin('live', played !== undefined);
  if (scenario.twoWay || scenario.reverse) checkWayBack(study, route);
  const paths = planFiles(study, options.paths, [played]);
  const ends: End[] = [];
  try {
    // A capture is read first, since the plan needs to know its link header. A socket must not open before the rehearsal.
    if (played !== undefined) ends.push(await Player.open(played, scenario, warn));
    const plan = planLive(study, flowRate, ends.at(0)?.linkHeaderBytes);
    const [up, down] = plan.links;
    rehearse(up, 0, catalog);
    ends.unshift(await openTo(route, plan));
    if (route.from.kind !== 'capture') ends.push(await openFrom(route.from, ends[0], plan));
    const [to, from] = ends;
    refuseLoop(from, to);
    if (!from.readsTrafficClass) warnOfUnreadMarks(study, from, route);
    const name = `${from.name} to ${to.name}`;
    const rates = down
      ? `${formatRate(up.link.rate)} up and ${formatRate(down.link.rate)} down`
      : formatRate(up.link.rate);
    const runs = await withFiles(paths, (outputsOf) => {
      const session = new Session(plan, 0, catalog, { from, to }, outputsOf(0), {
        ...options,
        measuresGoodput: route.from.kind === 'tcp',
      });
      options.onReady?.(`ready: shaping ${name} at ${rates} under ${up.runs[0].label}`);
      return session.run();
    });
    for (const message of troublesOf(runs, ends)) warn(message);
    if (route.from.kind === 'tcp') warnOfWayBack(study, runs);
    const result = liveResult(study, plan, runs, { name, files: from.files });
    return { result, faults: ends.flatMap((end) => (end.fault ? `${end.name}: ${end.fault}` : [])) };
  } finally {
    for (const end of ends) end.close();
  }
}

/** The result of one session. */
export function liveResult(
  study: Study,
  plan: LivePlan,
  runs: RunResult[],
  about: Omit<Circumstances, 'mode'>,
): Result {
  const links = plan.links.map((link, way) => ({
    ...link,
    overbooked: link.overbooked || flowRatesOverbook(link, runs[way], study.warn),
  }));
  const judged = runs.map((run, way) => (links[way].overbooked ? { ...run, guaranteeViolations: null } : run));
  return study.result({ ...plan, links }, judged, { ...about, mode: 'live' });
}

/** Only a relay and a pair of TUN devices carry anything back. */
function checkWayBack({ scenario: { twoWay, document }, warn }: Study, { from, to }: Route): void {
  if (from.kind === to.kind && from.kind !== 'raw') return;
  const problem = 'nothing comes back between these ends';
  if (twoWay) {
    throw new InputError(
      `${document.place(['down', 'rate'])}: ${problem}; give one --rate, or replay a capture with "fairlink run"`,
    );
  }
  warn(
    `${document.optionAt?.(['reverse', 'rate']) ?? document.place(['reverse', 'delay'])}: this is not used: ${problem}`,
  );
}

function warnOfUnreadMarks({ scenario, warn }: Study, from: End, route: Route): void {
  const byMarks =
    usesField(classificationOf(scenario).rules, 'dscp', 'ecn') ||
    scenario.link.ecn ||
    scenario.members.some(({ flowBy }) => flowBy?.includes('dscp')) ||
    scenario.flowBy === 'dscp' ||
    scenario.groupBy === 'dscp';
  if (!byMarks) return;
  const cure =
    route.from.kind === 'tcp'
      ? 'use tun: ends, or "fairlink exec"'
      : 'that needs Linux, and "npm install koffi --include=optional" where fairlink is installed';
  warn(`${from.name} cannot read DSCP and ECN here, so packets are classified as if both were 0; ${cure}`);
}

export function keepFirstVariant({ scenario, variants, warn }: Study, command: string): void {
  if (variants.splice(1).length === 0) return;
  const problem = `${command} runs one scheduler at a time`;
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

// Finds, for each scheduler, the least link rates and the reservations at which a scenario's expectations hold.

import { fileName } from '../../common/format.js';
import { RESULT_VERSION, VERSION } from '../../common/version.js';
import type { FlowResult } from '../../engine/catalog.js';
import { Protocol } from '../../input/flows/protocols.js';
import { parseScenario, waysOf } from '../../scenario/scenario.js';
import { survey } from '../local-side.js';
import { Study } from '../study.js';
import type { Traffic } from '../traffic.js';
import type { Variant } from '../variants.js';
import { roundUp } from './bracket.js';
import type { Favour } from './first-settings.js';
import { guaranteesOf } from './guarantees.js';
import { Knobs, leverOf } from './knobs.js';
import { needsOf } from './needs.js';
import { forOneRun } from './patches.js';
import type { PlannedFlow, Planning, RatePlan } from './planning.js';
import type { Problem } from './problem.js';
import { type Found, Search, type SoughtLink } from './search.js';
import { type Trial, type TrialOptions, Trials } from './trials.js';

/** The multiples of the answer at which a report's curves are measured. */
const CURVE = [0.5, 0.65, 0.8, 0.9, 1, 1.15, 1.4, 2];

export interface PlannerOptions extends TrialOptions {
  readonly withCurves?: boolean;
}

/** What a trial's run gave each flow and class of one link. */
function membersOf(
  study: Study,
  { load, needs }: SoughtLink,
  trial: Trial,
  way: number,
): Pick<RatePlan, 'flows' | 'classes' | 'expectations'> {
  const { result, document } = trial;
  if (!result) return { flows: [], expectations: [] };
  const run = result.runs[way];
  const priorities = new Map(parseScenario(document).members.map(({ name, priority }) => [name, priority]));
  const link = result.links?.[run.direction ?? 'up'] ?? result.link;
  const guarantees = guaranteesOf(load, study.scenario, study.catalog.get(run.scheduler), link);
  const planned = ({ name, parent, reservedBps, packets, dropped, delayNs }: FlowResult): PlannedFlow => ({
    ...{ name, parent, reservedBps, priority: priorities.get(name), packets, dropped, delayNs },
    hasDelayTarget: load.flowsOf({ flow: name }).some((flow) => needs.flows[flow].delayNs !== undefined),
  });
  return {
    flows: run.flows.map((flow, index) => ({ ...planned(flow), ...guarantees[index] })),
    classes: run.classes?.map(planned),
    expectations: result.expectations.filter((outcome) => outcome.run === run.label),
  };
}

/** Both links are scaled together. Where no rate will do, the curves lie around the first guess. */
async function curvesOf(
  trials: Trials,
  links: readonly SoughtLink[],
  { trial }: Found,
): Promise<NonNullable<RatePlan['curve']>[]> {
  const centres = links.map(({ fixed, needs }, way) =>
    trial.verdicts[way]?.passed ? trial.rates[way] : (fixed ?? needs.guess),
  );
  const around: Trial[] = [];
  for (const factor of CURVE)
    around.push(
      await trials.at(
        trial.setting,
        centres.map((rate) => (factor === 1 ? rate : roundUp(rate * factor))),
      ),
    );
  return links.map((_, way) =>
    around.flatMap(({ result, rates }) => {
      if (!result) return [];
      const { label, delayNs } = result.runs[way];
      return {
        rateBps: rates[way],
        p99DelayNs: delayNs.p99,
        expectations: result.expectations.filter(({ run }) => run === label),
      };
    }),
  );
}

async function planFor(
  problem: Problem,
  variant: Variant,
  options: PlannerOptions,
): Promise<{ plans: RatePlan[]; trial: Trial }> {
  const { traffic, loads, fixed } = problem;
  const { scheduler, label } = variant;
  const { catalog, scenario: whole } = problem.study;
  const study = new Study(parseScenario(forOneRun(problem.study, variant)), catalog);
  const lever = leverOf(scheduler, catalog);
  const isolates = lever !== undefined || catalog.get(scheduler).scope === 'own-queues' || variant.policy !== undefined;
  const links = waysOf(whole).map((way, index): SoughtLink => {
    const needs = needsOf(loads[index], study.scenario.expect, {
      isolates,
      way,
      fixed: fixed[index],
    });
    return { load: loads[index], needs, fixed: fixed[index] ?? (needs.boundsRate ? undefined : needs.carrying) };
  });
  const knobs = new Knobs(problem.scenario, scheduler, catalog);
  const trials = new Trials(study, knobs, traffic, options);
  // Under cus a flow gets no more than it reserves, so a target on its rate counts from the start.
  const favours: Favour[] = scheduler === 'cus' ? ['targets', 'fair'] : ['urgent', 'targets', 'fair'];
  const found = await new Search(links, knobs, trials, favours).run();
  const { trial, limits } = found;
  const runs = trials.count;
  const curves = options.withCurves ? await curvesOf(trials, links, found) : [];
  const plans = links.map((link, way): RatePlan => {
    const verdict = trial.verdicts[way] ?? trial.verdicts.find(Boolean);
    const limit = verdict?.passed ? limits[way] : verdict;
    const { direction, largest } = link.load;
    return {
      scheduler,
      label,
      direction,
      rateBps: verdict?.passed ? trial.rates[way] : null,
      basis: fixed[way] !== undefined ? 'given' : limits[way] || !verdict?.passed ? 'least' : 'load',
      triedBps: trial.rates[way],
      offeredBps: Math.round(link.load.offeredBps()),
      largestPacketBytes: largest,
      limitedBy: limit?.failed ?? [],
      refusal: limit?.refusal,
      goesBy: lever && (lever === 'weight' ? 'reservations' : 'priorities'),
      ...membersOf(study, link, trial, way),
      runs,
      curve: curves[way],
    };
  });
  return { plans, trial };
}

function hasTcp(traffic: Traffic | undefined): boolean {
  let found = false;
  if (traffic) survey(traffic.trace, ({ protocol }) => (found ||= protocol === Protocol.tcp));
  return found;
}

/** The least rate wins, and at equal rates the least mean delay. A scheduler that no target names comes last. */
function bestOf<Each extends { trial: Trial }>(all: readonly Each[]): Each | undefined {
  const costsOf = ({ trial: { rates, result } }: Each): number[] => [
    Number(result?.expectations.length === 0),
    rates.reduce((sum, rate) => sum + rate),
    result?.runs.reduce((sum, { delayNs }) => sum + delayNs.mean, 0) ?? 0,
  ];
  const order = (a: Each, b: Each): number =>
    costsOf(a)
      .map((cost, at) => cost - costsOf(b)[at])
      .find(Boolean) ?? 0;
  return all.filter(({ trial }) => trial.passed).sort(order)[0];
}

export async function plan(problem: Problem, options: PlannerOptions = {}): Promise<Planning> {
  const { study, traffic, local } = problem;
  const { title, document, seed } = study.scenario;
  const found = [];
  for (const variant of study.variants) found.push(await planFor(problem, variant, options));
  const best = bestOf(found);
  return {
    version: RESULT_VERSION,
    mode: 'plan',
    title: title ?? (document.file ? fileName(document.file) : (traffic?.name ?? 'scenario')),
    local,
    plans: found.flatMap(({ plans }) => plans),
    best: best ? { label: best.plans[0].label, scenario: best.trial.document.data } : null,
    openLoopTcp: !study.scenario.react && hasTcp(traffic),
    warnings: study.warnings,
    provenance: {
      fairlink: VERSION,
      scenario: (best?.trial.document ?? document).data,
      seed,
      files: study.filesRead(traffic?.files ?? []),
    },
  };
}

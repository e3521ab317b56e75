// From what the user gave to what the planner solves: the traffic, read once; the links; and the targets as expectations.

import { InputError, type Warn } from '../../common/errors.js';
import type { Catalog } from '../../engine/catalog.js';
import { DIRECTIONS } from '../../engine/link/settings.js';
import { hasGenerator } from '../../engine/traffic/schema.js';
import type { Document } from '../../scenario/document.js';
import { parseScenario, type Scenario, waysOf } from '../../scenario/scenario.js';
import { executionRange } from '../../scenario/timed-work.js';
import { feedOf, warnOfEmptyFlows } from '../feed.js';
import { hasBothDirections } from '../misfits.js';
import { planLink } from '../plan.js';
import { Study } from '../study.js';
import type { Traffic } from '../traffic.js';
import { withKindClasses } from './kind-classes.js';
import { Load } from './load.js';
import { fittingRate } from './needs.js';
import { type LinkKey, linkKeys, patched, valueAt } from './patches.js';
import { DEFAULT_TARGET, expectationsOf, parseTarget, type Target } from './targets.js';
import { quiet } from './trials.js';

const BARE_SCHEDULERS = ['fifo', 'tbs', 'cus', 'wfq'];
/** Stands in for a rate that is still to be found. */
const SOME_RATE = '1mbit';

export interface Request {
  /** With the options applied. A rate that an option set is fixed, and any other is sought. */
  readonly document: Document;
  readonly targets: readonly string[];
  readonly catalog: Catalog;
  readonly warn: Warn;
  /** Reads a scenario's capture. The caller closes it. */
  open(scenario: Scenario, warn: Warn): Promise<Traffic>;
}

export interface Problem {
  readonly study: Study;
  readonly traffic: Traffic | undefined;
  /** The scenario whose flows the loads refer to. */
  readonly scenario: Scenario;
  readonly loads: readonly Load[];
  /** The rate of each link that has a given one. */
  readonly fixed: readonly (number | undefined)[];
  readonly local?: { readonly addresses: string[]; readonly chosen: boolean };
}

function varies(document: Document, key: LinkKey): boolean {
  return [key, 'link'].some((holder) => valueAt(document, [holder, 'trace']) ?? valueAt(document, [holder, 'steps']));
}

function isFixed(document: Document, key: LinkKey): boolean {
  const byOption = [key, 'link'].some((holder) =>
    ['rate', 'load'].some((speed) => document.optionAt?.([holder, speed])),
  );
  return byOption || varies(document, key);
}

function withSomeRates(document: Document, twoWay: boolean): Scenario {
  const sought = linkKeys({ twoWay }).filter((key) => !isFixed(document, key));
  const rated = sought.reduce(
    (each, key) =>
      patched(patched(each, [key, 'load'], undefined), [key, 'rate'], valueAt(each, [key, 'rate']) ?? SOME_RATE),
    document,
  );
  return parseScenario(rated);
}

function hasTwoSides(traffic: Traffic, scenario: Scenario): boolean {
  try {
    return (
      hasBothDirections(traffic.trace) && traffic.divide(scenario, quiet).portions.every(({ packets }) => packets > 0)
    );
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** Reads a capture that has neither flows nor targets. It has two links if the user says so, or else if it clearly does. */
async function readBare({ document, open }: Request, given: Scenario, warn: Warn): Promise<[Scenario, Traffic]> {
  const compared = given.schedulers ? document : patched(document, ['schedulers'], BARE_SCHEDULERS);
  const mayBeTwo = given.twoWay || !(isFixed(document, 'link') || given.document.file);
  const classified = withKindClasses(compared);
  const scenario = withSomeRates(classified, mayBeTwo);
  const traffic = await open(scenario, warn);
  if (traffic.trace.streams) {
    const isOne = mayBeTwo && !given.twoWay && !hasTwoSides(traffic, scenario);
    return [isOne ? withSomeRates(classified, false) : scenario, traffic];
  }
  // A CSV that names its flows has no headers to classify by.
  if (given.capture?.includes('-'))
    throw new InputError(
      'standard input: a CSV with a flow column has no kinds of traffic; give it as a file, or a scenario with "expect"',
    );
  const named = withSomeRates(compared, given.twoWay);
  return [named, await open(named, quiet)];
}

function targetsOf({ targets }: Request, { document, expect }: Scenario, isBare: boolean): Target[] {
  const parsed = targets.map(parseTarget);
  if (document.file && expect.length + parsed.length === 0) {
    const cure = 'add one, such as expect: [{ flow: NAME, p99Delay: { max: 30ms } }], or pass --target 30ms';
    throw new InputError(`${document.place([])}: this scenario has no target to plan for; ${cure}`);
  }
  return isBare && parsed.every(({ name }) => name !== undefined) ? [...parsed, parseTarget(DEFAULT_TARGET)] : parsed;
}

/** Makes the checks of a run, at a rate that cannot be what is wrong. */
function check(study: Study, loads: readonly Load[]): void {
  const silent = new Study(study.scenario, study.catalog);
  const links = waysOf(study.scenario).map((way, index) => {
    const { feed } = loads[index];
    return planLink(silent, way, { ...feed, workload: undefined, line: { ...feed.line, rate: fittingRate(way) } });
  });
  study.plan(links);
}

export async function problemOf(request: Request): Promise<Problem> {
  const { document, catalog } = request;
  const given = withSomeRates(
    document,
    [...DIRECTIONS, 'local'].some((key) => valueAt(document, [key])),
  );
  const isBare =
    given.capture !== undefined && given.members.every(({ path }) => path[0] !== 'flows') && given.expect.length === 0;
  const targets = targetsOf(request, given, isBare);
  if (!given.capture && !given.flows.some(hasGenerator))
    throw new InputError(
      `${document.place([])}: this scenario has no traffic; name a capture, or give a flow packets or a generator`,
    );
  if (!given.capture && given.flows.every(executionRange))
    throw new InputError(
      `${document.place(['flows'])}: all work here is time, which no rate changes; give it in bytes, or use "fairlink check"`,
    );
  // An unknown scheduler is refused before a long read.
  new Study(given, catalog);

  const warnings = new Set<string>();
  const keep: Warn = (message) => void warnings.add(message);
  const [scenario, traffic] = isBare
    ? await readBare(request, given, keep)
    : [given, given.capture && (await request.open(given, keep))];
  const { portions = [], local } = traffic?.divide(scenario, keep) ?? {};
  const loads = waysOf(scenario).map((way, index) => {
    const feed = feedOf(way, traffic?.trace, portions[index], keep);
    return new Load(way.direction, feed, traffic ? feed.spanNs : (scenario.duration ?? feed.spanNs));
  });
  if (!isBare)
    warnOfEmptyFlows(
      scenario,
      loads.map(({ feed }) => feed),
      keep,
    );
  if (loads.every((load) => load.flowsOf({}).length === 0))
    throw new InputError(
      `${traffic?.name ?? document.place([])}: there are no packets to plan for; give traffic that has some`,
    );

  const fixed = linkKeys(scenario).map((key, way) => (isFixed(document, key) ? loads[way].feed.line.rate : undefined));
  const added = expectationsOf(targets, scenario, loads, isBare && scenario.members.length > 0, fixed);
  if (added.length + scenario.expect.length === 0)
    throw new InputError(
      '--target: every flow that has packets is bulk or backlogged; name one, as in --target bulk=1s',
    );
  let complete = patched(
    scenario.document,
    ['expect'],
    [...((valueAt(document, ['expect']) ?? []) as unknown[]), ...added],
  );
  if (local && !scenario.local) complete = patched(complete, ['local'], local);
  const study = new Study(parseScenario(complete), catalog, request.warn);
  study.begin('run', traffic !== undefined);
  for (const message of warnings) study.warn(message);
  for (const key of linkKeys(scenario).filter((each) => varies(document, each))) {
    study.warn(
      `the ${key === 'link' ? '' : `${key} `}link's rate varies, so it is taken as given, and only reservations are sought`,
    );
  }
  check(study, loads);
  return {
    study,
    traffic,
    scenario,
    loads,
    fixed,
    local: local && { addresses: [...local], chosen: !scenario.local },
  };
}

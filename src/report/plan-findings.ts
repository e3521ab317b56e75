// What a planning says, in sentences and tables, for the terminal and the report. Nothing here is escaped.

import {
  counted,
  FORMATS,
  formatCount,
  formatPercent,
  formatRate,
  formatTime,
  list,
  someOf,
} from '../common/format.js';
import { groupedBy } from '../common/grouped.js';
import { READINGS } from '../engine/catalog.js';
import { DIRECTIONS, type Direction } from '../engine/link/settings.js';
import type { PlannedFlow, Planning, RatePlan } from '../run/planner/planning.js';
import type { ExpectationResult } from '../run/result.js';
import { labelOn } from '../run/variants.js';
import type { Table } from './chapter.js';
import { describeLocal } from './tables.js';

const MOST_FLOWS = 16;
const MOST_NAMED = 8;
/** A wait or a loss beyond these is worth a sentence. */
const LONG_WAIT_NS = 1e9;
const HEAVY_LOSS = 0.02;

const nameOf = ({ label, direction }: RatePlan): string => labelOn(label, direction);
const onLink = ({ direction }: RatePlan): string => (direction ? ` ${direction}` : '');

export function targetName({ measure, flow, group }: ExpectationResult): string {
  return (flow ?? group) === undefined ? measure : `${measure} of ${flow ?? group}`;
}

function targetText(outcome: ExpectationResult): string {
  const format = FORMATS[READINGS.find(({ name }) => name === outcome.measure)?.unit ?? 'count'];
  const { min, max } = outcome;
  return [
    targetName(outcome),
    min !== undefined && `at least ${format(min)}`,
    max !== undefined && `at most ${format(max)}`,
  ]
    .filter(Boolean)
    .join(' ');
}

export function planSetup({ title, plans, local }: Planning): string {
  const offered = [
    ...new Set(
      plans.filter(({ offeredBps }) => offeredBps > 0).map((plan) => formatRate(plan.offeredBps) + onLink(plan)),
    ),
  ];
  const textsOn = (way: Direction): Set<string> =>
    new Set(
      plans
        .filter(({ direction = way }) => direction === way)
        .flatMap(({ expectations }) => expectations.map(targetText)),
    );
  const [up, down] = DIRECTIONS.map(textsOn);
  const targets = [...new Set([...up, ...down])].map(
    (text) => text + (!up.has(text) ? ' down' : down.has(text) ? '' : ' up'),
  );
  return [
    `${title}${offered.length > 0 ? `: a mean load of ${list(offered)}` : ''}.`,
    local && `Local: ${describeLocal(local)}.`,
    targets.length > 0 && `Targets: ${someOf(targets, MOST_NAMED)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

export function rateTable({ plans }: Planning): Table {
  const limit = ({ basis, rateBps, limitedBy: [first] }: RatePlan): string => {
    if (rateBps !== null && basis !== 'least') return basis === 'given' ? 'you' : 'the load';
    return first ? targetName(first) : 'the stated rates';
  };
  return {
    title: 'Least rates',
    headings: ['scheduler', 'link rate', 'set by'],
    nameColumns: 1,
    rows: plans.map((plan) => [nameOf(plan), plan.rateBps === null ? 'none' : formatRate(plan.rateBps), limit(plan)]),
    notes: [],
  };
}

/** Each class stands before what is in it. */
function inTreeOrder({ flows, classes = [] }: RatePlan): [flow: PlannedFlow, depth: number][] {
  const families = groupedBy([...classes, ...flows], ({ parent }) => parent);
  const below = (parent: string | undefined, depth: number): [PlannedFlow, number][] =>
    (families.get(parent) ?? []).flatMap((member) => [[member, depth], ...below(member.name, depth + 1)]);
  return below(undefined, 0).filter(([{ packets }]) => packets > 0);
}

export function flowTable({ plans }: Planning): Table[] {
  const feasible = plans.filter(({ rateBps }) => rateBps !== null);
  const all = feasible.flatMap(({ flows }) => flows);
  const guarantee = ({ guaranteedBps, notGuaranteed }: PlannedFlow): string =>
    guaranteedBps ? `${formatRate(guaranteedBps)}${notGuaranteed ? '*' : ''}` : notGuaranteed ? 'none' : '-';
  const columns: [heading: string, isShown: boolean, cell: (flow: PlannedFlow, plan: RatePlan) => string][] = [
    [
      'reserved',
      feasible.some(({ goesBy }) => goesBy === 'reservations'),
      ({ reservedBps }, { goesBy }) => (goesBy === 'reservations' ? formatRate(reservedBps) : '-'),
    ],
    [
      'priority',
      feasible.some(({ goesBy }) => goesBy === 'priorities'),
      ({ priority }, { goesBy }) => (goesBy === 'priorities' ? String(priority ?? 'last') : '-'),
    ],
    ['guarantee needs', all.some(({ guaranteedDelayNs }) => guaranteedDelayNs), guarantee],
    ['p99 delay', true, ({ delayNs }) => formatTime(delayNs.p99)],
    ['max delay', true, ({ delayNs }) => formatTime(delayNs.max)],
    ['dropped', all.some(({ dropped }) => dropped > 0), ({ dropped }) => formatCount(dropped)],
  ];
  const shown = columns.filter(([, isShown]) => isShown);
  const rows = feasible.flatMap((plan) => {
    const members = inTreeOrder(plan);
    return [
      `${nameOf(plan)} at ${formatRate(plan.triedBps)}`,
      ...members
        .slice(0, MOST_FLOWS)
        .map(([flow, depth]) => [
          '\u00a0\u00a0'.repeat(depth) + flow.name,
          ...shown.map(([, , cell]) => cell(flow, plan)),
        ]),
      ...(members.length > MOST_FLOWS
        ? [`and ${counted(members.length - MOST_FLOWS, 'more flow')}; --json has them all`]
        : []),
    ];
  });
  const headings = ['flow', ...shown.map(([heading]) => heading)];
  return rows.length > 0 ? [{ title: 'Flows', headings, nameColumns: 1, rows, notes: guaranteeNotes(feasible) }] : [];
}

function guaranteeNotes(plans: readonly RatePlan[]): string[] {
  const flows = plans.flatMap((plan) => plan.flows);
  const largest = Math.max(...plans.map(({ largestPacketBytes }) => largestPacketBytes));
  const lacking = flows.filter(({ guaranteedBps }) => guaranteedBps === null);
  const reasons = [...new Set(lacking.map(({ notGuaranteed }) => notGuaranteed))];
  const namesFor = (reason?: string): string[] => [
    ...new Set(lacking.flatMap(({ name, notGuaranteed }) => (notGuaranteed === reason ? name : []))),
  ];
  return [
    flows.some(({ guaranteedBps }) => guaranteedBps) &&
      "Guarantee needs: with that reservation, each of the flow's packets is within its target's delay whatever the others " +
        `send, in packets of up to ${formatCount(largest)} B.`,
    flows.some(({ guaranteedBps, notGuaranteed }) => guaranteedBps && notGuaranteed) &&
      '* More than this link has; try a faster one with --rate.',
    ...reasons
      .slice(0, MOST_NAMED)
      .map((reason) => `No guarantee for ${someOf(namesFor(reason), MOST_NAMED)}: ${reason}.`),
  ].filter((note) => typeof note === 'string');
}

/** For each link on which no rate will do, what is in the way. */
export function obstacles({ plans }: Planning): string[] {
  return plans
    .filter(({ rateBps }) => rateBps === null)
    .map((plan) => {
      const [rate, [first, ...others]] = [formatRate(plan.triedBps), plan.limitedBy];
      const lead = plan.basis === 'given' ? `${rate} will not do:` : `No rate will do: even at ${rate},`;
      const more = others.length > 0 ? ` (and ${counted(others.length, 'more target')})` : '';
      return `${lead} ${first?.text ?? `under ${nameOf(plan)}, ${plan.refusal}`}${more}.`;
    });
}

/** Of the flows whose delay no target bounds. */
function slowestOf({ flows }: RatePlan): PlannedFlow | undefined {
  return flows.filter(({ hasDelayTarget }) => !hasDelayTarget).sort((a, b) => b.delayNs.max - a.delayNs.max)[0];
}

/** What a plan costs the traffic that its targets leave out. */
function priceOf(plan: RatePlan, longWaitNs: number): string[] {
  const { rateBps, offeredBps, flows } = plan;
  if (rateBps === null) return [];
  const lost = ({ dropped, packets }: PlannedFlow): number => dropped / packets || 0;
  const slowest = slowestOf(plan);
  const [lossiest] = flows.toSorted((a, b) => lost(b) - lost(a));
  const isShort = rateBps < offeredBps && formatRate(rateBps) !== formatRate(offeredBps);
  const waits = slowest && slowest.delayNs.max > (isShort ? 0 : longWaitNs);
  const loses = lossiest && lost(lossiest) > HEAVY_LOSS;
  const facts = [
    isShort && `the link cannot carry the mean load of ${formatRate(offeredBps)}`,
    waits && `${slowest.name} waits up to ${formatTime(slowest.delayNs.max)}`,
    loses && `${lossiest.name} loses ${formatPercent(lost(lossiest))} of its packets`,
  ].filter((fact) => typeof fact === 'string');
  return facts.length > 0 ? [`Under ${nameOf(plan)}, ${list(facts)}.`] : [];
}

export function planFindings(planning: Planning): string[] {
  const { plans, best, openLoopTcp } = planning;
  const chosen = plans.filter(({ label }) => label === best?.label);
  const rates = list(chosen.map((plan) => formatRate(plan.triedBps) + onLink(plan)));
  const verb = chosen.every(({ basis }) => basis === 'given') ? 'meets the targets at' : 'needs';
  // The others' waits are in the table, and need a sentence only if they are much worse.
  const muchWorseNs = Math.max(LONG_WAIT_NS, ...chosen.map((plan) => 2 * (slowestOf(plan)?.delayNs.max ?? 0)));
  const prices = plans.flatMap((plan) => priceOf(plan, chosen.includes(plan) ? LONG_WAIT_NS : muchWorseNs));
  const unbounded = plans.filter(({ basis }) => basis === 'load').map(nameOf);
  return [
    best && `Best: ${best.label}, which ${verb} ${rates}. A full run confirmed each plan.`,
    ...obstacles(planning),
    unbounded.length > 0 &&
      `No target bounds the rate under ${someOf(unbounded, MOST_NAMED)}, so it is one that carries the load; add a target on delay.`,
    ...prices,
    prices.length > 0 &&
      'The targets allow that. If you do not, add one: --target FLOW=1s, or an expectation on "dropped".',
    openLoopTcp &&
      'Captured TCP is replayed open-loop: each packet comes when it was recorded. Real senders would slow down, so transfers would take longer and queue less; to plan for that, add --react.',
  ].filter((finding) => typeof finding === 'string');
}

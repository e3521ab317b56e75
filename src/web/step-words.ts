// A step as a sentence and a table. The scheduler has chosen already; this only says what it went by.
import { counted, list } from '../common/format.js';
import type { Table } from '../report/chapter.js';
import { formatExactly } from '../report/charts/scales.js';
import { shorten } from '../report/text/layout.js';
import type { FlowState, Rule, Step } from '../run/steps/step.js';

const MOST_NAMED = 3;
const NAME_LENGTH = 60;

const time = (ns = NaN): string => formatExactly(Math.round(ns), 'ns');
const size = (bytes = NaN): string => formatExactly(Math.round(bytes), 'bytes');
const quoted = ({ name }: { name: string }): string => `"${shorten(name, NAME_LENGTH)}"`;

function names(flows: readonly FlowState[]): string {
  return flows.length > MOST_NAMED ? `${quoted(flows[0])} and others` : list(flows.map(quoted));
}

interface Won extends Step {
  readonly winner: FlowState;
}

const heldIn = ({ flows, winner }: Step): FlowState[] =>
  flows.filter(({ held, flow }) => held && flow !== winner?.flow);
const isAlone = ({ flows, winner }: Won): boolean =>
  flows.every(({ flow, packets }) => flow === winner.flow || !packets);
const ALONE = 'no other flow has a packet waiting';

/** Why the winner's `what` beats the rival's. */
function least(
  step: Won,
  what: string,
  best: string,
  show: (flow: FlowState) => string,
  tie = 'its packet came first',
): string {
  const { winner, rival, isTie } = step;
  if (!rival) return isAlone(step) ? ALONE : 'it is the only flow that may start';
  if (isTie) return `its ${what}, ${show(winner)}, ties with that of ${quoted(rival)}, and ${tie}`;
  return `its ${what}, ${show(winner)}, is the ${best}; next is ${quoted(rival)} with ${show(rival)}`;
}

const byDeadline = (step: Won, tie?: string): string =>
  least(step, 'deadline', 'earliest', ({ deadline }) => time(deadline), tie);
const byFinishTag = (step: Won): string => least(step, 'finish tag', 'least', ({ deadline }) => time(deadline));

function but(held: readonly FlowState[], reason: string): string {
  return held.length > 0 ? `; ${names(held)} must wait, ${reason}` : '';
}

function tbs(step: Won): string {
  const { atNs, winner, rival } = step;
  const lead = ({ clock = 0 }: FlowState): number => Math.round(clock - atNs);
  if (!rival && lead(winner) > 0)
    return `${ALONE}, and tbs does not mind that its clock is ${time(lead(winner))} ahead of real time`;
  // The rival's clock is the cause only if it alone, with no packet added, is past the winner's deadline.
  const isBehind = rival && lead(rival) > 0 && (rival.clock ?? 0) >= (winner.deadline ?? 0);
  return byDeadline(step) + (isBehind ? `, whose clock has run ${time(lead(rival))} ahead of real time` : '');
}

function cus(step: Won): string {
  if (isAlone(step)) return `real time has reached its clock, and ${ALONE}`;
  const held = heldIn(step);
  return (
    byDeadline(step) + but(held, `since real time has not reached ${held.length > 1 ? 'their clocks' : 'its clock'}`)
  );
}

function withoutBudget(step: Step): string {
  const held = heldIn(step);
  return but(
    held,
    held.some(({ budgetNs }) => budgetNs) ? 'for want of budget for a whole packet' : 'for want of budget',
  );
}

/** What rm and edf have in common. `ranked` tells of two that compete by their keys. */
function realTime(step: Won, ranked: () => string): string {
  const { winner, rival, inBackground } = step;
  if (inBackground) return `nothing with a better claim is ready, so it gets background service${withoutBudget(step)}`;
  if (winner.key === -Infinity) return `its server has ${time(winner.budgetNs)} of slack, which goes before all else`;
  const served = winner.budgetNs === undefined ? '' : 'its server has budget, and ';
  const unrivalled = isAlone(step) ? ALONE : 'no other flow has a claim to the link';
  return served + (rival ? ranked() : unrivalled) + withoutBudget(step);
}

function tieOfServers({ winner, rival }: Won): string | undefined {
  if (winner.budgetNs === undefined) return undefined;
  return rival?.budgetNs === undefined ? 'a server wins a tie' : 'its server is listed first';
}

const REASONS: Record<Rule, (step: Won) => string> = {
  fifo: (step) => least(step, 'arrival', 'earliest', ({ arrival }) => time(arrival), 'it was queued first'),
  priority: (step) => least(step, 'priority number', 'lowest', ({ priority }) => `${priority ?? 'none'}`),
  droptail: (step) => (isAlone(step) ? ALONE : 'all flows share one queue, and its packet came first'),
  tbs,
  cus,
  'cus-background': (step) =>
    step.replenished
      ? `the link would idle, so the clock of each waiting flow is set back to now, and ${byDeadline(step)}`
      : cus(step),
  wfq: byFinishTag,
  'wf2q+': (step) => {
    const held = heldIn(step);
    const tags = held.length > 1 ? 'their start tags' : 'its start tag';
    return byFinishTag(step) + but(held, `since virtual time has not reached ${tags}`);
  },
  stfq: (step) => least(step, 'start tag', 'least', ({ clock }) => time(clock)),
  drr: ({ winner }) =>
    `it has the turn, and its deficit of ${size(winner.deficitBytes)} covers its packet of ${size(winner.headBytes)}`,
  rm: (step) =>
    realTime(step, () => least(step, 'priority', 'highest', ({ priority }) => `${priority}`, tieOfServers(step))),
  edf: (step) => realTime(step, () => byDeadline(step, tieOfServers(step))),
};

function whyIdle(step: Step, rule: Rule | undefined): string {
  const { atNs, untilNs, flows } = step;
  if (untilNs === undefined) return 'The link idles: no packet is waiting.';
  const held = heldIn(step);
  if (rule === 'rm' || rule === 'edf') return `The link idles: no flow is ready${withoutBudget(step)}.`;
  const idles = `The link idles until ${time(untilNs)}`;
  if (rule !== 'cus')
    return `${idles}: a ceiling or a clock holds back ${names(flows.filter(({ packets }) => packets))}.`;
  const [first] = held.toSorted((a, b) => (a.clock ?? 0) - (b.clock ?? 0));
  const whose =
    held.length > 1
      ? `packets are waiting, but even the clock of ${quoted(first)}`
      : `${quoted(first)} has a packet waiting, but its clock`;
  return `${idles}: ${whose} is ${time(untilNs - atNs)} ahead of real time, and cus starts no packet before its clock.`;
}

export function sentenceOf(step: Step, rule: Rule | undefined): string {
  const { winner, interrupted } = step;
  if (!winner) return whyIdle(step, rule);
  const won = { ...step, winner };
  const preempts = interrupted === undefined ? 'sends' : `takes the link from ${quoted({ name: interrupted })}`;
  const act = `${quoted(winner)} ${interrupted === winner.name ? 'keeps the link' : preempts}`;
  if (rule) return `${act}: ${REASONS[rule](won)}.`;
  return isAlone(won)
    ? `${act}: ${ALONE}.`
    : `${act}; this page cannot read the reasons of this scheduler, or of a tree of them.`;
}

type Column = readonly [heading: string, value: keyof FlowState, show: (value: number) => string];

const DEADLINE: Column = ['head deadline', 'deadline', time];
const CLOCKS: Column[] = [['clock', 'clock', time], DEADLINE];
const ARRIVAL: Column = ['head arrived', 'arrival', time];
const PRIORITY: Column = ['priority', 'priority', String];
const JOB: Column[] = [
  ['head work left', 'workNs', time],
  ['budget', 'budgetNs', time],
];
const SERVICE: Column[] = [
  ['sent', 'sentBytes', size],
  ['fluid has sent', 'fluidBytes', size],
];

const COLUMNS: Record<Rule, Column[]> = {
  fifo: [ARRIVAL, ...SERVICE],
  droptail: SERVICE,
  priority: [PRIORITY, ARRIVAL, ...SERVICE],
  tbs: [...CLOCKS, ...SERVICE],
  cus: [...CLOCKS, ...SERVICE],
  'cus-background': [...CLOCKS, ...SERVICE],
  wfq: [...CLOCKS, ...SERVICE],
  'wf2q+': [...CLOCKS, ...SERVICE],
  stfq: [...CLOCKS, ...SERVICE],
  drr: [['deficit', 'deficitBytes', size], ['head size', 'headBytes', size], ...SERVICE],
  // The fluid shares by reservations, which rm and edf do not go by.
  rm: [PRIORITY, DEADLINE, ...JOB],
  edf: [['deadline of head or server', 'deadline', time], ...JOB],
};

/** A row for each of the step's flows. */
export function tableOf({ flows, unlisted, virtualTime }: Step, rule: Rule | undefined): Table {
  const columns = (rule ? COLUMNS[rule] : SERVICE).filter(
    ([, field]) => field !== 'fluidBytes' || flows.some(({ fluidBytes }) => fluidBytes !== undefined),
  );
  return {
    title: '',
    headings: ['flow', 'queue', ...columns.map(([heading]) => heading)],
    nameColumns: 1,
    rows: flows.map((flow) => [
      shorten(flow.name, NAME_LENGTH),
      flow.packets > 0 ? counted(flow.packets, 'packet') : 'empty',
      ...columns.map(([, field, show]) => (flow[field] === undefined ? '-' : show(Number(flow[field])))),
    ]),
    notes: [
      ...(virtualTime === undefined
        ? []
        : [`Start and finish tags, in virtual time, which is now ${time(virtualTime)}.`]),
      ...(unlisted > 0 ? [`Packets also wait in ${counted(unlisted, 'other flow')}.`] : []),
    ],
  };
}

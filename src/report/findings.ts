// What a result says, in plain sentences. The text is not escaped: it holds users' flow names.
import {
  capitalised,
  counted,
  FORMATS,
  formatCount,
  formatPercent,
  formatRate,
  formatTime,
  list,
} from '../common/format.js';
import { type FlowResult, READINGS } from '../engine/catalog.js';
import type { Result, RunResult } from '../run/result.js';
import { doubleHit } from './double-hit.js';
import { type Labelled, labelled } from './flow-labels.js';
import { isRealTime } from './jobs.js';
import { stepAt } from './steps.js';
import { endlessBuffers, whoWaits } from './waiting.js';
import { isCaptured, isGrouped, linksOf } from './ways.js';

const MOST_SERVED = 3;
const MOST_ASKED = 3;

function worstBy(runs: readonly RunResult[], value: (run: RunResult) => number): RunResult {
  return runs.reduce((worst, run) => (value(run) > value(worst) ? run : worst));
}

function isTie(runs: readonly RunResult[], value: (run: RunResult) => number): boolean {
  return runs.length > 1 && runs.every((run) => value(run) === value(runs[0]));
}

/** "4 ms under cus and 8 ms under wfq", or "2 ms under cus and wfq"; with many runs, just the range. */
function elsewhere(runs: readonly RunResult[], time: (run: RunResult) => number): string {
  const each = (run: RunResult): string => `${formatTime(time(run))} under ${run.label}`;
  const [least, most] = [worstBy(runs, (run) => -time(run)), worstBy(runs, time)];
  if (formatTime(time(least)) === formatTime(time(most))) {
    return `${formatTime(time(most))} under ${runs.length <= 3 ? list(runs.map(({ label }) => label)) : 'the others'}`;
  }
  return runs.length <= 3 ? list(runs.map(each)) : `from ${each(least)} to ${each(most)}`;
}

/** Under TBS a flow waits because its clock is ahead. Says by how much, if that accounts for the wait. */
function clockLead({ scheduler, starved, series }: RunResult): string {
  const lane = series.lanes.find(({ flow }) => flow === starved?.flow);
  if (scheduler !== 'tbs' || !starved?.fromNs || !lane) return '';
  const before = lane.peakLeadNs.slice(0, stepAt(series, starved.fromNs) + 1);
  const lead = before.findLast((each) => each !== null) ?? 0;
  if (lead < starved.toNs - starved.fromNs) return '';
  return `, after its virtual clock had run ${formatTime(lead)} ahead of real time`;
}

function starvation(runs: readonly RunResult[]): string[] {
  // Time spent waiting beside an idle link is a finding of its own.
  const busy = runs.filter((run) => run.idleWhileBackloggedNs === 0);
  const worst = worstBy(busy.length > 0 ? busy : runs, (run) => run.longestStarvationNs);
  const { starved } = worst;
  if (!starved) return [];
  const { name } = worst.flows[starved.flow];
  const wait = (run: RunResult): number => run.flows.find((flow) => flow.name === name)?.longestStarvationNs ?? 0;
  const others = runs.filter((run) => run !== worst);
  const verb = others.some((run) => 2 * wait(run) < wait(worst)) ? 'starved' : 'went unserved';
  // Three digits cannot show both ends of a short wait late in a run.
  const until = 10 * wait(worst) > starved.toNs ? ` to ${formatTime(starved.toNs)}` : ' on';
  const when = `from ${formatTime(starved.fromNs)}${until}`;
  const comparison = others.length > 0 ? ` Its longest wait is ${elsewhere(others, wait)}.` : '';
  return [
    `Under ${worst.label}, "${name}" ${verb} for ${formatTime(wait(worst))}, ${when}${clockLead(worst)}.${comparison}`,
  ];
}

function unfairness(runs: readonly RunResult[]): string[] {
  const worst = worstBy(runs, (run) => run.unfairnessNs);
  const { unfairest, siblings, unfairnessNs, flows } = worst;
  const pair = unfairest && { ahead: flows[unfairest.ahead].name, behind: flows[unfairest.behind].name };
  const { ahead, behind } = pair ?? siblings?.find((each) => each.unfairnessNs === unfairnessNs) ?? {};
  if (ahead === undefined) return [];
  const others = runs.filter((run) => run !== worst);
  const amount = formatTime(worst.unfairnessNs);
  if (isTie(runs, (run) => run.unfairnessNs)) return [`Unfairness reaches ${amount} under every scheduler.`];
  const comparison = others.length > 0 ? `, against ${elsewhere(others, (run) => run.unfairnessNs)}` : '';
  return [`Unfairness reaches ${amount} under ${worst.label} ("${ahead}" ahead of "${behind}")${comparison}.`];
}

function idling(runs: readonly RunResult[]): string[] {
  const worst = worstBy(runs, (run) => run.idleWhileBackloggedNs);
  if (worst.idleWhileBackloggedNs === 0) return [];
  const hasCeilings = [...worst.flows, ...(worst.classes ?? [])].some(({ ceilBps }) => ceilBps);
  if (hasCeilings && runs.some((run) => run.scheduler !== 'cus' && run.idleWhileBackloggedNs > 0)) {
    return [
      `With its ceilings, the link's idle time with packets waiting was ${elsewhere(runs, (run) => run.idleWhileBackloggedNs)}.`,
    ];
  }
  const [busy] = runs.filter((run) => run.idleWhileBackloggedNs === 0).sort((a, b) => a.delayNs.mean - b.delayNs.mean);
  const mean = (run: RunResult): string => formatTime(run.delayNs.mean);
  const cost = busy ? `; its mean delay is ${mean(worst)}, against ${mean(busy)} under ${busy.label}` : '';
  return [
    `${worst.label} left the link idle for ${formatTime(worst.idleWhileBackloggedNs)} with packets waiting${cost}.`,
  ];
}

function responses(runs: readonly RunResult[]): string[] {
  const hosts = runs.filter(({ served }) => served?.length);
  return (hosts[0]?.served ?? []).slice(0, MOST_SERVED).flatMap((flow) => {
    const mean = (run: RunResult): number => run.flows[flow].delayNs.mean;
    const answering = hosts.filter((run) => mean(run) > 0);
    return answering.length > 0
      ? `The mean response time of "${hosts[0].flows[flow].name}" is ${elsewhere(answering, mean)}.`
      : [];
  });
}

function deadlines({ runs, processor }: Result): string[] {
  const noun = processor ? 'job' : 'packet';
  if (runs.every((run) => run.deadlineMisses === null)) return [];
  const missed = runs.filter((run) => run.deadlineMisses);
  const dropped = runs.some(({ flows }) => flows.some((flow) => flow.deadlineMisses !== undefined && flow.dropped > 0));
  if (missed.length === 0) return [`No ${noun} ${dropped ? 'that got through ' : ''}missed its deadline.`];
  const each = missed.map((run) => `${counted(run.deadlineMisses ?? 0, noun)} under ${run.label}`);
  const rest =
    missed.length < runs.length
      ? `; none under ${list(runs.filter((run) => !run.deadlineMisses).map((run) => run.label))}`
      : '';
  return [`Deadlines were missed by ${list(each)}${rest}.`];
}

function drops(runs: readonly RunResult[]): string[] {
  const worst = worstBy(runs, (run) => run.dropped);
  if (worst.dropped === 0) return [];
  const loser = worst.flows.reduce((most, flow) => (flow.dropped > most.dropped ? flow : most));
  const part = formatPercent(loser.dropped / loser.packets);
  const alike =
    isTie(runs, (run) => run.dropped) &&
    runs.every(({ flows }) => flows[worst.flows.indexOf(loser)]?.dropped === loser.dropped);
  const rejected = loser.drops?.rejected ?? 0;
  const why =
    worst.served && rejected > 0
      ? ` Its server rejected ${formatCount(rejected)}, as larger than its budget or due too soon; raise the budget or share.`
      : '';
  return [
    `Under ${alike ? 'every scheduler' : worst.label}, ${counted(worst.dropped, 'packet')} did not get through; "${loser.name}" lost most, ${part} of its own.${why}`,
  ];
}

/** What the schedulers cost the heaviest transfer of reacting TCP. */
function transfer(runs: readonly RunResult[]): string[] {
  const [first] = runs;
  const transfers = first.flows.filter(({ completionNs, goodputBps }) => completionNs && goodputBps);
  if (transfers.length === 0) return [];
  const heaviest = transfers.reduce((most, flow) => (flow.bytes > most.bytes ? flow : most));
  const flowIn = (run: RunResult): FlowResult => run.flows[first.flows.indexOf(heaviest)];
  const done = runs.filter((run) => flowIn(run)?.completionNs);
  const rest = runs.filter((run) => !done.includes(run)).map(({ label }) => label);
  const times = elsewhere(done, (run) => flowIn(run).completionNs ?? 0);
  const never = rest.length > 0 ? `; it does not finish under ${list(rest)}` : '';
  return [`The heaviest transfer, "${heaviest.name}", takes ${times}${never}.`];
}

function violations(runs: readonly RunResult[]): string[] {
  return runs
    .filter((run) => run.guaranteeViolations)
    .map((run) => `${run.label} broke its guarantee for ${counted(run.guaranteeViolations ?? 0, 'packet')}.`);
}

/** How closely each live run kept to its schedule. */
export function timing({ runs }: Result): string[] {
  return runs.flatMap(({ label, live }) => {
    if (!live) return [];
    const { p50, p99, max } = live.latenessNs;
    const late = `packets left ${formatTime(p50)} late (p99 ${formatTime(p99)}, max ${formatTime(max)})`;
    const queued = `; ${counted(live.abandoned, 'packet')} still queued at the end count as dropped`;
    const stalled =
      live.stalls > 0
        ? `; the machine stalled ${counted(live.stalls, 'time')}, which adds to delay and starvation`
        : '';
    return `Under ${label}, ${late}${stalled}${live.abandoned > 0 ? queued : ''}.`;
  });
}

/** The flows and measures that the user has expectations of, under every scheduler. */
function asked({ expectations, runs, link, labels }: Labelled): string[] {
  const subjects = new Map(expectations.map((each) => [JSON.stringify([each.flow, each.measure]), each]));
  const found = [...subjects.values()].flatMap(({ flow, measure }) => {
    const reading = READINGS.find(({ name }) => name === measure);
    // Drops and misses have findings of their own.
    if (flow === undefined || !reading || reading.unit === 'count') return [];
    const flowIn = ({ flows }: RunResult): FlowResult | undefined =>
      flows.find(({ name }) => (labels?.get(name) ?? name) === flow);
    const values = new Map(
      runs.flatMap((run) => {
        const subject = flowIn(run);
        const value = subject && reading.ofFlow?.(subject, link.rateBps);
        return typeof value === 'number' ? [[run, value]] : [];
      }),
    );
    const [first] = values.keys();
    if (!first) return [];
    const text = (run: RunResult): string => `${FORMATS[reading.unit](values.get(run) ?? 0)} under ${run.label}`;
    return `The ${reading.column?.heading ?? measure} of "${flowIn(first)?.name}" is ${list([...values.keys()].map(text))}.`;
  });
  return found.slice(0, MOST_ASKED);
}

export function findings(stored: Result): string[] {
  const result = labelled(stored);
  if (result.input.packets === 0) return ['There were no packets to schedule.'];
  const found = linksOf(result).flatMap((way) => {
    const waits = isCaptured(result) || isGrouped(way) ? whoWaits(way) : [];
    // Single flows are too many to tell of where the rows are groups.
    const rest = isGrouped(way) && waits.length > 0 ? [...violations(way.runs), ...deadlines(way)] : ofFairness(way);
    return [...asked(way), ...waits, ...rest, ...(way.react ? transfer(way.runs) : [])].map((text) =>
      way.direction
        ? `${capitalised(way.direction)}, at ${formatRate(way.link.rateBps)}: ${text.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase())}`
        : text,
    );
  });
  const isReal = isCaptured(result) || result.runs.some(({ goodputBps }) => goodputBps !== undefined);
  return isReal ? [...found, ...endlessBuffers(result)] : found;
}

function ofFairness(way: Result): string[] {
  const { input, runs } = way;
  if (input.packets === 0) return ['No packet goes this way.'];
  const sharing = runs.filter((run) => !isRealTime(run));
  const found = [
    ...violations(runs),
    ...(sharing.length > 0 ? [starvation, unfairness, idling] : []).flatMap((finding) => finding(sharing)),
    ...doubleHit(way),
    ...responses(runs),
    ...deadlines(way),
    ...drops(runs),
  ];
  if (found.length > 0) return found;
  if (sharing.length === 0) return ['No packet has a deadline or a server.'];
  if (runs.some(({ starved }) => starved)) return starvation(runs);
  const alone = runs[0].flows.filter(({ packets }) => packets > 0).length === 1;
  return [
    alone
      ? 'Only one flow has packets, so there is nothing to share.'
      : 'No packet had to wait for another flow; lower the rate to congest the link.',
  ];
}

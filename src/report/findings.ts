// What a result says, in plain sentences. The text is not escaped: it holds users' flow names.
import { capitalised, counted, formatCount, formatPercent, formatRate, formatTime, list } from '../common/format.js';
import type { Result, RunResult } from '../run/result.js';
import { isRecord } from '../scenario/document.js';
import { stepAt } from './steps.js';
import { endlessBuffers, whoWaits } from './waiting.js';
import { isGrouped, linksOf } from './ways.js';

const MOST_SERVED = 3;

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

function deadlines(runs: readonly RunResult[]): string[] {
  if (runs.every((run) => run.deadlineMisses === null)) return [];
  const missed = runs.filter((run) => run.deadlineMisses);
  const dropped = runs.some(({ flows }) => flows.some((flow) => flow.deadlineMisses !== undefined && flow.dropped > 0));
  if (missed.length === 0) return [`No packet ${dropped ? 'that got through ' : ''}missed its deadline.`];
  const each = missed.map((run) => `${counted(run.deadlineMisses ?? 0, 'packet')} under ${run.label}`);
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

export function findings(result: Result): string[] {
  if (result.input.packets === 0) return ['There were no packets to schedule.'];
  const { scenario, files } = result.provenance;
  const isCaptured = files.length > 0 && isRecord(scenario) && 'capture' in scenario;
  const found = linksOf(result).flatMap((way) => {
    const waits = isCaptured || isGrouped(way) ? whoWaits(way) : [];
    // Single flows are too many to tell of where the rows are groups.
    const rest =
      isGrouped(way) && waits.length > 0 ? [...violations(way.runs), ...deadlines(way.runs)] : ofFairness(way);
    return [...waits, ...rest].map((text) =>
      way.direction
        ? `${capitalised(way.direction)}, at ${formatRate(way.link.rateBps)}: ${text.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase())}`
        : text,
    );
  });
  const isReal = isCaptured || result.runs.some(({ goodputBps }) => goodputBps !== undefined);
  return isReal ? [...found, ...endlessBuffers(result)] : found;
}

function ofFairness({ input, runs }: Result): string[] {
  if (input.packets === 0) return ['No packet goes this way.'];
  // rm and edf are there to meet deadlines, and make no claim to fairness.
  const sharing = runs.filter(({ served }) => !served);
  const found = [
    ...violations(runs),
    ...(sharing.length > 0 ? [starvation, unfairness, idling] : []).flatMap((finding) => finding(sharing)),
    ...[responses, deadlines, drops].flatMap((finding) => finding(runs)),
  ];
  if (found.length > 0) return found;
  if (runs.some(({ starved }) => starved)) return starvation(runs);
  const alone = runs[0].flows.filter(({ packets }) => packets > 0).length === 1;
  return [
    alone
      ? 'Only one flow has packets, so there is nothing to share.'
      : 'No packet had to wait for another flow; lower the rate to congest the link.',
  ];
}

// Who waits, how long, and what would help: the first thing that someone who replays a capture asks.

import { capitalised, formatPercent, formatRate, formatTime, list } from '../common/format.js';
import type { GroupResult } from '../engine/measures/groups.js';
import { INTERACTIVE_KINDS, KINDS } from '../input/flows/kinds.js';
import type { Result, RunResult } from '../run/result.js';
import { isRecord } from '../scenario/document.js';
import { declaredNames, isGrouped, isJudgedEarly, type Way } from './ways.js';

/** From about here on, a person notices the wait in a call, a terminal or the start of a page. */
const NOTICED_NS = 50e6;
const NOTICED_LOSS = 0.01;
/** A flow with less than this part of the bytes is light. */
const LIGHT = 0.05;
const MOST_NAMED = 4;
/** Where a real router has the like. */
const ON_A_ROUTER = 'on a router, fq_codel or cake gives each flow its own queue';
const QUEUE_EACH = ['fq_codel', 'wfq', 'wf2q+', 'stfq', 'drr'];

/** A group or a flow, and how it fared in each run. */
interface Subject {
  readonly name: string;
  readonly isKind: boolean;
  readonly fates: readonly GroupResult[];
}

const suffers = ({ delayNs, dropped, packets }: GroupResult): boolean =>
  delayNs.p99 > NOTICED_NS || dropped > NOTICED_LOSS * packets;
const everSuffers = ({ fates }: Subject): boolean => fates.some(suffers);
/** Whatever it is, a scheduler could have spared it. */
const isVictim = (subject: Subject): boolean => everSuffers(subject) && !subject.fates.every(suffers);
const longestOf = (subjects: readonly Subject[]): number =>
  subjects.reduce((most, { fates }) => Math.max(most, ...fates.map(({ delayNs }) => delayNs.p99)), 0);

function subjectsOf({ runs, groupBy }: Way, key: 'groups' | 'flows'): Subject[] {
  const fates = new Map<string, GroupResult[]>();
  for (const row of runs.flatMap((run): GroupResult[] => run[key] ?? [])) {
    if (row.packets > 0) fates.set(row.name, [...(fates.get(row.name) ?? []), row]);
  }
  const areKinds = key === 'groups' && groupBy === 'kind';
  return [...fates].flatMap(([name, each]) =>
    each.length === runs.length ? { name, isKind: areKinds && KINDS.includes(name), fates: each } : [],
  );
}

/** What someone is likely to be waiting for. */
function sensitive(way: Way): Subject[] {
  const worstFirst = (subjects: Subject[]): Subject[] => subjects.sort((a, b) => longestOf([b]) - longestOf([a]));
  const isLight = ({ fates }: Subject): boolean => fates[0].bytes < LIGHT * way.input.bytes;
  const flows = subjectsOf(way, 'flows');
  if (!isGrouped(way)) return worstFirst(flows.filter(isLight));
  const groups = subjectsOf(way, 'groups');
  const kinds = INTERACTIVE_KINDS.filter((kind) => kind !== 'web' || !isJudgedEarly(way));
  const rows = [
    ...kinds.flatMap((kind) => groups.filter(({ name, isKind }) => isKind && name === kind)),
    ...worstFirst(groups.filter((group) => !group.isKind && (isLight(group) || isVictim(group)))),
  ];
  // A kind is a guess, and may hide a flow that is held up.
  const [named, declared] = [new Set(rows.map(({ name }) => name)), declaredNames(way)];
  const isTold = rows.some(everSuffers);
  const victims = flows.filter(
    (flow) => isVictim(flow) && !named.has(flow.name) && (declared.has(flow.name) || !isTold),
  );
  return [...rows, ...worstFirst(victims)];
}

function namesOf(subjects: readonly Subject[]): string {
  const names = subjects.map(({ name, isKind }) => (isKind ? name : `"${name}"`));
  const most = subjects[0].isKind ? MOST_NAMED : 2;
  return list(names.length > most + 1 ? [...names.slice(0, most), `${names.length - most} more`] : names);
}

/** The span of their p99 delays, and their worst loss. */
function waitsOf(rows: readonly GroupResult[], { live }: RunResult): string {
  const delays = rows.flatMap(({ delayNs }) => (delayNs.max > 0 ? delayNs.p99 : [])).sort((a, b) => a - b);
  const span = [...new Set([...delays.slice(0, 1), ...delays.slice(-1)].map((delay) => formatTime(delay)))].join(
    ' to ',
  );
  const loss = rows.reduce((most, { dropped, packets }) => Math.max(most, dropped / packets), 0);
  const lost = `${rows.length > 1 ? 'up to ' : ''}${formatPercent(loss)} lost${live?.abandoned ? ' or still queued at the end' : ''}`;
  return `${span || 'unknown'}${loss > 0 ? `, with ${lost}` : ''}`;
}

function allClear(way: Way, subjects: readonly Subject[]): string {
  const who = subjects.some(({ isKind }) => isKind) ? 'Interactive' : 'Light';
  const under = list(way.runs.map(({ label }) => label));
  const others = subjectsOf(way, 'groups').filter((group) => longestOf([group]) > NOTICED_NS);
  const but = others.length > 0 ? ` That of ${namesOf(others)} reaches ${formatTime(longestOf(others))}.` : '';
  return `${who} traffic does not suffer: its p99 delay is at most ${formatTime(longestOf(subjects))} under ${under}.${but}`;
}

function cureFor(rows: readonly GroupResult[], { runs, link, provenance: { scenario } }: Way): string {
  const stalledNs = runs.reduce((sum, { live }) => sum + (live?.stalledNs ?? 0), 0);
  if (stalledNs > NOTICED_NS) return 'a machine that does not stall';
  if (link.loss > 0 && rows.every(({ delayNs }) => delayNs.p99 <= NOTICED_NS)) return 'a link that loses less';
  if (!runs.some(({ scheduler }) => QUEUE_EACH.includes(scheduler)))
    return 'a queue for each flow; try --scheduler wfq';
  const flowBy = (isRecord(scenario) && scenario.flowBy) || '5tuple';
  if (![flowBy].flat().includes('5tuple') && !runs.some(({ scheduler }) => scheduler === 'fq_codel'))
    return 'a queue for each flow; try --flow-by 5tuple';
  return `a reservation or a priority of its own, or more than ${formatRate(link.rateBps)}`;
}

export function whoWaits(way: Way): string[] {
  const subjects = sensitive(way);
  if (subjects.length === 0) return [];
  const verdicts = way.runs.map((run, index) => {
    const fatesOf = (some: readonly Subject[]): GroupResult[] => some.map(({ fates }) => fates[index]);
    const badness = fatesOf(subjects).reduce(
      (sum, { delayNs, dropped, packets }) => sum + Math.log(1 + delayNs.p99) + (100 * dropped) / packets,
      0,
    );
    return { run, fatesOf, hurt: subjects.filter(({ fates }) => suffers(fates[index])), badness };
  });
  // The first scheduler stands for the link as it is.
  const worst = verdicts.find(({ hurt }) => hurt.length > 0);
  if (!worst) return [allClear(way, subjects)];
  const best = verdicts.reduce((a, b) => ((b.hurt.length - a.hurt.length || b.badness - a.badness) < 0 ? b : a));
  const { hurt } = worst;
  const [before, after] = [worst.fatesOf(hurt), best.fatesOf(hurt)];
  const who = hurt[0].isKind ? 'interactive' : isGrouped(way) ? 'some' : 'light';
  const sentences = [
    `${capitalised(who)} traffic suffers under ${worst.run.label}: the p99 delay of ${namesOf(hurt)} is ${waitsOf(before, worst.run)}.`,
  ];
  const helps = after.some((row, place) => !suffers(row) || 2 * row.delayNs.p99 < before[place].delayNs.p99);
  if (helps) {
    const isLikeARouter =
      QUEUE_EACH.includes(best.run.scheduler) &&
      best.run.scheduler !== 'fq_codel' &&
      worst.run.scheduler === 'droptail';
    sentences.push(
      `Under ${best.run.label} it is ${waitsOf(after, best.run)}${isLikeARouter ? `; ${ON_A_ROUTER}` : ''}.`,
    );
  }
  const { hurt: left, fatesOf } = helps ? best : worst;
  if (left.length > 0)
    sentences.push(`What would help ${namesOf(left)}${helps ? ' further' : ''} is ${cureFor(fatesOf(left), way)}.`);
  return [sentences.join(' ')];
}

function hasBuffers(holder: unknown): boolean {
  const flows = isRecord(holder) && Array.isArray(holder.flows) ? holder.flows : [];
  return flows.some((flow) => (isRecord(flow) && flow.buffer) || hasBuffers(flow));
}

/** With no limit, a queue grows longer than a real one could. */
export function endlessBuffers({ mode, runs, link, links, provenance }: Result): string[] {
  const isLimited =
    hasBuffers(provenance.scenario) ||
    Object.values(links ?? { link }).every((each) => each.buffer ?? each.sharedBuffer);
  if (mode !== 'run' || isLimited || runs.every(({ delayNs }) => delayNs.max < 10 * NOTICED_NS)) return [];
  return ['The buffers here have no limit, so a real line would drop packets and wait less; give its --buffer.'];
}

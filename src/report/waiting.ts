// Who waits, how long, and what would help: the first thing that someone who replays a capture asks.

import { capitalised, formatPercent, formatRate, formatTime, list } from '../common/format.js';
import type { GroupResult } from '../engine/measures/groups.js';
import { INTERACTIVE_KINDS, KINDS } from '../input/flows/kinds.js';
import type { Result, RunResult } from '../run/result.js';
import { isGrouped, type Way } from './ways.js';

/** From about here on, a person notices the wait in a call, a terminal or the start of a page. */
const NOTICED_NS = 50e6;
const NOTICED_LOSS = 0.01;
/** A flow with less than this part of the bytes is light. */
const LIGHT = 0.05;
const MOST_NAMED = 4;
/** Where a real router has the like. */
const ON_A_ROUTER = 'on a router, fq_codel or cake gives each flow its own queue';
const QUEUE_EACH = ['wfq', 'wf2q+', 'stfq', 'drr'];

const rowsOf = (run: RunResult): readonly GroupResult[] => run.groups ?? run.flows;
const suffers = ({ delayNs, dropped, packets }: GroupResult): boolean =>
  delayNs.p99 > NOTICED_NS || dropped > NOTICED_LOSS * packets;

/** The rows that someone is likely to be waiting for. */
function sensitive({ groupBy, input }: Result, run: RunResult): GroupResult[] {
  const rows = rowsOf(run).filter(({ packets }) => packets > 0);
  if (groupBy === 'kind' && rows.some(({ name }) => KINDS.includes(name))) {
    return INTERACTIVE_KINDS.flatMap((kind) => rows.filter(({ name }) => name === kind));
  }
  return rows.filter(({ bytes }) => bytes < LIGHT * input.bytes).sort((a, b) => b.delayNs.p99 - a.delayNs.p99);
}

function namesOf(rows: readonly GroupResult[], quote: string): string {
  const names = rows.map(({ name }) => quote + name + quote);
  return list(
    names.length > MOST_NAMED + 1 ? [...names.slice(0, MOST_NAMED), `${names.length - MOST_NAMED} more`] : names,
  );
}

/** The span of their p99 delays, and their worst loss. */
function waitsOf(rows: readonly GroupResult[]): string {
  const delays = rows.flatMap(({ delayNs }) => (delayNs.max > 0 ? delayNs.p99 : [])).sort((a, b) => a - b);
  const span = [...new Set([...delays.slice(0, 1), ...delays.slice(-1)].map((delay) => formatTime(delay)))].join(
    ' to ',
  );
  const loss = rows.reduce((most, { dropped, packets }) => Math.max(most, dropped / packets), 0);
  return `${span || 'unknown'}${loss > 0 ? `, with ${rows.length > 1 ? 'up to ' : ''}${formatPercent(loss)} lost` : ''}`;
}

export function whoWaits(way: Way): string[] {
  const { runs, link, groupBy } = way;
  const isByKind = groupBy === 'kind' && isGrouped(way);
  const [who, quote] = isByKind ? ['interactive traffic', ''] : ['light traffic', '"'];
  const verdicts = runs.map((run) => {
    const rows = sensitive(way, run);
    const badness = rows.reduce(
      (sum, { delayNs, dropped, packets }) => sum + Math.log(1 + delayNs.p99) + (100 * dropped) / packets,
      0,
    );
    return { run, rows, hurt: rows.filter(suffers), badness };
  });
  if (verdicts.every(({ rows }) => rows.length === 0)) return [];
  const best = verdicts.reduce((a, b) => ((b.hurt.length - a.hurt.length || b.badness - a.badness) < 0 ? b : a));
  // The first scheduler stands for the link as it is.
  const worst = verdicts.find(({ hurt }) => hurt.length > 0);
  const longest = (rows: readonly GroupResult[]): string =>
    formatTime(rows.reduce((most, { delayNs }) => Math.max(most, delayNs.p99), 0));
  if (!worst) {
    const under = list(runs.map(({ label }) => label));
    return [
      `${capitalised(who)} does not suffer: its p99 delay is at most ${longest(verdicts.flatMap(({ rows }) => rows))} under ${under}.`,
    ];
  }
  const { hurt } = worst;
  const problem = `${capitalised(who)} suffers under ${worst.run.label}: the p99 delay of ${namesOf(hurt, quote)} is ${waitsOf(hurt)}.`;
  const underBest = new Map(best.rows.map((row) => [row.name, row]));
  const after = hurt.map((row) => underBest.get(row.name) ?? row);
  const helps = after.some((row, place) => !suffers(row) || 2 * row.delayNs.p99 < hurt[place].delayNs.p99);
  const hasQueueEach = QUEUE_EACH.includes(best.run.scheduler);
  const relief = helps
    ? [
        `Under ${best.run.label} it is ${waitsOf(after)}${hasQueueEach && worst.run.scheduler === 'droptail' ? `; ${ON_A_ROUTER}` : ''}.`,
      ]
    : [];
  const left = (helps ? best : worst).hurt;
  const cure = runs.some(({ scheduler }) => QUEUE_EACH.includes(scheduler))
    ? `a reservation or a priority of its own, or more than ${formatRate(link.rateBps)}`
    : 'a queue for each flow; try --scheduler wfq';
  const rest = left.length > 0 ? [`What would help ${namesOf(left, quote)}${helps ? ' further' : ''} is ${cure}.`] : [];
  return [[problem, ...relief, ...rest].join(' ')];
}

/** A replay's senders do not slow down, so a long queue is longer than the real one would be. */
export function openLoop({ mode, runs, link, links }: Result): string[] {
  const isLimited = Object.values(links ?? { link }).every((each) => each.buffer ?? each.sharedBuffer);
  if (mode !== 'run' || isLimited || runs.every(({ delayNs }) => delayNs.max < 10 * NOTICED_NS)) return [];
  return [
    'The buffers here have no limit and recorded senders do not slow down, so a real line would drop packets and wait less. ' +
      'Give its --buffer, or try real TCP with "fairlink lab".',
  ];
}

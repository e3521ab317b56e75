// The tables of a result as rows of text, for the terminal, Markdown and HTML to lay out. Nothing here is escaped.

import {
  counted,
  FORMATS,
  fileName,
  formatBytes,
  formatPercent,
  formatRate,
  formatTime,
  list,
} from '../common/format.js';
import type { BufferSize } from '../common/units.js';
import { AQMS, type FlowResult, type NamedReading, RUN_READINGS, readingsLedBy } from '../engine/catalog.js';
import { findDiscipline } from '../engine/disciplines.js';
import { DIRECTIONS } from '../engine/link/settings.js';
import type { LinkResult, Result, RunResult } from '../run/result.js';
import { isAllTime, isRealTime } from './jobs.js';
import { siblingCaveats } from './tree-table.js';
import { linksOf, type Way } from './ways.js';

export interface Column<Row> {
  readonly heading: string;
  cell(row: Row): string;
}

const OF_FAIRNESS = ['unfairness', 'starvation', 'jain', 'guaranteeViolations'];

function describeLink(link: LinkResult, option: string, hasOneQueue: boolean): string {
  const size = ({ packets, bytes }: BufferSize = {}, what: string): string | false =>
    (packets ?? bytes) !== undefined && `${packets ? counted(packets, 'packet') : formatBytes(bytes ?? 0)} ${what}`;
  const { varying, rateBps } = link;
  const rate = formatRate(varying?.trace ? varying.meanBps : rateBps);
  const details = [
    link.rateChosen && `rate chosen from the traffic; set it with --${option}`,
    varying &&
      (varying.trace ? `on average, varying as in ${fileName(varying.trace)}` : 'at first; it changes in steps'),
    rate !== formatRate(rateBps) && `reservations divide ${formatRate(rateBps)}`,
    link.preemptive && 'preemptive',
    link.overbooked && 'overbooked',
    link.overheadBytes !== 0 && `${link.overheadBytes} B overhead`,
    link.mpuBytes && `at least ${link.mpuBytes} B a packet`,
    link.cells && `${link.cells.toUpperCase()} framing`,
    size(link.buffer, `of buffer a ${hasOneQueue ? 'queue' : 'flow'}`),
    size(link.sharedBuffer, 'of shared buffer'),
    ...AQMS.map(({ name, title }) => link[name] && title),
    link.ecn && 'ECN',
    link.delayNs > 0 && `${formatTime(link.delayNs)} propagation on top of the delays shown`,
    link.jitterNs && `${formatTime(link.jitterNs)} jitter`,
    link.loss > 0 && `${formatPercent(link.loss)} loss${link.lossBurst ? ` in bursts of ${link.lossBurst}` : ''}`,
  ].filter(Boolean);
  return `${rate}${option === 'rate' ? '' : ` ${option}`}${details.length > 0 ? ` (${details.join(', ')})` : ''}`;
}

export function describeLocal({ addresses, chosen }: { addresses: readonly string[]; chosen: boolean }): string {
  return `${addresses.join(', ')}${chosen ? ' (worked out; set it with --local)' : ''}`;
}

/** What was scheduled, and on what links. */
export function describeSetup(result: Result): string {
  const { input, link, links, local, runs } = result;
  const hasOneQueue = runs.some(({ scheduler }) => scheduler === 'droptail' || scheduler === 'fq_codel');
  const flows = linksOf(result).reduce(
    (sum, way) => sum + way.runs[0].flows.filter(({ packets }) => packets > 0 || !links).length,
    0,
  );
  if (result.processor) {
    const kind = link.preemptive ? 'a preemptive processor' : 'a processor that is not preemptive';
    return `${counted(input.packets, 'job')} in ${counted(flows, 'flow')}, on ${kind}`;
  }
  const traffic = `${counted(input.packets, 'packet')}, ${formatBytes(input.bytes)} in ${counted(flows, 'flow')}`;
  const on = links
    ? list(DIRECTIONS.map((way) => describeLink(links[way], way, hasOneQueue)))
    : `a link of ${describeLink(link, 'rate', hasOneQueue)}`;
  const most = (key: 'addedDelayNs' | 'addedLoss'): number =>
    runs.reduce((all, run) => run.flows.reduce((largest, flow) => Math.max(largest, flow[key] ?? 0), all), 0);
  const added = [
    most('addedDelayNs') > 0 && `${formatTime(most('addedDelayNs'))} of propagation on top of the delays shown`,
    most('addedLoss') > 0 && `${formatPercent(most('addedLoss'))} loss`,
  ].filter((text) => text !== false);
  const ofFlows = added.length > 0 ? `. Flows have up to ${list(added)}` : '';
  const side = local?.addresses.length ? `. Local is ${describeLocal(local)}` : '';
  const leftOut = input.leftOut?.packets
    ? `; left out ${counted(input.leftOut.packets, 'packet')} going neither up nor down`
    : '';
  return `${traffic}, on ${on}${result.react ? ', with TCP that reacts' : ''}${ofFlows}${side}${leftOut}`;
}

/** The columns that the catalog's readings have in one table. */
function columnsOf<Row>(
  readings: readonly NamedReading[],
  table: 'runs' | 'flows',
  runs: readonly RunResult[],
  read: (reading: NamedReading, row: Row) => number | null,
): Column<Row>[] {
  return readings.flatMap((reading) => {
    const { heading = '', of = [], worthShowing, text = FORMATS[reading.unit] } = reading.column ?? {};
    if (!of.includes(table) || !runs.some((run) => worthShowing?.(reading.ofRun?.(run) ?? null) ?? true)) return [];
    if (OF_FAIRNESS.includes(reading.name) && !goesByRates(runs)) return [];
    const cell = (row: Row): string => {
      const value = read(reading, row);
      return value === null ? '-' : text(value);
    };
    return { heading, cell };
  });
}

export function runColumns(runs: readonly RunResult[]): Column<RunResult>[] {
  const columns = columnsOf<RunResult>(RUN_READINGS, 'runs', runs, ({ name, ofRun }, run) =>
    isRealTime(run) && OF_FAIRNESS.includes(name) ? null : (ofRun?.(run) ?? null),
  );
  return [{ heading: 'scheduler', cell: (run) => run.label }, ...columns];
}

export function goesByRates(runs: readonly RunResult[]): boolean {
  return !runs.every(isRealTime);
}

export function flowColumns(result: Result): Column<FlowResult>[] {
  const { runs, link } = result;
  const ofReserved: Column<FlowResult> = {
    heading: 'of reserved',
    cell: (flow) => (flow.sentBytes > 0 ? formatPercent(flow.backloggedBps / flow.reservedBps) : '-'),
  };
  const readings = readingsLedBy('throughput', 'p50Delay', 'p99Delay', 'maxDelay', 'jitter');
  const [rate, ...others] = columnsOf<FlowResult>(readings, 'flows', runs, ({ ofFlow, unit }, flow) => {
    const value = ofFlow?.(flow, link.rateBps) ?? null;
    return value === 0 && flow.sentBytes === 0 && unit !== 'count' ? null : value;
  });
  return [...(isAllTime(result) ? [] : [rate]), ...(goesByRates(runs) ? [ofReserved] : []), ...others];
}

/** A flow under each run that has it. Live runs need not have the same flows. */
export interface FlowGroup {
  readonly name: string;
  /** Its traffic and its reservation. */
  readonly summary: string;
  readonly rows: readonly { readonly label: string; readonly flow: FlowResult }[];
}

/** The `most` heaviest flows, in their own order. */
export function flowGroups(
  runs: readonly RunResult[],
  most: number,
  { timed, processor, link }: Partial<Result> = {},
): FlowGroup[] {
  const byName = runs.map((run) => new Map(run.flows.map((flow) => [flow.name, flow])));
  const flows = runs.flatMap((run, index) =>
    run.flows.filter(({ name }) => byName.findIndex((each) => each.has(name)) === index),
  );
  const shown = new Set(flows.toSorted((a, b) => b.bytes - a.bytes).slice(0, most));
  return flows
    .filter((flow) => shown.has(flow))
    .map(({ name, packets, bytes, reservedBps, ceilBps }) => {
      const rows = runs.flatMap(({ label }, index) => {
        const flow = byName[index].get(name);
        return flow && flow.packets > 0 ? [{ label, flow }] : [];
      });
      const traffic = rows.every(({ flow }) => flow.bytes === bytes) ? '' : ` under ${rows[0].label}`;
      const times = timed?.find((each) => each.name === name)?.executionNs;
      const work = times
        ? `${counted(packets, 'job')} of ${[...new Set([times.min, times.max].map(formatTime))].join(' to ')}`
        : `${counted(packets, 'packet')}, ${formatBytes(bytes)}`;
      const reservation = processor && link ? formatPercent(reservedBps / link.rateBps) : formatRate(reservedBps);
      const reserved = goesByRates(runs) ? `, ${reservation} reserved` : '';
      const ceil = ceilBps ? `, at most ${formatRate(ceilBps)}` : '';
      return {
        name,
        rows,
        summary: `${work}${traffic}${reserved}${ceil}`,
      };
    });
}

/** What a reader must know to take the run table rightly. */
export function caveats(result: Result): string[] {
  return [...fairnessCaveats(result), ...linksOf(result).flatMap(varyingCaveats)];
}

/** The deadlines of tbs and cus keep real time, so they feel it when the link falls behind. */
function varyingCaveats({ link: { varying, rateBps }, runs, direction }: Way): string[] {
  const clocked = runs.filter(({ scheduler }) => findDiscipline(scheduler)?.guarantee === 'deadline');
  if (!varying || varying.shortfallNs === 0 || clocked.length === 0) return [];
  const subject = `The guarantee of ${list(clocked.map(({ label }) => label))}`;
  const link = `the ${direction ? `${direction} ` : ''}link`;
  return [
    varying.shortfallNs === null
      ? `${subject} does not apply: ${link} ends up slower than the ${formatRate(rateBps)} that reservations divide.`
      : `${subject} is for deadlines ${formatTime(varying.shortfallNs)} later, the most that ${link} falls behind ${formatRate(rateBps)}.`,
  ];
}

function fairnessCaveats(result: Result): string[] {
  const { runs } = result;
  if (!goesByRates(runs)) return [];
  if (runs.some(({ siblings }) => siblings)) return siblingCaveats(result);
  const partial = runs.filter((run) => run.unfairnessFlows < run.flows.length);
  if (partial.length === 0) return [];
  const [{ unfairnessFlows, direction, flows }] = partial;
  return [
    `Unfairness covers the ${unfairnessFlows} heaviest ${direction ? 'flows of each link' : `of ${counted(flows.length, 'flow')}`}.`,
  ];
}

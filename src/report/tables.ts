// The tables of a result as rows of text, for the terminal, Markdown and HTML to lay out. Nothing here is escaped.
import { counted, formatBytes, formatCount, formatPercent, formatRate, formatTime } from '../common/format.js';
import type { BufferSize } from '../common/units.js';
import type { FlowResult } from '../engine/measures/results.js';
import type { Result, RunResult } from '../run/result.js';

export interface Column<Row> {
  readonly heading: string;
  cell(row: Row): string;
}

/** What was scheduled, and on what link. */
export function describeSetup({ input, link, runs }: Result): string {
  const size = ({ packets, bytes }: BufferSize = {}, what: string): string | false =>
    (packets ?? bytes) !== undefined && `${packets ? counted(packets, 'packet') : formatBytes(bytes ?? 0)} ${what}`;
  const details = [
    link.rateChosen && 'rate chosen from the traffic; set it with --rate',
    link.preemptive && 'preemptive',
    link.overbooked && 'overbooked',
    link.overheadBytes > 0 && `${link.overheadBytes} B overhead`,
    size(link.buffer, 'of buffer a flow'),
    size(link.sharedBuffer, 'of shared buffer'),
    link.codel && 'CoDel',
    link.delayNs > 0 && `${formatTime(link.delayNs)} propagation on top of the delays shown`,
    link.loss > 0 && `${formatPercent(link.loss)} loss`,
  ].filter(Boolean);
  const traffic = `${counted(input.packets, 'packet')}, ${formatBytes(input.bytes)} in ${counted(runs[0].flows.length, 'flow')}`;
  return `${traffic}, on a link of ${formatRate(link.rateBps)}${details.length > 0 ? ` (${details.join(', ')})` : ''}`;
}

function guaranteeText({ guaranteeViolations }: RunResult): string {
  if (guaranteeViolations === null) return '-';
  return guaranteeViolations === 0 ? 'held' : `${formatCount(guaranteeViolations)} broke it`;
}

/** Columns for drops and deadline misses, where a result has any to show. */
function lossColumns(runs: readonly RunResult[]): Column<RunResult | FlowResult>[] {
  const dropped = { heading: 'dropped', cell: (row: RunResult | FlowResult) => formatCount(row.dropped) };
  const missed = {
    heading: 'missed',
    cell: ({ deadlineMisses }: RunResult | FlowResult) =>
      typeof deadlineMisses === 'number' ? formatCount(deadlineMisses) : '-',
  };
  return [
    ...(runs.some((run) => run.dropped > 0) ? [dropped] : []),
    ...(runs.some((run) => run.deadlineMisses !== null) ? [missed] : []),
  ];
}

export function runColumns(runs: readonly RunResult[]): Column<RunResult>[] {
  return [
    { heading: 'scheduler', cell: (run) => run.label },
    { heading: 'unfairness', cell: (run) => formatTime(run.unfairnessNs) },
    { heading: 'starvation', cell: (run) => formatTime(run.longestStarvationNs) },
    { heading: 'idle link', cell: (run) => formatTime(run.idleWhileBackloggedNs) },
    { heading: 'Jain', cell: (run) => run.jain.mean?.toFixed(3) ?? '-' },
    { heading: 'mean delay', cell: ({ delayNs }) => (delayNs.max > 0 ? formatTime(delayNs.mean) : '-') },
    { heading: 'p99 delay', cell: ({ delayNs }) => (delayNs.max > 0 ? formatTime(delayNs.p99) : '-') },
    ...lossColumns(runs),
    { heading: 'guarantee', cell: guaranteeText },
  ];
}

/** rm and edf go by periods and budgets, and take no notice of reserved rates. */
function goesByRates(runs: readonly RunResult[]): boolean {
  return runs.some(({ served }) => !served);
}

export function flowColumns(runs: readonly RunResult[]): Column<FlowResult>[] {
  const time = (heading: string, ns: (flow: FlowResult) => number): Column<FlowResult> => ({
    heading,
    cell: (flow) => (flow.packets > flow.dropped ? formatTime(ns(flow)) : '-'),
  });
  const ofReserved: Column<FlowResult> = {
    heading: 'of reserved',
    cell: (flow) => (flow.sentBytes > 0 ? formatPercent(flow.backloggedBps / flow.reservedBps) : '-'),
  };
  return [
    { heading: 'rate when busy', cell: (flow) => (flow.sentBytes > 0 ? formatRate(flow.backloggedBps) : '-') },
    ...(goesByRates(runs) ? [ofReserved] : []),
    time('p50 delay', (flow) => flow.delayNs.p50),
    time('p99 delay', (flow) => flow.delayNs.p99),
    time('max delay', (flow) => flow.delayNs.max),
    time('jitter', (flow) => flow.jitterNs),
    {
      heading: 'starvation',
      cell: (flow) => (flow.sentBytes + flow.longestStarvationNs > 0 ? formatTime(flow.longestStarvationNs) : '-'),
    },
    ...lossColumns(runs),
  ];
}

/** A flow under each run that has it. Live runs need not have the same flows. */
export interface FlowGroup {
  readonly name: string;
  /** Its traffic and its reservation. */
  readonly summary: string;
  readonly rows: readonly { readonly label: string; readonly flow: FlowResult }[];
}

/** The `most` heaviest flows, in their own order. */
export function flowGroups(runs: readonly RunResult[], most: number): FlowGroup[] {
  const byName = runs.map((run) => new Map(run.flows.map((flow) => [flow.name, flow])));
  const flows = runs.flatMap((run, index) =>
    run.flows.filter(({ name }) => byName.findIndex((each) => each.has(name)) === index),
  );
  const shown = new Set(flows.toSorted((a, b) => b.bytes - a.bytes).slice(0, most));
  return flows
    .filter((flow) => shown.has(flow))
    .map(({ name, packets, bytes, reservedBps }) => {
      const rows = runs.flatMap(({ label }, index) => {
        const flow = byName[index].get(name);
        return flow && flow.packets > 0 ? [{ label, flow }] : [];
      });
      const traffic = rows.every(({ flow }) => flow.bytes === bytes) ? '' : ` under ${rows[0].label}`;
      const reserved = goesByRates(runs) ? `, ${formatRate(reservedBps)} reserved` : '';
      return { name, rows, summary: `${counted(packets, 'packet')}, ${formatBytes(bytes)}${traffic}${reserved}` };
    });
}

/** What a reader must know to take the run table rightly. */
export function caveats({ runs }: Result): string[] {
  const partial = runs.find((run) => run.unfairnessFlows < run.flows.length);
  return partial
    ? [`Unfairness covers the ${partial.unfairnessFlows} heaviest of ${counted(partial.flows.length, 'flow')}.`]
    : [];
}

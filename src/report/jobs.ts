// A run under rm or edf as a course on real-time systems sees it: jobs, with their deadlines and responses.

import { counted, formatTime } from '../common/format.js';
import type { Interval } from '../common/stored.js';
import type { Timeline } from '../engine/measures/timeline.js';
import type { Result, RunResult } from '../run/result.js';
import type { Table } from './chapter.js';
import { timesAlike } from './charts/scales.js';
import type { Way } from './ways.js';

type Packet = Timeline['packets'][number];

interface Job {
  readonly name: string;
  readonly releaseNs: number;
  /** Whether it has a server or misses its deadline, which is what the reader looks for. */
  isNotable: boolean;
  /** The labels of the runs in which it fared alike, by the cells that say how. */
  readonly fates: Map<string, { cells: string[]; labels: string[] }>;
}

/** rm and edf go by periods and budgets. They take no notice of reserved rates, and make no claim to fairness. */
export function isRealTime({ served }: RunResult): boolean {
  return served !== undefined;
}

/** Every packet of a small run; or of a larger one under rm or edf, those up to `untilNs`. */
export function recordOf({ timeline, opening }: RunResult): (Timeline & { untilNs?: number }) | undefined {
  return timeline ?? opening;
}

export function recordedUntil(runs: readonly RunResult[]): number {
  return Math.min(...runs.map((run) => recordOf(run)?.untilNs ?? (run.timeline ? Infinity : 0)));
}

/** Results that were stored without `dueNs` have only the scheduler's deadline. */
export function isLate({ flows }: RunResult, { flow, finishNs = 0, dueNs, deadlineNs = Infinity }: Packet): boolean {
  return Boolean(flows[flow].deadlineMisses) && finishNs > (dueNs ?? deadlineNs) + 0.01;
}

export function isTimed({ timed }: Result, flow: string | undefined): boolean {
  return timed?.some(({ name }) => name === flow) ?? false;
}

export function isAllTime({ timed = [], runs }: Result): boolean {
  const names = new Set(timed.flatMap(({ name, executionNs }) => (executionNs ? name : [])));
  return names.size > 0 && runs[0].flows.every(({ name, packets }) => packets === 0 || names.has(name));
}

function cellsOf(run: RunResult, packet: Packet, time: (ns: number) => string): string[] {
  const { flow, arrivalNs, finishNs, dueNs, deadlineNs, dropped } = packet;
  const isServers = dueNs === undefined && run.scheduler === 'edf' && run.served?.includes(flow);
  const due = dueNs ?? deadlineNs;
  const deadline = due === undefined ? '-' : isServers ? `(${time(due)})` : time(due);
  if (dropped || finishNs === undefined) return [deadline, dropped ? 'dropped' : 'later', '-', ''];
  return [deadline, time(finishNs), time(finishNs - arrivalNs), isLate(run, packet) ? 'missed' : ''];
}

function jobsOf(runs: readonly RunResult[], span: Interval, time: (ns: number) => string): Job[] {
  const jobs = new Map<string, Job>();
  for (const run of runs) {
    const counts = new Map<number, number>();
    for (const packet of recordOf(run)?.packets ?? []) {
      const { flow, arrivalNs: releaseNs, finishNs = releaseNs } = packet;
      counts.set(flow, (counts.get(flow) ?? 0) + 1);
      if (releaseNs >= span.toNs || (releaseNs < span.fromNs && finishNs <= span.fromNs)) continue;
      const name = `${run.flows[flow].name} #${counts.get(flow)}`;
      // Live runs each have arrivals of their own.
      const id = `${releaseNs} ${name}`;
      const job: Job = jobs.get(id) ?? { name, releaseNs, isNotable: false, fates: new Map() };
      const cells = cellsOf(run, packet, time);
      const labels = [...(job.fates.get(cells.join())?.labels ?? []), run.label];
      job.fates.set(cells.join(), { cells, labels });
      job.isNotable ||= Boolean(run.served?.includes(flow)) || isLate(run, packet);
      jobs.set(id, job);
    }
  }
  return [...jobs.values()].sort((a, b) => a.releaseNs - b.releaseNs);
}

/** A row for each job, or one for each run where they differ. With more than `mostRows`, the notable come first. */
export function jobTable({ runs: all, direction }: Way, mostRows: number, zoom?: Interval): Table[] {
  const runs = all.filter(isRealTime);
  if (runs.length === 0) return [];
  const untilNs = recordedUntil(runs);
  // The unit suits the longest response, as far as the shortest keeps its digits.
  const usualNs = Math.max(...runs.map(({ delayNs }) => Math.min(delayNs.max, 500 * delayNs.min)));
  const time = timesAlike(usualNs);
  const span = { fromNs: zoom?.fromNs ?? 0, toNs: Math.min(untilNs, zoom?.toNs ?? Infinity) };
  const jobs = jobsOf(runs, span, time);
  const rowsOf = ({ name, releaseNs, fates }: Job): string[][] =>
    [...fates.values()].flatMap(({ cells, labels }) =>
      (labels.length === runs.length ? ['all'] : labels).map((label) => [
        name,
        ...(runs.length > 1 ? [label] : []),
        time(releaseNs),
        ...cells,
      ]),
    );
  let room = mostRows;
  const shown = new Set(
    jobs
      .toSorted((a, b) => +b.isNotable - +a.isNotable)
      .filter((job) => {
        room -= rowsOf(job).length;
        return room >= 0;
      }),
  );
  const rows = jobs.filter((job) => shown.has(job)).flatMap(rowsOf);
  if (rows.length === 0) return [];
  const headings = ['job', ...(runs.length > 1 ? ['under'] : []), 'release', 'deadline', 'finish', 'response'];
  const columns = headings.length + +rows.some((row) => row.at(-1));
  const notes = [
    rows.some((row) => row.at(-4)?.startsWith('(')) && 'A deadline in brackets is the last that its server gave it.',
    untilNs < Infinity &&
      `These are jobs of the first ${formatTime(untilNs)}, since the run has over 1,000; --packets lists them all.`,
    shown.size < jobs.length && `And ${counted(jobs.length - shown.size, 'more job')}; --zoom picks a stretch of time.`,
  ];
  return [
    {
      title: direction ? `Jobs, ${direction}` : 'Jobs',
      headings: [...headings, ''].slice(0, columns),
      nameColumns: runs.length > 1 ? 2 : 1,
      rows: rows.map((row) => row.slice(0, columns)),
      notes: notes.filter((note) => note !== false),
    },
  ];
}

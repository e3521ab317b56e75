// The views of a result that reports draw: one link at a time, and groups in place of flows.

import { DIRECTIONS, type Direction } from '../engine/link/settings.js';
import type { Result, RunResult } from '../run/result.js';
import { bareLabel } from '../run/variants.js';
import { isRecord } from '../scenario/document.js';

/** A result of one link for each link. Its runs go by their schedulers alone. */
export type Way = Result & { readonly direction?: Direction };

export function linksOf(result: Result): Way[] {
  const { links } = result;
  if (!links) return [result];
  return DIRECTIONS.flatMap((direction) => {
    const runs = result.runs
      .filter((run) => run.direction === direction)
      .map((run) => ({ ...run, label: bareLabel(run) }));
    const total = (field: 'packets' | 'bytes'): number => runs[0].flows.reduce((sum, flow) => sum + flow[field], 0);
    if (runs.length === 0) return [];
    return {
      ...result,
      direction,
      links: undefined,
      link: links[direction],
      runs,
      input: { packets: total('packets'), bytes: total('bytes') },
    };
  });
}

export function isGrouped({ runs }: Result): boolean {
  return runs.some(({ groups }) => groups);
}

/** A run whose flows are its groups, if it has any, for the charts. */
export function withGroupsAsFlows(run: RunResult): RunResult {
  const { groups, groupSeries: series } = run;
  if (!groups || !series) return run;
  const unknown = {
    sentBytes: 0,
    reservedBps: 0,
    throughputBps: 0,
    backloggedBps: 0,
    jitterNs: 0,
    longestStarvationNs: 0,
  };
  const flows = groups.map((group) => ({ ...unknown, ...group }));
  return {
    ...run,
    flows,
    series,
    starved: undefined,
    unfairest: undefined,
    served: undefined,
    timeline: undefined,
    opening: undefined,
  };
}

export function isCaptured({ provenance: { scenario, files } }: Result): boolean {
  return files.length > 0 && isRecord(scenario) && 'capture' in scenario;
}

export function declaredNames({ provenance: { scenario } }: Result): Set<string> {
  const namesIn = (holder: unknown): string[] =>
    isRecord(holder) && Array.isArray(holder.flows)
      ? holder.flows.flatMap((flow) => [`${flow?.name}`, ...namesIn(flow)])
      : [];
  return new Set(namesIn(scenario));
}

/** Whether some packets got their kind before their connection turned out to be a bulk transfer. */
export function isJudgedEarly({ mode, groupBy, runs }: Result): boolean {
  return mode !== 'run' && groupBy === 'kind' && runs.some(({ groups }) => groups?.some(({ name }) => name === 'bulk'));
}

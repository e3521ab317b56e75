import type { Interval } from '../common/stored.js';
import { nsPerByte } from '../engine/structures/time.js';
import type { Result, RunResult } from '../run/result.js';
import { isRecord } from '../scenario/document.js';
import { formatExactly } from './charts/scales.js';
import { recordOf } from './jobs.js';

function isDeferrable({ provenance: { scenario } }: Result, { label, flows }: RunResult, flow: number): boolean {
  const declared = isRecord(scenario) && Array.isArray(scenario.flows) ? scenario.flows : [];
  const own = declared.find((each) => `${each?.name}` === flows[flow].name)?.server?.kind;
  return /^deferrable/i.test(label.split('/').at(1) ?? `${own}`);
}

/** The longest stretch in which a budget fell without a pause, if that is more than one budget. */
function longestSpending(run: RunResult, flow: number, rateBps: number): Interval | undefined {
  const corners = (recordOf(run)?.budgets ?? []).filter((corner) => corner.flow === flow);
  const spells: Interval[] = [];
  corners.slice(1).forEach(({ atNs: toNs, bytes }, index) => {
    const { atNs: fromNs, bytes: before } = corners[index];
    if (bytes >= before || toNs === fromNs) return;
    const last = spells.at(-1);
    if (last?.toNs === fromNs) last.toNs = toNs;
    else spells.push({ fromNs, toNs });
  });
  const budgetNs = corners.reduce((most, { bytes }) => Math.max(most, bytes), 0) * nsPerByte(rateBps);
  const length = ({ fromNs, toNs }: Interval): number => toNs - fromNs;
  return spells.sort((a, b) => length(b) - length(a)).find((spell) => length(spell) > 1.001 * budgetNs);
}

/** Tells of the first run in which a deferrable server spent two budgets back to back. */
export function doubleHit(result: Result): string[] {
  const time = (ns: number): string => formatExactly(ns, 'ns').replace('µ', 'u');
  for (const run of result.runs) {
    for (const flow of (run.served ?? []).filter((each) => isDeferrable(result, run, each))) {
      const spell = longestSpending(run, flow, result.link.rateBps);
      if (!spell) continue;
      return [
        `Under ${run.label}, the server of "${run.flows[flow].name}" runs from ${time(spell.fromNs)} to ${time(spell.toNs)} on two budgets back to back: a double hit.`,
      ];
    }
  }
  return [];
}

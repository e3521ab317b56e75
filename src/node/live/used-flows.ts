// Turns the measures of a plan full of slots into those of the flows that really came.
import { roundNs } from '../../common/stored.js';
import type { RunResult } from '../../run/result.js';
import { type LiveLinkPlan, RETIRED } from './plan.js';

/** Names the slots that were used and takes out the rest. `compared` are the flows that unfairness covers. */
export function usedFlows(
  run: RunResult,
  plan: LiveLinkPlan,
  names: readonly string[],
  compared: readonly number[],
): RunResult {
  const { flows, unfairest, starved, series, timeline } = run;
  const isUsed = (flow: number): boolean =>
    flows[flow].packets > 0 || plan.slotCount === 0 || flow < plan.declaredCount;
  const used = [...flows.keys()].filter(isUsed);
  const indexes = new Map(used.map((flow, index) => [flow, index]));
  const indexOf = (flow: number): number => indexes.get(flow) ?? 0;
  const renumbered = <Item extends { flow: number }>(item: Item): Item => ({ ...item, flow: indexOf(item.flow) });
  const lanes = series.lanes
    .filter(({ flow, peakBacklogBytes }) => (flow === undefined ? peakBacklogBytes.some(Boolean) : isUsed(flow)))
    .map((lane) => (lane.flow === undefined ? lane : { ...lane, flow: indexOf(lane.flow) }));
  return {
    ...run,
    unfairest: unfairest && { ...unfairest, ahead: indexOf(unfairest.ahead), behind: indexOf(unfairest.behind) },
    unfairnessFlows: compared.filter(isUsed).length,
    starved: starved && renumbered(starved),
    flows: used.map((flow) => ({ ...flows[flow], name: names[flow] })),
    series: { ...series, lanes },
    timeline: timeline && {
      packets: timeline.packets.map(renumbered),
      slices: timeline.slices.map(renumbered),
      budgets: timeline.budgets.map(renumbered),
    },
  };
}

/**
 * Where flows have only weights, the link was divided among all the slots, used or not. This restates whatever is
 * measured against a reserved rate as if it had been divided among the flows that came, as a replay would.
 */
export function onScaleOfUsed(run: RunResult, plan: LiveLinkPlan, absoluteRates: boolean): RunResult {
  if (plan.slotCount === 0 || plan.flowRate || absoluteRates || !plan.onlyWeights || run.flows.length === 0) {
    return run;
  }
  const { flows, series, timeline } = run;
  const part = reservedInAll(run) / plan.link.rate;
  const lanes = series.lanes.map((lane) => ({
    ...lane,
    peakLeadNs: lane.peakLeadNs.map((lead) => lead && Math.round(lead * part)),
  }));
  const packets = timeline?.packets.map((packet) => {
    const { startNs = 0, deadlineNs } = packet;
    return { ...packet, deadlineNs: deadlineNs && roundNs(startNs + (deadlineNs - startNs) * part) };
  });
  return {
    ...run,
    unfairnessNs: roundNs(run.unfairnessNs * part),
    flows: flows.map((flow) => ({ ...flow, reservedBps: Number((flow.reservedBps / part).toPrecision(12)) })),
    series: { ...series, lanes },
    timeline: timeline && packets && { ...timeline, packets },
  };
}

/** The flows that were retired hold no reservation any more. */
export function reservedInAll({ flows }: RunResult): number {
  return flows.reduce((sum, { name, reservedBps }) => sum + (name === RETIRED ? 0 : reservedBps), 0);
}

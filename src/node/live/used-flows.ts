// Turns the measures of a plan full of slots into those of the flows that really came.

import { roundNs } from '../../common/stored.js';
import type { FlowResult } from '../../engine/catalog.js';
import type { RunResult } from '../../run/result.js';
import type { LiveLinkPlan } from './plan.js';
import { RETIRED } from './splits.js';

/** Names the slots that were used and takes out the rest. `compared` are the flows that unfairness covers. */
export function usedFlows(
  run: RunResult,
  plan: LiveLinkPlan,
  names: readonly string[],
  compared: readonly number[] | undefined,
): RunResult {
  const { flows, unfairest, starved, series, timeline } = run;
  const ofRetired = new Set(plan.splits.map((split) => split?.retired));
  const isPlanned = (flow: number): boolean =>
    flow < plan.declaredCount || (plan.slotCount === 0 && plan.flows[flow].bytes !== 0 && !ofRetired.has(flow));
  const isUsed = (flow: number): boolean => flows[flow].packets > 0 || isPlanned(flow);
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
    unfairnessFlows: compared?.filter(isUsed).length ?? run.unfairnessFlows,
    starved: starved && renumbered(starved),
    ...usedMembers(
      run,
      plan,
      used.map((flow) => ({ ...flows[flow], name: names[flow] })),
      used.map((flow) => flows[flow].name),
    ),
    series: { ...series, lanes },
    timeline: timeline && {
      packets: timeline.packets.map(renumbered),
      slices: timeline.slices.map(renumbered),
      budgets: timeline.budgets.map(renumbered),
    },
  };
}

/** Names the classes that were slots after the flows in them, and divides each split class among those that came. */
function usedMembers(
  { classes, siblings }: RunResult,
  { splits }: LiveLinkPlan,
  flows: FlowResult[],
  plannedNames: readonly string[],
): Pick<RunResult, 'flows' | 'classes'> & Partial<RunResult> {
  const split = new Set(splits.map((each) => each?.name));
  const byName = new Map(classes?.map((each) => [each.name, each]));
  const isSlot = ({ parent }: FlowResult): boolean => {
    const above = byName.get(parent ?? '');
    return above !== undefined && (split.has(above.name) || isSlot(above));
  };
  if (!classes || !flows.some(isSlot)) return { flows, classes: classes?.filter((each) => !isSlot(each)) };
  const names = new Map<string | undefined, string>();
  const childCounts = new Map<string | undefined, number>();
  for (const flow of flows.filter(isSlot)) {
    let { name, parent } = flow;
    for (; ; parent = byName.get(parent ?? '')?.parent) {
      childCounts.set(parent, (childCounts.get(parent) ?? 0) + 1);
      if (split.has(parent) || names.has(parent)) break;
      name = name.slice(0, name.lastIndexOf('/'));
      names.set(parent, name);
    }
  }
  const rateOf = (member: FlowResult): number => {
    const above = byName.get(member.parent ?? '');
    return above && isSlot(member) ? rateOf(above) / (childCounts.get(above.name) ?? 1) : member.reservedBps;
  };
  const restated = (member: FlowResult): FlowResult => ({
    ...member,
    reservedBps: rateOf(member),
    parent: names.get(member.parent) ?? member.parent,
  });
  const planned = new Map([...byName, ...flows.map((flow, index) => [plannedNames[index], flow] as const)]);
  // A class that has the link to itself stands for the link.
  const top = [...classes, ...flows].filter(({ parent }) => parent === undefined);
  const whole = top.length === 1 && siblings?.[0].children !== 1 ? top[0].name : undefined;
  const families = siblings?.map((family) => {
    const [ahead, behind] = [family.ahead, family.behind].map((name) => planned.get(name ?? ''));
    const children = childCounts.get(family.parent ?? whole);
    if (!children) return family;
    return {
      ...family,
      children,
      compared: Math.min(family.compared, children),
      unfairnessNs: roundNs(family.unfairnessNs * (ahead ? ahead.reservedBps / rateOf(ahead) : 1)),
      ahead: names.get(family.ahead) ?? ahead?.name,
      behind: names.get(family.behind) ?? behind?.name,
    };
  });
  return {
    ...(families && {
      siblings: families,
      unfairnessNs: Math.max(...families.map(({ unfairnessNs }) => unfairnessNs)),
      unfairnessFlows: families.reduce((sum, { compared }) => sum + compared, 0),
      unfairest: undefined,
    }),
    flows: flows.map(restated),
    classes: classes.flatMap((each) =>
      isSlot(each) && !names.has(each.name) ? [] : { ...restated(each), name: names.get(each.name) ?? each.name },
    ),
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

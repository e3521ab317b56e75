// Settings worked out from the flows' needs, level by level, for the search to start from.

import type { ScenarioFlow } from '../../scenario/flows.js';
import { type Knobs, type Setting, tidy } from './knobs.js';
import type { Load } from './load.js';
import type { Need, Needs } from './needs.js';

/** What the flows that can wait get beside the others, at least. It must cost less than the search's tolerance. */
const SLIVER = 0.004;
/** Of what those flows get, this part is divided equally, so that a silent one has some. */
const EQUAL_PART = 0.02;
/** Weights have three digits, and rounding them must not take a flow below its need. */
const HEADROOM = 1.012;

/**
 * Who comes first: the `urgent` flows, with a sliver for the rest; all `targets`, with that sliver; or, if `fair`, each
 * target gets its need and the rest all that is left.
 */
export type Favour = 'urgent' | 'targets' | 'fair';

interface Branch extends Need {
  readonly member?: ScenarioFlow;
  readonly children: readonly Branch[];
}

const sum = <T>(items: readonly T[], value: (item: T) => number): number =>
  items.reduce((total, item) => total + value(item), 0);

function treeOf(load: Load, needs: Needs, rate: number): Branch[] {
  const families = new Map<ScenarioFlow | undefined, (Branch | ScenarioFlow)[]>();
  const adopt = (parent: ScenarioFlow | undefined, child: Branch | ScenarioFlow): void => {
    if (families.get(parent)?.push(child)) return;
    families.set(parent, [child]);
    if (parent) adopt(parent.parent, parent);
  };
  load.feed.candidates.forEach(({ declared, parent }, flow) => {
    const need = needs.flows[flow];
    const bps = need.bps || (load.isBacklogged(flow) || need.hasTarget ? rate : 0);
    adopt(parent, { ...need, bps, member: declared, children: [] });
  });
  const branchesOf = (parent?: ScenarioFlow): Branch[] =>
    (families.get(parent) ?? []).map((child) => ('children' in child ? child : classOf(child, branchesOf(child))));
  return branchesOf();
}

function classOf(member: ScenarioFlow, children: Branch[]): Branch {
  const holdsRates = children.some(({ member }) => member?.rate);
  const pressing = children.filter(({ member, hasTarget }) => member?.rate ?? hasTarget);
  const delayNs = children.reduce((least, child) => Math.min(least, child.delayNs ?? Infinity), Infinity);
  return {
    member,
    children,
    delayNs: delayNs < Infinity ? delayNs : undefined,
    hasTarget: pressing.length > 0,
    isUrgent: holdsRates || children.some(({ isUrgent }) => isUrgent),
    bps: sum(pressing.length > 0 ? pressing : children, ({ member, bps }) => member?.rate ?? bps),
  };
}

/** What each of the siblings that state no rate should have, in proportion. `left` is what they divide. */
function wantsOf(open: readonly Branch[], left: number, favour: Favour): number[] {
  const isFirst = ({ isUrgent, hasTarget }: Branch): boolean => (favour === 'urgent' ? isUrgent : hasTarget);
  const rest = open.filter((branch) => !isFirst(branch));
  const offered = sum(rest, ({ bps }) => bps);
  const needed = HEADROOM * sum(open.filter(isFirst), ({ bps }) => bps);
  const carried = offered < left ? offered : needed < left ? 0 : left;
  const spare = (favour === 'fair' && offered > 0 ? Math.max(left - needed, carried) : SLIVER * needed) || left;
  const partOf = (bps: number): number =>
    offered > 0 ? ((1 - EQUAL_PART) * bps) / offered + EQUAL_PART / rest.length : 1 / rest.length;
  return open.map((branch) => (isFirst(branch) ? HEADROOM * branch.bps : spare * partOf(branch.bps)));
}

/** The tighter a flow's delay, the lower its priority number. Those with no target go last. */
function prioritiesOf(siblings: readonly Branch[], knobs: Knobs, setting: (number | undefined)[]): void {
  const urgency = ({ delayNs, isUrgent }: Branch): number => delayNs ?? (isUrgent ? 1e30 : 2e30);
  const pressing = siblings.filter(({ hasTarget }) => hasTarget);
  const stated = siblings.filter(({ member }) => member?.priority !== undefined);
  const levels = [...new Set(pressing.filter((each) => !stated.includes(each)).map(urgency))].sort((a, b) => a - b);
  for (const branch of pressing) {
    const knob = knobs.of(branch.member, 'priority');
    if (knob === undefined) continue;
    const rank = levels.indexOf(urgency(branch));
    const laxer = stated.filter((each) => !each.hasTarget || urgency(each) > urgency(branch));
    const numbers = (laxer.length > 0 ? laxer : stated).map(({ member }) => member?.priority ?? 0);
    const value = laxer.length > 0 ? Math.min(...numbers) - levels.length + rank : Math.max(-1, ...numbers) + 1 + rank;
    setting[knob] = Math.min(setting[knob] ?? value, value);
  }
}

export function firstSetting(
  knobs: Knobs,
  links: readonly { readonly load: Load; readonly needs: Needs }[],
  rates: readonly number[],
  favour: Favour,
): Setting {
  const setting = knobs.list.map((): number | undefined => undefined);
  const divide = (siblings: readonly Branch[], rate: number): void => {
    const stated = ({ member }: Branch): number => member?.rate ?? (member?.share ?? 0) * rate;
    const open = siblings.filter((branch) => stated(branch) === 0);
    const left = Math.max(rate - sum(siblings, stated), rate * SLIVER);
    const wants = wantsOf(open, left, favour);
    const total = sum(wants, (want) => want);
    // Weights that cannot be changed set the scale. Without any, the weights are percentages.
    const fixed = [...open.keys()].filter((at) => knobs.of(open[at].member, 'weight') === undefined);
    const unit = sum(fixed, (at) => wants[at]) / sum(fixed, (at) => open[at].member?.weight ?? 1) || total / 100;
    open.forEach(({ member, children, hasTarget }, at) => {
      const knob = knobs.of(member, 'weight');
      const weight = tidy(wants[at] / unit);
      // Two links share a weight, and the one on which the targets need more decides.
      if (knob !== undefined) setting[knob] = (hasTarget ? Math.max : Math.min)(setting[knob] ?? weight, weight);
      if (children.length > 0) divide(children, (left * wants[at]) / total);
    });
    for (const branch of siblings) if (stated(branch) > 0) divide(branch.children, stated(branch));
    prioritiesOf(siblings, knobs, setting);
  };
  for (const [way, { load, needs }] of links.entries()) {
    if (knobs.list.length > 0) divide(treeOf(load, needs, rates[way]), rates[way]);
  }
  return setting;
}

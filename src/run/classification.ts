// How captured or live packets are classified into a scenario's flows.

import { findDiscipline } from '../engine/disciplines.js';
import type { Direction } from '../engine/link/settings.js';
import { hasGenerator } from '../engine/traffic/schema.js';
import type { FlowBy } from '../input/flows/flow-by.js';
import { both, catchesAll, type MatchRule } from '../input/flows/match.js';
import { isClass, type ScenarioFlow } from '../scenario/flows.js';
import type { Scenario } from '../scenario/scenario.js';
import { type Candidate, OTHER } from './plan.js';
import type { Portion } from './portions.js';
import { schedulerNames } from './variants.js';

const DEFAULT_TOP = 7;
/** In place of the flow of a rule whose packets go to a class. */
export const OF_CLASS = -1;

export interface Classification {
  /** For the classifier. Key i is rule i. */
  readonly rules: MatchRule[];
  /** For each rule, whose it is; that one's name and its only link; and its number among the flows, or OF_CLASS. */
  readonly owners: ScenarioFlow[];
  readonly ruleNames: string[];
  readonly ruleWays: (Direction | undefined)[] | undefined;
  readonly ruleFlows: number[];
  /** How packets that match no rule are split. Absent if they all join "other". */
  readonly flowBy: FlowBy | undefined;
  /** Whether a packet can match no rule. */
  readonly open: boolean;
  readonly inner: boolean | undefined;
}

/** A member's own rule, if it has one. */
function ownRule(member: ScenarioFlow): MatchRule | undefined {
  const { name, match, flowBy, flows } = member;
  // What a class matches and its children do not is still its own, unless one of them takes everything.
  if (flows) return flows.some(takesAll) ? undefined : (match ?? (flowBy && {}));
  if (match || (flowBy && !member.default)) return match ?? {};
  // A flow with neither a rule nor a generator can still be named by a packet CSV.
  return hasGenerator(member) ? undefined : { flow: [name] };
}

function takesAll({ match, flowBy, flows, direction, default: isDefault }: Omit<ScenarioFlow, 'path'>): boolean {
  return !direction && (match ? catchesAll(match) : Boolean((flowBy && !isDefault) || flows?.some(takesAll)));
}

function within(parent: ScenarioFlow | undefined, rule: MatchRule): MatchRule {
  return parent ? within(parent.parent, both(parent.match, rule)) : rule;
}

export function classificationOf(scenario: Scenario): Classification {
  const { members, flows, flowBy, top, twoWay, direction } = scenario;
  const owned = [
    ...members.flatMap((owner) => {
      const rule = ownRule(owner);
      return rule ? { owner, rule: within(owner.parent, rule) } : [];
    }),
    ...members.flatMap((owner) => (owner.default ? { owner, rule: {} } : [])),
  ];
  const owners = owned.map(({ owner }) => owner);
  const rules = owned.map(({ rule }) => rule);
  const numbers = new Map(owners.length > 0 ? flows.map((flow, index) => [flow, index]) : []);
  const split = members.length === 0 || flowBy !== undefined || top !== undefined;
  return {
    rules,
    owners,
    ruleNames: owners.map(({ name }) => name),
    ruleWays: twoWay && !direction ? owners.map((owner) => owner.direction) : undefined,
    ruleFlows: owners.map((owner) => numbers.get(owner) ?? OF_CLASS),
    flowBy: split ? (flowBy ?? '5tuple') : undefined,
    inner: scenario.inner,
    open: !rules.some(catchesAll),
  };
}

/** Whether some scheduler sorts packets by 5-tuple, whatever their flows. */
export function hashesTuples(scenario: Scenario): boolean {
  const names = [...schedulerNames(scenario), ...scenario.members.flatMap(({ scheduler }) => scheduler ?? [])];
  return names.some((name) => findDiscipline(name)?.scope === 'own-queues');
}

/** The flow of a class that takes its packets which are no child's. */
export function otherOf(parent: ScenarioFlow): Candidate {
  return { name: `${parent.name}/${OTHER}`, parent, bytes: 0 };
}

/** A class for one value of a key in its parent's flowBy. */
export function foundClass(name: string, parent: ScenarioFlow): ScenarioFlow {
  const { path, scheduler, parameters } = parent;
  return { name, parent, path, scheduler, parameters };
}

/** The classes that have no flow yet, each with one, so that they keep their reservations. */
export function fillersOf({ members }: Scenario, candidates: readonly Candidate[]): Candidate[] {
  const filled = new Set<ScenarioFlow | undefined>();
  const fill = (from: ScenarioFlow | undefined): void => {
    for (let above = from; above && !filled.has(above); above = above.parent) filled.add(above);
  };
  for (const { parent } of candidates) fill(parent);
  return members.filter(isClass).flatMap((member) => {
    if (filled.has(member)) return [];
    fill(member);
    return otherOf(member);
  });
}

export interface AssignedFlows {
  /** The declared flows, then those found in the trace, heaviest first, then "other". */
  readonly candidates: Candidate[];
  /** The flow of each of the trace's keys. */
  readonly flowOfKey: Int32Array;
  /** How many keys were found, but do not stand alone. */
  readonly hidden: number;
}

/** Decides which keys of a trace stand alone. `declared` has the scenario's flows with their generated bytes. */
export function assignKeys(
  scenario: Scenario,
  { rules, owners, ruleFlows, flowBy, open }: Classification,
  { keys, splits }: Pick<Portion, 'keys' | 'splits'>,
  declared: Candidate[],
): AssignedFlows {
  const candidates = [...declared];
  const flowOfKey = new Int32Array(Math.max(keys.count, rules.length + 1));
  const numbers = new Map(candidates.map(({ name }, flow) => [name, flow]));
  const numberOf = (candidate: Candidate): number => {
    const flow = numbers.get(candidate.name) ?? candidates.push(candidate) - 1;
    numbers.set(candidate.name, flow);
    return flow;
  };
  const assign = (key: number, flow: number): void => {
    flowOfKey[key] = flow;
    const { name, declared, parent, bytes } = candidates[flow];
    candidates[flow] = { name, declared, parent, bytes: bytes + (keys.bytes[key] ?? 0) };
  };
  const heavierFirst = (a: number, b: number): number => keys.bytes[b] - keys.bytes[a] || a - b;

  ruleFlows.forEach((flow, key) => {
    if (flow !== OF_CLASS) assign(key, flow);
    else if (keys.packets[key] > 0) assign(key, numberOf(otherOf(owners[key])));
  });
  const classes = new Map<string, ScenarioFlow>();
  for (const [key, { rule, values }] of [...splits].sort(([a], [b]) => heavierFirst(a, b))) {
    let parent = owners[rule];
    for (const value of values.slice(0, -1)) {
      const name = `${parent.name}/${value}`;
      parent = classes.get(name) ?? foundClass(name, parent);
      classes.set(name, parent);
    }
    assign(key, numberOf({ name: `${parent.name}/${values.at(-1)}`, parent, bytes: 0 }));
  }
  candidates.push(...fillersOf(scenario, candidates));
  if (!flowBy) {
    if (open) assign(rules.length, numberOf({ name: OTHER, bytes: 0 }));
    return { candidates, flowOfKey, hidden: 0 };
  }
  const found = Array.from({ length: keys.count }, (_, key) => key)
    .filter((key) => key >= rules.length && keys.packets[key] > 0 && !splits.has(key))
    .sort(heavierFirst);
  const top = scenario.top ?? DEFAULT_TOP;
  found.forEach((key, rank) => {
    assign(key, numberOf({ name: rank < top ? keys.name(key) : OTHER, bytes: 0 }));
  });
  return { candidates, flowOfKey, hidden: Math.max(0, found.length - top) };
}

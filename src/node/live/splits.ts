// The spare queues of the classes that have a flowBy: a slot for each host, say, and in each a slot for each flow.

import type { FlowBy } from '../../input/flows/flow-by.js';
import { type Classification, foundClass, OF_CLASS, otherOf } from '../../run/classification.js';
import type { Candidate } from '../../run/plan.js';
import type { ScenarioFlow } from '../../scenario/flows.js';

/** Holds the counts of the flows whose slots were given to others. */
export const RETIRED = 'earlier flows';

/** The queues that all such classes of a link divide, and the fewest that one gets. */
const QUEUES = 8192;
const LEAST_QUEUES = 64;
const MOST_INNER_SLOTS = 32;

export interface Split {
  readonly name: string;
  /** From the outermost key inwards. */
  readonly levels: readonly { readonly by: FlowBy; readonly size: number }[];
  /** The numbers of its first flow and of its RETIRED. */
  readonly first: number;
  readonly retired: number;
}

/** Adds the flows that the rules of classes need to `candidates`. Gives each rule its flow, or its split. */
export function planSplits(
  { owners, ruleFlows }: Classification,
  candidates: Candidate[],
): { ruleFlows: number[]; splits: (Split | undefined)[] } {
  const splitting = new Set(owners.filter(({ flowBy }) => flowBy));
  const queues = Math.max(LEAST_QUEUES, QUEUES / splitting.size);
  const splits = new Map([...splitting].map((owner) => [owner, splitOf(owner, queues, candidates)]));
  const others = new Map<ScenarioFlow, number>();
  const flowOf = (owner: ScenarioFlow): number => {
    if (!others.has(owner)) others.set(owner, candidates.push({ ...otherOf(owner), bytes: 1 }) - 1);
    return others.get(owner) ?? OF_CLASS;
  };
  return {
    ruleFlows: ruleFlows.map((flow, rule) =>
      flow === OF_CLASS && !splits.has(owners[rule]) ? flowOf(owners[rule]) : flow,
    ),
    splits: owners.map((owner) => splits.get(owner)),
  };
}

function splitOf(owner: ScenarioFlow, queues: number, candidates: Candidate[]): Split {
  const { name, flowBy = [] } = owner;
  const inner = Math.min(MOST_INNER_SLOTS, Math.floor(queues ** (1 / flowBy.length)));
  const outer = Math.floor(queues / inner ** (flowBy.length - 1));
  const levels = flowBy.map((by, depth) => ({ by, size: depth === 0 ? outer : inner }));
  const first = candidates.length;
  const addSlots = (parent: ScenarioFlow, depth: number): void => {
    for (let slot = 1; slot <= levels[depth].size; slot++) {
      if (depth + 1 < levels.length) addSlots(foundClass(`${parent.name}/${slot}`, parent), depth + 1);
      else candidates.push({ name: `${parent.name}/${slot}`, parent, bytes: 0 });
    }
  };
  addSlots(owner, 0);
  // Its byte stands for all the slots, so that the class counts as one that will have packets.
  const retired = candidates.push({ name: `${name}/${RETIRED}`, parent: owner, bytes: 1 }) - 1;
  return { name, levels, first, retired };
}

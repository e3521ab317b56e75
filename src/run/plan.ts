import { InputError } from '../common/errors.js';
import { counted, formatCount } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { AQMS } from '../engine/catalog.js';
import type { Line } from '../engine/link/framing.js';
import type { RunSetup } from '../engine/measures/measure.js';
import type { Workload } from '../engine/traffic/workload.js';
import type { ScenarioFlow } from '../scenario/flows.js';
import { profileOf } from '../scenario/links.js';
import type { Scenario } from '../scenario/scenario.js';
import { planMembers } from './members.js';
import { checkReplenishments } from './replenishments.js';
import { type PlannedServer, planServers } from './server-plan.js';
import type { Study } from './study.js';
import type { Variant } from './variants.js';

export const OTHER = 'other';

/** A flow that is about to get a reservation. */
export interface Candidate {
  readonly name: string;
  /** Absent for a flow that was found in the packets. */
  readonly declared?: ScenarioFlow;
  readonly parent?: ScenarioFlow;
  /** What it will offer, as far as that is known. */
  readonly bytes: number;
}

export interface PlannedRun extends Variant {
  /** Under rm and edf, the server of each declared flow that has one. */
  readonly servers: readonly (PlannedServer | undefined)[];
}

/** One link, its flows, and the runs to be made on it. */
export interface LinkPlan
  extends Pick<RunSetup, 'link' | 'flows' | 'classes' | 'heaviest' | 'groups' | 'quantum' | 'windowNs'> {
  readonly overbooked: boolean;
  readonly runs: readonly PlannedRun[];
}

/** All that is settled before any packet is scheduled. It is plain data, so it can cross to a thread or a process. */
export interface Plan<OfLink extends LinkPlan = LinkPlan> {
  readonly links: readonly OfLink[];
  /** The paths of the plug-ins. */
  readonly plugins: readonly string[];
}

/** What a link will have to carry. */
export interface Demand {
  readonly line: Line;
  readonly candidates: readonly Candidate[];
  readonly groups?: readonly string[];
  /** A `Feed` has these three. Live traffic is not known beforehand. */
  readonly workload?: Workload;
  readonly spanNs?: number;
  readonly mostPackets?: number;
  /** The smallest packet of a flow, where that can be known. */
  leastPacket?(flow: number): number;
}

export function planLink(study: Study, scenario: Scenario, demand: Demand): LinkPlan {
  const { document, link, direction, seed, quantum, window: windowNs } = scenario;
  const { steps: _steps, trace: _trace, tracePath: _path, traced: _traced, ...settings } = link;
  const { line, candidates, groups, leastPacket } = demand;
  if (candidates.length > LIMITS.flows) {
    throw new InputError(
      `${document.place(['top'])}: that makes ${counted(candidates.length, 'flow')}, and the limit is ` +
        `${formatCount(LIMITS.flows)}; give --top a number, or choose a coarser --flow-by`,
    );
  }
  const { flows, classes, overbooked } = planMembers(study, scenario, candidates, line.rate);
  const heaviest = flows.map((_, flow) => flow).sort((a, b) => candidates[b].bytes - candidates[a].bytes || a - b);
  const [aqm] = AQMS.flatMap(({ name }) => (link[name] ? { name, parameters: link[name] } : []));
  const runs = study.variants.map((variant) => ({
    ...variant,
    servers: planServers(scenario, line, variant, leastPacket),
  }));
  checkReplenishments(scenario, demand, runs);
  return {
    link: { ...settings, ...line, profile: profileOf(link), overhead: line.overhead, direction, seed, aqm },
    flows,
    classes,
    heaviest,
    groups,
    overbooked,
    quantum,
    windowNs,
    runs,
  };
}

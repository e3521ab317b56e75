import { InputError, type Warn } from '../common/errors.js';
import { counted, formatCount } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { AQMS } from '../engine/catalog.js';
import type { Line } from '../engine/link/framing.js';
import type { RunSetup } from '../engine/measures/measure.js';
import type { FlowSpec } from '../engine/schedulers/scheduler.js';
import type { Scenario, ScenarioFlow } from '../scenario/scenario.js';
import { type Claim, leaveNothing, reserve } from './reservations.js';
import { type PlannedServer, planServers } from './server-plan.js';
import type { Variant } from './variants.js';

export const OTHER = 'other';
/** Virtual time runs 1/share times as fast as real time while a flow is alone. */
const LEAST_EXACT_SHARE = 1e-7;

/** A flow that is about to get a reservation. */
export interface Candidate {
  readonly name: string;
  /** Absent for a flow that was found in the packets. */
  readonly declared?: ScenarioFlow;
  /** What it will offer, as far as that is known. */
  readonly bytes: number;
}

export interface PlannedFlow extends FlowSpec {
  readonly name: string;
}

export interface PlannedRun extends Variant {
  /** Under rm and edf, the server of each declared flow that has one. */
  readonly servers: readonly (PlannedServer | undefined)[];
}

/** One link, its flows, and the runs to be made on it. */
export interface LinkPlan extends Pick<RunSetup, 'link' | 'heaviest' | 'groups' | 'quantum' | 'windowNs'> {
  readonly flows: readonly PlannedFlow[];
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
  /** The smallest packet of a flow, where that can be known. */
  leastPacket?(flow: number): number;
}

export function planLink(scenario: Scenario, variants: readonly Variant[], demand: Demand, warn: Warn): LinkPlan {
  const { document, link, direction, seed, quantum, window: windowNs } = scenario;
  const { line, candidates, groups, leastPacket } = demand;
  const { rate } = line;
  if (candidates.length > LIMITS.flows) {
    throw new InputError(
      `${document.place(['top'])}: that makes ${counted(candidates.length, 'flow')}, and the limit is ` +
        `${formatCount(LIMITS.flows)}; give --top a number, or choose a coarser --flow-by`,
    );
  }
  const claims = claimsOf(candidates, scenario.reserve === 'measured');
  // An "other" that no packet needs is no reason to refuse reservations that fill the link.
  const last = candidates.at(-1);
  if (last && !last.declared && last.bytes === 0 && leaveNothing(claims, rate)) claims.pop();
  const place = (index: number): string => document.place(candidates[index].declared?.path ?? []);
  const { rates, overbooked } = reserve(claims, rate, scenario.overbook === true, place);
  if (overbooked) warn('reservations exceed the link rate, so no guarantee holds and none is checked');
  const slight = rates.findIndex(
    (reserved, index) => candidates[index].declared && reserved < rate * LEAST_EXACT_SHARE,
  );
  if (slight >= 0) {
    const problem = `flow "${candidates[slight].name}" has so little of the link that virtual times may lose precision`;
    warn(`${place(slight)}: ${problem}; give it a millionth or more, or use the scheduler "priority"`);
  }

  const flows = rates.map((reserved, index): PlannedFlow => {
    const { name, declared } = candidates[index];
    const period = declared?.periodic?.period;
    const deadline = declared?.periodic?.deadline ?? declared?.deadline ?? period;
    return { name, rate: reserved, priority: declared?.priority, period, deadline };
  });
  const heaviest = flows.map((_, flow) => flow).sort((a, b) => candidates[b].bytes - candidates[a].bytes || a - b);
  const [aqm] = AQMS.flatMap(({ name }) => (link[name] ? { name, parameters: link[name] } : []));
  const runs = variants.map((variant) => ({ ...variant, servers: planServers(scenario, line, variant, leastPacket) }));
  return {
    link: { ...link, ...line, overhead: line.overhead, direction, seed, aqm },
    flows,
    heaviest,
    groups,
    overbooked,
    quantum,
    windowNs,
    runs,
  };
}

/** With `measured`, the flows that claim nothing share their weights of 1 in proportion to their bytes. */
function claimsOf(candidates: readonly Candidate[], measured: boolean): Claim[] {
  const claimsNothing = ({ declared }: Candidate): boolean =>
    (declared?.weight ?? declared?.share ?? declared?.rate) === undefined && !declared?.backlogged;
  const silent = measured ? candidates.filter(claimsNothing) : [];
  const meanBytes = silent.reduce((sum, { bytes }) => sum + Math.max(1, bytes), 0) / silent.length;
  return candidates.map((candidate) => {
    const { name, declared, bytes } = candidate;
    if (measured && claimsNothing(candidate)) return { name, weight: Math.max(1, bytes) / meanBytes };
    return { name, rate: declared?.rate, share: declared?.share, weight: declared?.weight };
  });
}

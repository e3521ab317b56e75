import { InputError, type Warn } from '../common/errors.js';
import { counted, formatCount } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { LinkSettings } from '../engine/link/settings.js';
import type { FlowSpec } from '../engine/schedulers/scheduler.js';
import type { Scenario, ScenarioFlow } from '../scenario/scenario.js';
import { type Claim, leaveNothing, reserve } from './reservations.js';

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
  readonly declared?: ScenarioFlow;
}

/** The link and its flows, settled before any packet is scheduled. Replay and live shaping both start from one. */
export interface Plan {
  readonly scenario: Scenario;
  readonly link: LinkSettings;
  readonly flows: readonly PlannedFlow[];
  /** Flow numbers, by the bytes that they will offer. */
  readonly heaviest: readonly number[];
  readonly overbooked: boolean;
}

export function makePlan(scenario: Scenario, candidates: readonly Candidate[], rate: number, warn: Warn): Plan {
  const { document } = scenario;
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
    return { name, declared, rate: reserved, priority: declared?.priority, period, deadline };
  });
  const heaviest = flows.map((_, flow) => flow).sort((a, b) => candidates[b].bytes - candidates[a].bytes || a - b);
  return { scenario, link: { ...scenario.link, rate, seed: scenario.seed }, flows, heaviest, overbooked };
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

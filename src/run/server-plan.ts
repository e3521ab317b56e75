// Turns the servers of a scenario into settings in link time, and refuses those that cannot work.

import { InputError } from '../common/errors.js';
import { formatPercent, formatTime } from '../common/format.js';
import { type Line, linkBytes } from '../engine/link/framing.js';
import { SERVER_KINDS, type ServerKind, type ServerName, type Settings } from '../engine/realtime/servers/kinds.js';
import type { PeriodicTask } from '../engine/realtime/servers/outlook.js';
import { nsPerByte } from '../engine/structures/time.js';
import { rangeOnLink, sizeRange } from '../engine/traffic/sizes.js';
import type { ScenarioFlow } from '../scenario/flows.js';
import type { Scenario } from '../scenario/scenario.js';
import type { ServerData } from '../scenario/server-schema.js';
import { isTimed } from '../scenario/timed-work.js';
import type { Variant } from './variants.js';

export interface PlannedServer {
  readonly kind: ServerName;
  readonly settings: Settings;
}

/** Shares such as ten times 0.1 do not add up exactly. */
const FULL = 1 + 1e-9;

type Refuse = (problem: string) => never;

/** The periodic flows that have no server. */
export function periodicTasks({ flows, duration = Infinity }: Scenario, line: Line): PeriodicTask[] {
  return flows.flatMap(({ periodic, server, deadline, match }, flow) => {
    if (!periodic || server) return [];
    return {
      flow,
      period: periodic.period,
      deadline: periodic.deadline ?? deadline ?? periodic.period,
      length: rangeOnLink(periodic, line).most * nsPerByte(line.rate),
      firstRelease: (periodic.start ?? 0) + (periodic.phase ?? 0),
      varies: match !== undefined || typeof periodic.bytes !== 'number',
      stop: match ? Infinity : Math.min(periodic.stop ?? Infinity, duration),
    };
  });
}

/** The server of each declared flow. `leastCaptured` gives the smallest captured packet of a flow, where that is known. */
export function planServers(
  scenario: Scenario,
  line: Line,
  { policy, serverChanges }: Variant,
  leastCaptured?: (flow: number) => number,
): (PlannedServer | undefined)[] {
  if (!policy) return [];
  const { link, flows, document } = scenario;
  const { rate } = line;
  const tasks = periodicTasks(scenario, line);
  const withBudgets = flows.filter(({ server }) => server && (serverChanges?.kind ?? server.kind) !== 'background');
  let shares = 0;
  return flows.map((flow, index) => {
    if (!flow.server) return undefined;
    const data = { ...flow.server, ...serverChanges };
    const kind = SERVER_KINDS[data.kind];
    const refuse: Refuse = (problem) => {
      throw new InputError(
        `${document.place([...flow.path, 'server'])}: the ${data.kind} server of flow "${flow.name}" ${problem}`,
      );
    };
    const size = sizeOf(data, kind, flow, rate, refuse);
    shares += size.share;
    if (shares > FULL && (size.share > FULL || !scenario.overbook)) {
      refuse(`brings the servers' shares to ${formatPercent(shares)} of the link; lower it`);
    }
    if (kind.alone && withBudgets.length > 1) refuse('must be the only one with a budget; make the others background');
    const captured = flow.match ? (leastCaptured?.(index) ?? 0) : Infinity;
    const least = Math.min(sizeRange(flow, line).least, linkBytes(line, captured));
    if (!link.preemptive && least < Infinity && least * nsPerByte(rate) > size.capacity * FULL) {
      const framed = least !== Math.min(sizeRange(flow).least, captured) ? ', overhead included' : '';
      const smallest = isTimed(flow)
        ? `the shortest takes ${formatTime(least * nsPerByte(rate))}`
        : `the smallest has ${least} bytes${framed}`;
      refuse(`has a budget that none of its packets fits (${smallest}); raise it, or make the link preemptive`);
    }
    const settings: Settings = {
      ...size,
      background: data.background === true || kind.size === 'none',
      wholePackets: !link.preemptive,
      hard: data.hard === true,
      reclaim: data.reclaim === true,
      admission: data.admission !== false,
      deadline: flow.deadline,
      tasks,
    };
    return { kind: data.kind, settings };
  });
}

/** A period with a budget, and a share, stand in for each other, so that one scenario can try every kind. */
function sizeOf(
  data: ServerData,
  kind: ServerKind,
  flow: ScenarioFlow,
  rate: number,
  refuse: Refuse,
): Pick<Settings, 'period' | 'capacity' | 'share'> {
  if (kind.size === 'none') return { period: Infinity, capacity: Infinity, share: 0 };
  const { period } = data;
  const budget = typeof data.budget === 'object' ? data.budget.ns : data.budget && data.budget * nsPerByte(rate);
  if (budget && period && budget > period * FULL) {
    const size = typeof data.budget === 'object' ? '' : `${data.budget} bytes, which takes `;
    refuse(
      `has a budget of ${size}${formatTime(budget)}: more than its period of ${formatTime(period)}; lower the budget`,
    );
  }
  if (kind.size === 'share') {
    const share = data.share ?? (budget && period ? budget / period : (flow.share ?? (flow.rate && flow.rate / rate)));
    if (!share) refuse('has no share; add one, such as share: 0.25');
    return { period: Infinity, capacity: budget && !period ? budget : Infinity, share };
  }
  const capacity = budget ?? (data.share && period && data.share * period);
  if (!capacity || !period)
    refuse(`needs a period and a budget; add them, such as period: 5ms, budget: ${isTimed(flow) ? '1ms' : 1500}`);
  return { period, capacity, share: capacity / period };
}

// Whether a scenario's periodic deadlines are guaranteed, whatever the phases and however much the served flows send.

import { InputError } from '../common/errors.js';
import { roundNs } from '../common/stored.js';
import { RESULT_VERSION } from '../common/version.js';
import { framingOf, type Line, linkBytes } from '../engine/link/framing.js';
import { demandBounds } from '../engine/realtime/analysis/demand.js';
import { type Load, ROUNDING_NS, ROUNDING_SHARE } from '../engine/realtime/analysis/load.js';
import { responseTimes } from '../engine/realtime/analysis/response-time.js';
import { SERVER_KINDS } from '../engine/realtime/servers/kinds.js';
import { nsPerByte } from '../engine/structures/time.js';
import { ENDLESS } from '../engine/traffic/schema.js';
import { sizeRange } from '../engine/traffic/sizes.js';
import { needsTree, type ScenarioFlow } from '../scenario/flows.js';
import { givenRate, type Scenario, waysOf } from '../scenario/scenario.js';
import { isTimed } from '../scenario/timed-work.js';
import { classificationOf } from './classification.js';
import { type PlannedServer, periodicTasks, planServers } from './server-plan.js';
import type { Study } from './study.js';
import type { Traffic } from './traffic.js';
import { labelOn, type Variant } from './variants.js';

export interface FlowBound {
  name: string;
  /** How long its largest packet holds the link. */
  executionNs: number;
  periodNs: number;
  deadlineNs: number;
  /** On finish - arrival. Null if there is none, or none was found. */
  boundNs: number | null;
  guaranteed: boolean;
}

export interface Verdict {
  label: string;
  guaranteed: boolean;
  /** Why there is no sound test, if there is none. */
  noTest?: string;
  /** The part of the link that the periodic flows and the servers can ask for. */
  utilization?: number;
  flows: FlowBound[];
  /** The servers that have a budget each period. */
  servers?: { name: string; budgetNs: number; periodNs: number }[];
}

export interface Check {
  version: typeof RESULT_VERSION;
  description?: string;
  guaranteed: boolean;
  verdicts: Verdict[];
  /** Present if some work or budget is written as time. */
  timed?: boolean;
  warnings: string[];
}

/** The most that a link layer adds to an IP packet, near enough: Ethernet with two VLAN tags. */
const LINK_HEADER_BYTES = 22;

/** A scenario that names no scheduler and has no server is checked under both policies. */
export function withBothPolicies(scenario: Scenario): Scenario {
  return scenario.schedulers || scenario.flows.some(({ server }) => server)
    ? scenario
    : { ...scenario, schedulers: ['rm', 'edf'] };
}

export function check(study: Study, traffic?: Traffic): Check {
  const { scenario, variants, warn, warnings } = study;
  const { document, flows } = scenario;
  study.begin('check', traffic !== undefined);
  const nested = scenario.members.find(needsTree);
  if (nested) {
    const problem = "check has no test for classes, ceilings or a flow's own scheduler";
    throw new InputError(
      `${document.place(nested.path)}: ${problem}; remove them, or count the misses with "fairlink run"`,
    );
  }
  if (!flows.some(({ periodic, server }) => periodic && !server)) {
    throw new InputError(
      `${document.place(['flows'])}: there is no deadline to check; give a flow "periodic" traffic and no server`,
    );
  }
  for (const { name } of flows.filter(({ periodic, server }) => periodic && server)) {
    warn(`flow "${name}" has a server, so its own deadlines are not checked; "fairlink run" counts their misses`);
  }
  // The largest packet that does not come from a generator: 0 if there can be none, and NaN if it is not known.
  const matches = classificationOf(scenario).rules.length > 0;
  const captured = traffic?.trace.largestPacket ?? (matches ? (scenario.mtu ?? NaN) + LINK_HEADER_BYTES : 0);
  const verdicts = waysOf(scenario).flatMap((way) => {
    if (way.link.steps ?? way.link.trace) {
      throw new InputError(
        `${document.place([way.direction ?? 'link'])}: check needs a link of constant rate; give it the least rate instead`,
      );
    }
    const rate = givenRate(way, 'check');
    const line = { ...framingOf(way.link, traffic?.trace.linkHeaderBytes), rate };
    return variants.map((variant) => verdictOf(way, variant, line, captured));
  });
  const guaranteed = verdicts.every((verdict) => verdict.guaranteed);
  return {
    version: RESULT_VERSION,
    description: scenario.description,
    guaranteed,
    verdicts,
    ...(flows.some(isTimed) && { timed: true }),
    warnings,
  };
}

function whyNoTest({ flows, link }: Scenario, { policy, label }: Variant, captured: number): string | undefined {
  if (!policy) return `${label} does not schedule by period or deadline; use rm or edf`;
  if (Number.isNaN(captured) && !link.preemptive)
    return 'the size of matched packets is not known; name a capture, or give "mtu"';
  const hasMore = (flow: ScenarioFlow): boolean =>
    Boolean(flow.match || flow.packets || flow.tcp || ENDLESS.some((kind) => kind !== 'periodic' && flow[kind]));
  const hasDeadline = (flow: ScenarioFlow): boolean =>
    Boolean(flow.deadline || flow.packets?.some(({ deadline }) => deadline));
  const unbounded = flows.find(
    (flow) => !flow.server && (flow.periodic ? hasMore(flow) : policy === 'edf' && hasDeadline(flow)),
  );
  const cure = unbounded?.periodic ? 'leave it only its periodic packets, or give it a server' : 'give it a server';
  return (
    unbounded && `flow "${unbounded.name}" competes with the periodic flows, but nothing bounds its traffic; ${cure}`
  );
}

function verdictOf(scenario: Scenario, variant: Variant, line: Line, captured: number): Verdict {
  const { flows, link } = scenario;
  const { policy } = variant;
  const label = labelOn(variant.label, scenario.direction);
  const servers = planServers(scenario, line, variant);
  const noTest = whyNoTest(scenario, variant, captured);
  if (noTest) return { label, guaranteed: false, noTest, flows: [] };

  const holding = (bytesOnLink: number): number => (link.preemptive ? 0 : bytesOnLink * nsPerByte(line.rate));
  const capturedOnLink = captured && linkBytes(line, captured);
  const tasks = new Map(periodicTasks(scenario, line).map((task) => [task.flow, task]));
  const { ruleFlows, open } = classificationOf(scenario);
  const matched = new Set(ruleFlows);
  // Sporadic servers start afresh with each busy interval of the periodic flows. A poller that they held up before it
  // does not, so it can hit twice, as a deferrable server does.
  const restarts = servers.some((each) => each?.kind === 'sporadic' || each?.kind === 'spsl');
  const loads = flows.map((flow, index): Load => {
    const blocking = holding(Math.max(sizeRange(flow, line).most, matched.has(index) ? capturedOnLink : 0));
    const task = tasks.get(index);
    if (restarts && servers[index]?.kind === 'polling')
      return { ...servedLoad(servers[index], blocking), demand: 'deferred' };
    if (!task) return servedLoad(servers[index], blocking);
    return { ...task, demand: 'task', share: task.length / task.period, blocking, backgroundBlocking: 0 };
  });
  if (open) loads.push(servedLoad(undefined, holding(capturedOnLink)));

  const bounds = policy === 'rm' ? responseTimes(loads, link.preemptive === true) : demandBounds(loads);
  const stealing = servers.some((server) => server?.kind === 'slack-stealing');
  const flowBounds = [...tasks.values()].map(({ flow, length, period, deadline }): FlowBound => {
    const found = bounds.get(loads[flow]) ?? NaN;
    const bound = stealing ? Math.max(found, deadline) : found;
    const boundNs = Number.isFinite(bound) ? roundNs(bound) : null;
    const task = { name: flows[flow].name, executionNs: roundNs(length), periodNs: period, deadlineNs: deadline };
    return { ...task, boundNs, guaranteed: bound <= deadline + ROUNDING_NS };
  });
  const utilization = loads.reduce((sum, { share }) => sum + share, 0);
  const undecided = [...bounds.values()].some(Number.isNaN) && utilization <= 1 + ROUNDING_SHARE;
  return {
    label,
    guaranteed: flowBounds.every(({ guaranteed }) => guaranteed),
    noTest: undecided ? 'the link is so nearly full that the test did not end; lower the load' : undefined,
    utilization,
    flows: flowBounds,
    servers: flows.flatMap(({ name }, flow) => {
      const { capacity = 0, period = Infinity } = servers[flow]?.settings ?? {};
      return period < Infinity ? { name, budgetNs: roundNs(capacity), periodNs: period } : [];
    }),
  };
}

function servedLoad(server: PlannedServer | undefined, largest: number): Load {
  const { period = Infinity, capacity = 0, share = 0, background = true } = server?.settings ?? {};
  const asked = server ? SERVER_KINDS[server.kind].demand : 'none';
  const demand = asked === 'slack' ? 'none' : asked;
  const backgroundBlocking = background ? largest : 0;
  return {
    demand,
    period,
    length: capacity,
    share,
    deadline: Infinity,
    blocking: Math.min(largest, capacity),
    backgroundBlocking,
  };
}

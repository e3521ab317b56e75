// Reads the state of a running scheduler, and changes none. This is the one file that looks at their private fields,
// by ['name'], which the compiler still checks; so the schedulers carry no code for being watched.

import { Edf } from '../../engine/realtime/edf.js';
import { Rm } from '../../engine/realtime/rm.js';
import type { ClockedScheduler } from '../../engine/schedulers/clocked.js';
import { Cus } from '../../engine/schedulers/cus.js';
import { CusBackground } from '../../engine/schedulers/cus-background.js';
import { Droptail } from '../../engine/schedulers/droptail.js';
import { Drr } from '../../engine/schedulers/drr.js';
import { Fifo } from '../../engine/schedulers/fifo.js';
import { Priority } from '../../engine/schedulers/priority.js';
import type { RankedScheduler } from '../../engine/schedulers/ranked.js';
import type { FlowSpec, Scheduler } from '../../engine/schedulers/scheduler.js';
import { Stfq } from '../../engine/schedulers/stfq.js';
import { Tbs } from '../../engine/schedulers/tbs.js';
import { Wf2qPlus } from '../../engine/schedulers/wf2q-plus.js';
import { Wfq } from '../../engine/schedulers/wfq.js';
import { NO_PACKET } from '../../engine/structures/packet-pool.js';
import { nsPerByte, tolerance } from '../../engine/structures/time.js';
import type { Rule, Standing } from './step.js';

export interface Probe {
  readonly rule: Rule;
  /** Whether the scheduler keeps the chosen packet at the head of its flow, and is read after the choice. */
  readonly keepsHead?: boolean;
  /** `origin` is the time from which the link counts. */
  standing(flow: number, origin: number): Standing;
  /** For a scheduler that then replenishes: whether there are heads, and none may start yet. */
  wouldIdle?(now: number): boolean;
  inBackground?(): boolean;
}

/** Each head's place in the heap that the scheduler chooses from. */
function ranking(scheduler: RankedScheduler, flow: number): Standing {
  const [head, ready] = [scheduler['queues'].head(flow), scheduler['ready']];
  if (head === NO_PACKET) return {};
  const place = ready.has(flow) ? { key: ready['keys'][ready['slots'][flow]] } : { held: true };
  return { ...place, headBytes: scheduler['packets'].bytes(head) };
}

function unclocked(rule: Rule, scheduler: RankedScheduler, flows: readonly FlowSpec[]): Probe {
  return {
    rule,
    standing(flow, origin) {
      const head = scheduler['queues'].head(flow);
      const arrival = head === NO_PACKET ? undefined : origin + scheduler['packets'].arrival(head);
      return { ...ranking(scheduler, flow), arrival, priority: flows[flow].priority };
    },
  };
}

function clocked(rule: Rule, scheduler: ClockedScheduler): Probe {
  const clocks = scheduler['clocks'];
  return {
    rule,
    standing(flow, origin) {
      const rank = ranking(scheduler, flow);
      const time = clocks.time(flow) + (scheduler.virtualTime === undefined ? origin : 0);
      if (rank.headBytes === undefined) return { clock: time };
      return { ...rank, clock: time - clocks.duration(flow, rank.headBytes), deadline: time };
    },
  };
}

function replenishing(scheduler: CusBackground): Probe {
  const [ready, gated] = [scheduler['ready'], scheduler['gated']];
  return {
    ...clocked('cus-background', scheduler),
    wouldIdle: (now) => ready.size === 0 && gated.size > 0 && gated.topKey() > now + tolerance(now),
  };
}

function fluidClocked(scheduler: Wfq, flows: readonly FlowSpec[]): Probe {
  return {
    rule: 'wfq',
    standing(flow) {
      const rank = ranking(scheduler, flow);
      const byteNs = nsPerByte(flows[flow].rate);
      if (rank.key === undefined)
        return { clock: scheduler.virtualTime + scheduler['fluid'].backlogBytes(flow) * byteNs };
      return { ...rank, clock: rank.key - (rank.headBytes ?? 0) * byteNs, deadline: rank.key };
    },
  };
}

function roundRobin(scheduler: Drr): Probe {
  return {
    rule: 'drr',
    standing(flow) {
      const head = scheduler['queues'].head(flow);
      const headBytes = head === NO_PACKET ? undefined : scheduler['packets'].bytes(head);
      return { headBytes, deficitBytes: scheduler['deficits'][flow] };
    },
  };
}

function realTime(scheduler: Rm | Edf): Probe {
  const { byDeadline, backlogs } = scheduler;
  const finite = (value: number): number | undefined => (Number.isFinite(value) ? value : undefined);
  return {
    rule: byDeadline ? 'edf' : 'rm',
    keepsHead: true,
    standing(flow, origin) {
      const queue = backlogs[flow];
      const { head, server } = queue;
      const rank = server?.rank ?? queue.rank;
      const due = server && byDeadline ? server.deadline : scheduler['dueAt'](queue);
      const key = byDeadline ? due : rank;
      const competes = head && (server?.isEligible(scheduler) ?? key < Infinity);
      return {
        key: competes ? key : undefined,
        held: head && !competes && server && !server.settings.background,
        deadline: finite(origin + due),
        priority: finite(rank + 1),
        workNs: head?.remaining,
        budgetNs: server?.budget,
      };
    },
    inBackground: () => scheduler.runningKey === Infinity,
  };
}

/** Goes by the exact class, since one that extends it may have another rule. A tree of schedulers has no probe. */
export function probeOf(scheduler: Scheduler, flows: readonly FlowSpec[]): Probe | undefined {
  const is = <T>(Type: abstract new (...args: never[]) => T, each: unknown): each is T =>
    Object.getPrototypeOf(each) === Type.prototype;
  const any: unknown = scheduler;
  if (is(Fifo, any)) return unclocked('fifo', any, flows);
  if (is(Droptail, any)) return { rule: 'droptail', standing: () => ({}) };
  if (is(Priority, any)) return unclocked('priority', any, flows);
  if (is(Tbs, any)) return clocked('tbs', any);
  if (is(Cus, any)) return clocked('cus', any);
  if (is(CusBackground, any)) return replenishing(any);
  if (is(Wf2qPlus, any)) return clocked('wf2q+', any);
  if (is(Stfq, any)) return clocked('stfq', any);
  if (is(Wfq, any)) return fluidClocked(any, flows);
  if (is(Drr, any)) return roundRobin(any);
  return is(Rm, any) || is(Edf, any) ? realTime(any) : undefined;
}

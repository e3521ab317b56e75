// What the targets seem to ask of each flow and of the link. These are guesses, which only tell the search where to start.

import type { ReadingName } from '../../engine/catalog.js';
import { refillBounds } from '../../engine/traffic/refill.js';
import type { Expectation } from '../../scenario/catalog-schema.js';
import type { Scenario } from '../../scenario/scenario.js';
import { readingsIn } from '../expectations.js';
import { clamp, type Range, roundDown, roundUp } from './bracket.js';
import type { Load } from './load.js';

export const DELAYS: readonly ReadingName[] = ['maxDelay', 'p99Delay', 'p50Delay', 'meanDelay'];
const TOP_RATE = 1e13;
/** A backlogged flow sends more the faster the link is, so the packets of its runs bound the search. */
const REFILLS = { many: 2e5, most: 1e7 };
/** Targets that hold this far below the guess are taken to hold at any rate. */
const DEPTH = 1e4;

export interface Need {
  /** The tightest bound on its delay. */
  readonly delayNs?: number;
  /** Whether a target covers it; and whether one does that asks for more than a rate. */
  readonly hasTarget: boolean;
  readonly isUrgent: boolean;
  /** The reservation that would meet its targets by itself, or else what it offers. */
  readonly bps: number;
}

export interface Needs extends Range {
  readonly flows: readonly Need[];
  /** Whether some target depends on the rate, as a share or an index does not. */
  readonly boundsRate: boolean;
  readonly guess: number;
  /** For a link whose rate no target bounds. */
  readonly carrying: number;
}

/** Each flow's least value of `bound` over the expectations that cover it. */
export function tightest(
  load: Load,
  expectations: readonly Expectation[],
  bound: (expectation: Expectation, flow: number) => number | undefined,
): (number | undefined)[] {
  const least = Array.from(load.packets, (): number | undefined => undefined);
  for (const expectation of expectations) {
    if (load.direction && (expectation.direction ?? load.direction) !== load.direction) continue;
    for (const flow of load.flowsOf(expectation)) {
      const value = bound(expectation, flow) ?? Infinity;
      if (value < (least[flow] ?? Infinity)) least[flow] = value;
    }
  }
  return least;
}

/** The delay that an expectation allows a flow, be it as a bound or as its deadline. */
export function delayBound(load: Load, expectation: Expectation, flow: number): number {
  const { periodic, deadline } = load.feed.candidates[flow].declared ?? {};
  const due =
    expectation.deadlineMisses?.max === undefined ? undefined : (periodic?.deadline ?? deadline ?? periodic?.period);
  return Math.min(due ?? Infinity, ...DELAYS.map((name) => expectation[name]?.max ?? Infinity));
}

/** The least rate that holds the rates which a link's own children state. */
function statedRate({ members }: Scenario): number {
  const top = members.filter(({ parent }) => !parent);
  const total = (key: 'rate' | 'share'): number => top.reduce((sum, member) => sum + (member[key] ?? 0), 0);
  return total('share') < 1 ? total('rate') / (1 - total('share')) : 0;
}

/** A rate up to which no share outgrows its ceiling, and at which any stated rates fit if they ever do. */
export function fittingRate({ members }: Scenario): number {
  return members.reduce((least, { ceil, share }) => Math.min(least, ceil && share ? ceil / share : least), 1e15);
}

interface Circumstances {
  /** Whether the scheduler can keep flows apart. */
  readonly isolates: boolean;
  readonly way: Scenario;
  /** The link's rate, if that is given. */
  readonly fixed?: number;
}

export function needsOf(
  load: Load,
  expectations: readonly Expectation[],
  { isolates, way, fixed = Infinity }: Circumstances,
): Needs {
  const each = (bound: Parameters<typeof tightest>[2]): (number | undefined)[] => tightest(load, expectations, bound);
  const delays = each((expectation, flow) => Math.max(1, delayBound(load, expectation, flow)));
  const gaps = each(({ starvation, jitter }) => starvation?.max ?? jitter?.max);
  const lacks = each(({ throughput, goodput, completion }, flow) => {
    const size = load.feed.candidates[flow].declared?.tcp?.size ?? 0;
    return (
      -Math.max(throughput?.min ?? 0, goodput?.min ?? 0, (size * 8e9) / (completion?.max ?? Infinity)) || undefined
    );
  });
  const asksRateOnly = (expectation: Expectation): boolean =>
    readingsIn(expectation).every(({ name }) => ['throughput', 'goodput', 'completion'].includes(name));
  const urgencies = each((expectation) => (asksRateOnly(expectation) ? 1 : 0));

  const counts = (flow: number): boolean => !isolates || urgencies[flow] !== undefined;
  const delayNs = delays.reduce<number>((least, delay) => Math.min(least, delay ?? Infinity), Infinity);
  const shared = { delayNs, has: (flow: number) => !isolates || delays[flow] !== undefined };
  // On a known link, a flow's need is what guarantees its delay.
  const blockingNs = (load.largest * 8e9) / fixed;
  const alone = delays.map((delay) => (delay !== undefined && delay > blockingNs ? delay - blockingNs : delay));
  const { own, together } = load.leastRates(isolates ? alone : [], delayNs < Infinity ? shared : undefined);
  const packetWithin = (ns = Infinity): number => (load.largest * 8e9) / Math.max(1, ns);
  const flows = delays.map((delay, flow) => ({
    delayNs: delay ?? gaps[flow],
    hasTarget: urgencies[flow] !== undefined,
    isUrgent: urgencies[flow] === 0,
    bps: Math.max(own[flow] ?? load.offeredBps([flow]), -(lacks[flow] ?? 0), packetWithin(gaps[flow])),
  }));

  const steady = flows.reduce((sum, { bps }, flow) => sum + (counts(flow) && delays[flow] === undefined ? bps : 0), 0);
  const estimate = Math.max(together, steady, packetWithin(delayNs)) || load.offeredBps() || load.feed.line.rate;
  const [stated, fitting] = [statedRate(way), fittingRate(way)];
  const guess = Math.min(roundUp(clamp(Math.max(estimate, stated), 1, TOP_RATE)), roundDown(fitting));
  const refills = refillBounds(load.feed.workload, guess).packets;
  return {
    flows,
    boundsRate: each((expectation) =>
      readingsIn(expectation).every(({ unit }) => unit === 'part' || unit === 'index') ? undefined : 0,
    ).includes(0),
    guess,
    carrying: Math.min(roundUp(stated + (load.offeredBps() || guess)), roundDown(fitting)),
    bottom: roundDown(Math.max(1, guess / DEPTH)),
    top: roundUp(Math.min(TOP_RATE, guess * Math.max(4, REFILLS.most / refills))),
    costly: (guess * REFILLS.many) / refills,
  };
}

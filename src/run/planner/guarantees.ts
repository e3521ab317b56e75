// The reservation that bounds a flow's delay whatever the others send. Under tbs, cus and wfq a packet finishes at most
// Lmax/C later than it would on a link of its own of rate r, so it is the least r that keeps the flow within D - Lmax/C.

import { formatTime } from '../../common/format.js';
import type { Discipline } from '../../engine/schedulers/scheduler.js';
import type { MatchRule } from '../../input/flows/match.js';
import { Protocol } from '../../input/flows/protocols.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Candidate } from '../plan.js';
import type { LinkResult } from '../result.js';
import type { Load } from './load.js';
import { delayBound, tightest } from './needs.js';
import type { Guaranteed } from './planning.js';

function admitsTcp({ proto, any }: MatchRule): boolean {
  return (proto?.includes(Protocol.tcp) ?? true) && (any?.some(admitsTcp) ?? true);
}

function obstacle({ declared, parent }: Candidate, react: boolean): string | undefined {
  if (declared?.tcp) return 'TCP in it reacts, so its arrivals depend on the link';
  if (react && (!declared || (declared.match ? admitsTcp(declared.match) : declared.default)))
    return 'it may hold TCP, which reacts, so its arrivals depend on the link';
  if (parent) return 'it is inside a class';
  if (declared?.ceil) return 'it has a ceiling';
  if (declared?.scheduler) return 'it has a scheduler of its own';
  return declared?.backlogged && 'it is backlogged, so its arrivals depend on the link';
}

/** For each flow whose delay a target bounds. */
export function guaranteesOf(
  load: Load,
  { expect: expectations, react = false }: Scenario,
  { guarantee }: Discipline,
  { rateBps, overbooked, varying }: LinkResult,
): (Guaranteed | undefined)[] {
  if (guarantee !== 'deadline' && guarantee !== 'fluid') return [];
  const blockingNs = (load.largest * 8e9) / rateBps;
  const delays = tightest(load, expectations, (expectation, flow) => delayBound(load, expectation, flow));
  const reasons = delays.map((delayNs = Infinity, flow) =>
    overbooked || varying
      ? `the link${overbooked ? ' is overbooked' : "'s rate varies"}`
      : (obstacle(load.feed.candidates[flow], react) ??
        (delayNs <= blockingNs ? `the largest packet alone holds the link for ${formatTime(blockingNs)}` : undefined)),
  );
  const { own } = load.leastRates(
    delays.map((delayNs, flow) => (delayNs === undefined || reasons[flow] ? undefined : delayNs - blockingNs)),
  );
  return delays.map((delayNs, flow) => {
    if (delayNs === undefined) return undefined;
    const rate = own[flow];
    if (rate === undefined) return { guaranteedBps: null, guaranteedDelayNs: delayNs, notGuaranteed: reasons[flow] };
    const notGuaranteed = rate > rateBps ? 'that is more than the link has' : undefined;
    return { guaranteedBps: Math.ceil(rate), guaranteedDelayNs: delayNs, notGuaranteed };
  });
}

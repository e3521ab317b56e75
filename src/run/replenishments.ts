// A run takes a step for each replenishment of a server's budget. This refuses one that would take too many.

import { InputError } from '../common/errors.js';
import { formatCount } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { ServerName } from '../engine/realtime/servers/kinds.js';
import { nsPerByte } from '../engine/structures/time.js';
import { sizeRange } from '../engine/traffic/sizes.js';
import type { Scenario } from '../scenario/scenario.js';
import type { Demand, PlannedRun } from './plan.js';
import type { PlannedServer } from './server-plan.js';

/** These are replenished in every period in which the link has a packet of any flow. */
const BY_THE_CLOCK: readonly ServerName[] = ['polling', 'deferrable', 'priority-exchange'];

/** The part of the link that a busy server's budgets can pay for. Some take the next as soon as the last is spent. */
function paceOf({ kind, settings: { share, hard } }: PlannedServer): number {
  return kind === 'tbs' || (kind === 'cbs' && !hard) ? 1 : share;
}

/** Checks all the runs of one link together. The counts are estimates, since they depend on the schedule. */
export function checkReplenishments(scenario: Scenario, demand: Demand, runs: readonly PlannedRun[]): void {
  const { line, candidates, workload, spanNs = 0, mostPackets = 0 } = demand;
  if (!workload || !runs.some(({ servers }) => servers.some(Boolean))) return;
  const { link, flows, document } = scenario;

  /** How long a flow has packets at the link, if it is served at `share` of the link's rate. */
  const busyNs = (flow: number, share: number): number => {
    const spec = workload.flows.at(flow);
    const sender = spec?.backlogged ?? spec?.tcp;
    const buffer = flows.at(flow)?.buffer ?? link.buffer ?? link.sharedBuffer;
    const packetBytes = (spec && sizeRange(spec).most) || workload.largestPacket;
    const buffered = buffer ? (buffer.bytes ?? (buffer.packets ?? 0) * packetBytes) : Infinity;
    // A sender that waits for the link leaves little behind when it stops, and so does an AQM.
    const leftBytes = sender || link.codel || link.pie ? packetBytes : buffered;
    const arrivingNs = sender ? Math.min(sender.stop ?? Infinity, workload.duration) - (sender.start ?? 0) : spanNs;
    const perByte = nsPerByte(line.rate) / share;
    return Math.min(candidates[flow].bytes * perByte, Math.max(0, arrivingNs) + leftBytes * perByte);
  };

  const countsIn = ({ servers }: PlannedRun): { flow: number; count: number }[] => {
    const waits = candidates.map((_, flow) => {
      const server = servers.at(flow);
      return busyNs(flow, !server || server.settings.background ? 1 : paceOf(server));
    });
    const linkBusyNs = Math.min(
      waits.reduce((sum, ns) => sum + ns, 0),
      waits.reduce((most, ns) => Math.max(most, ns), spanNs),
    );
    return servers.flatMap((server, flow) => {
      if (!server) return [];
      const { period, capacity, wholePackets } = server.settings;
      // A budget for whole packets is good for one at least.
      const spent = wholePackets || capacity === Infinity ? 0 : (waits[flow] * paceOf(server)) / capacity;
      return { flow, count: Math.max(spent, BY_THE_CLOCK.includes(server.kind) ? linkBusyNs / period : 0) };
    });
  };
  const counts = runs.flatMap(countsIn);
  const total = counts.reduce((sum, { count }) => sum + count, 0);
  const limit = Math.max(LIMITS.replenishments, LIMITS.replenishmentsPerPacket * mostPackets * runs.length);
  if (total <= limit) return;
  const { name, path } = flows[counts.reduce((a, b) => (b.count > a.count ? b : a)).flow];
  throw new InputError(
    `${document.place([...path, 'server'])}: the server of flow "${name}" would bring the replenishments to about ` +
      `${formatCount(Number(total.toPrecision(2)))}, and the limit is ${formatCount(limit)}; ` +
      'multiply its budget and its period alike, which keeps its share, or shorten the traffic',
  );
}

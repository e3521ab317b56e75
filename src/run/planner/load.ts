// What one link is offered, from its arrivals alone.

import { linkBytes } from '../../engine/link/framing.js';
import type { Direction } from '../../engine/link/settings.js';
import { sizeRange } from '../../engine/traffic/sizes.js';
import type { ScenarioFlow } from '../../scenario/flows.js';
import type { Feed } from '../feed.js';
import type { Candidate } from '../plan.js';
import { LeastRate } from './least-rate.js';

/** What a target is about: a flow or a class, a group, or else the whole run. */
export interface Subject {
  readonly flow?: string;
  readonly group?: string;
}

/** The scenario's entries that a flow belongs to, from its own outwards. */
export function lineageOf({ declared, parent }: Candidate): ScenarioFlow[] {
  const lineage: ScenarioFlow[] = [];
  for (let member = declared ?? parent; member; member = member.parent) lineage.push(member);
  return lineage;
}

export class Load {
  /** Of each flow. Bytes are those on the link, and a backlogged flow counts only its first packets. */
  readonly packets: Float64Array;
  private readonly bytes: Float64Array;
  /** Lmax. */
  readonly largest: number;
  private readonly named = new Map<string, number[]>();
  private grouped: Set<number>[] | undefined;

  constructor(
    readonly direction: Direction | undefined,
    readonly feed: Feed,
    private readonly spanNs: number,
  ) {
    const { candidates, line } = feed;
    const [packets, bytes] = [new Float64Array(candidates.length), new Float64Array(candidates.length)];
    let largest = 0;
    for (const batch of feed.arrivals()) {
      for (let i = 0; i < batch.count; i++) {
        const size = linkBytes(line, batch.bytes[i]);
        packets[batch.flow[i]]++;
        bytes[batch.flow[i]] += size;
        if (size > largest) largest = size;
      }
    }
    candidates.forEach((candidate, flow) => {
      const { declared } = candidate;
      if (declared && this.isBacklogged(flow)) largest = Math.max(largest, linkBytes(line, sizeRange(declared).most));
      if (declared?.tcp) packets[flow]++;
      for (const name of new Set([candidate, ...lineageOf(candidate)].map((each) => each.name))) {
        if (!this.named.get(name)?.push(flow)) this.named.set(name, [flow]);
      }
    });
    [this.packets, this.bytes, this.largest] = [packets, bytes, largest];
  }

  /** Whether a flow takes whatever rate it is given. */
  isBacklogged(flow: number): boolean {
    const { backlogged, tcp } = this.feed.candidates[flow].declared ?? {};
    return (backlogged ?? tcp) !== undefined;
  }

  /** The mean rate of some flows, without the backlogged ones. Zero if all packets come at once. */
  offeredBps(flows: readonly number[] = this.flowsOf({})): number {
    const bytes = flows.reduce((sum, flow) => sum + (this.isBacklogged(flow) ? 0 : this.bytes[flow]), 0);
    return this.spanNs > 0 ? (bytes * 8e9) / this.spanNs : 0;
  }

  /** The flows that have packets of a subject. */
  flowsOf({ flow, group }: Subject): number[] {
    if (group !== undefined) return [...(this.flowsOfGroups()[this.feed.groups?.indexOf(group) ?? -1] ?? [])];
    const flows = flow === undefined ? [...this.packets.keys()] : (this.named.get(flow) ?? []);
    return flows.filter((each) => this.packets[each] > 0);
  }

  /**
   * For each flow that has a delay, the least rate that keeps it within that by itself; and the same for the flows of
   * `shared` in one queue.
   */
  leastRates(
    delays: readonly (number | undefined)[],
    shared?: { readonly delayNs: number; has(flow: number): boolean },
  ): { own: (number | undefined)[]; together: number } {
    const { line } = this.feed;
    const own = delays.map((delayNs) => (delayNs === undefined ? undefined : new LeastRate(delayNs)));
    const together = new LeastRate(shared?.delayNs ?? 0);
    const joins = Uint8Array.from(this.packets, (_, flow) => Number(shared?.has(flow) ?? false));
    const batches = own.some(Boolean) || shared ? this.feed.arrivals() : [];
    for (const { count, originSeconds, time, flow, bytes } of batches) {
      for (let i = 0; i < count; i++) {
        const size = linkBytes(line, bytes[i]);
        own[flow[i]]?.add(originSeconds * 1e9 + time[i], size);
        if (joins[flow[i]]) together.add(originSeconds * 1e9 + time[i], size);
      }
    }
    return { own: own.map((each) => each?.bps), together: together.bps };
  }

  private flowsOfGroups(): Set<number>[] {
    if (this.grouped) return this.grouped;
    const { groups = [], groupOfFlow } = this.feed;
    const grouped = groups.map(() => new Set<number>());
    for (const { count, flow, group } of this.feed.arrivals()) {
      for (let i = 0; i < count; i++) grouped[group?.[i] ?? groupOfFlow[flow[i]]]?.add(flow[i]);
    }
    this.grouped = grouped;
    return grouped;
  }
}

import { Random } from '../../common/random.js';
import { NO_FRAME } from '../link/arrivals.js';
import type { Link, Port } from '../link/link.js';
import { NO_PACKET, type PacketId } from '../structures/packet-pool.js';
import { nsPerByte, tolerance } from '../structures/time.js';
import { TCP_HEADER_BYTES } from './schema.js';
import { type Sizes, sizes } from './sizes.js';
import type { Workload } from './workload.js';

/** A flow of which so many packets in a row are refused has none that fits. */
const MOST_TRIES = 10_000;

interface Source {
  readonly flow: number;
  readonly start: number;
  readonly stop: number;
  readonly sizes: Sizes;
  readonly random: Random;
}

function sourcesOf({ flows, duration, seed }: Workload): (Source | undefined)[] {
  return flows.map(({ name, backlogged }, flow) => {
    if (!backlogged) return undefined;
    const stop = Math.min(backlogged.stop ?? Infinity, duration);
    return {
      flow,
      start: backlogged.start ?? 0,
      stop,
      sizes: sizes(backlogged.bytes),
      random: new Random(seed, `${name}/refill`),
    };
  });
}

/** About the most packets that refills and TCP senders can come to on a link of `rate`, and when the last can arrive. */
export function refillBounds(workload: Workload, rate: number): { packets: number; spanNs: number } {
  let spanNs = 0;
  let activeNs = 0;
  let leastMean = Infinity;
  const sources = sourcesOf(workload).flatMap((source) => (source && source.start < source.stop ? [source] : []));
  for (const { start, stop, sizes } of sources.sort((a, b) => a.start - b.start)) {
    activeNs += Math.max(0, stop - Math.max(start, spanNs));
    spanNs = Math.max(spanNs, stop);
    leastMean = Math.min(leastMean, sizes.mean);
  }
  const senders = workload.flows.flatMap(({ tcp }) => tcp ?? []);
  const stops = senders.map(({ stop = Infinity, size }) => (size ? 0 : Math.min(stop, workload.duration)));
  const endlessNs = stops.reduce((most, stop) => Math.max(most, stop), 0);
  const segments = senders.reduce(
    (sum, { size = 0, bytes }) => sum + size / bytes,
    endlessNs / (1500 * nsPerByte(rate)),
  );
  const fitting = workload.duration / (TCP_HEADER_BYTES * nsPerByte(rate));
  return {
    packets: activeNs / (leastMean * nsPerByte(rate)) + Math.min(segments, fitting),
    spanNs: Math.max(spanNs, endlessNs),
  };
}

/** Keeps the backlogged flows backlogged: whenever the link falls free, each packet they have lost is replaced. */
export class Refill implements Port {
  private readonly sources: (Source | undefined)[];
  private readonly owed: Source[] = [];
  private offering: Source | undefined;

  constructor(
    workload: Workload,
    private readonly link: Link,
    private readonly groupOfFlow: readonly number[] = [],
  ) {
    this.sources = sourcesOf(workload);
  }

  sent(packet: PacketId): number {
    this.dropped(packet);
    return 0;
  }

  dropped(packet: PacketId): void {
    const source = this.sources[this.link.packets.flow(packet)];
    if (source && source !== this.offering) this.owed.push(source);
  }

  free(): void {
    this.offerOwed();
    // An empty link will not fall free again, so refused packets are replaced at once.
    for (let tries = 0; tries < MOST_TRIES && this.link.packets.size === 0 && this.owed.length > 0; tries++) {
      this.offerOwed();
    }
  }

  private offerOwed(): void {
    const { link, owed } = this;
    const now = link.originSeconds * 1e9 + link.now;
    // What these offers push out of a shared buffer waits for the next time, or two flows could take turns for ever.
    const due = owed.length;
    for (let index = 0; index < due; index++) {
      const source = owed[index];
      if (now >= source.stop - tolerance(now)) continue;
      this.offering = source;
      const { flow, sizes, random } = source;
      const refused = link.offer(flow, sizes.draw(random), NO_FRAME, undefined, this.groupOfFlow[flow]) === NO_PACKET;
      // A refused packet is not replaced, so the flow settles at what its buffer holds, unless that may be nothing.
      if (refused && !link.queues.holdsOwn(flow)) owed.push(source);
    }
    this.offering = undefined;
    owed.copyWithin(0, due).length -= due;
  }
}

// When a lane was served: exactly from a timeline, or else as nearly as the steps of a series tell.

import type { Interval } from '../../common/stored.js';
import { type Framing, linkBytes } from '../../engine/link/framing.js';
import type { Lane, Series } from '../../engine/measures/series.js';
import { axisTime } from '../../engine/measures/silences.js';
import type { Timeline } from '../../engine/measures/timeline.js';
import type { Window } from './link-fit.js';

/** A packet of a small run, interruptions included, or the packets of one step of a large one. */
export interface Service extends Window {
  readonly packets: number;
  /** How long the flow had waited for it, backlogged and unserved. */
  readonly waitedNs: number;
}

export interface Served {
  readonly services: readonly Service[];
  /** When it held the link. */
  readonly sent: readonly Window[];
}

const USUAL_PACKET_BYTES = 1000;

export function median(values: number[]): number {
  return values.sort((a, b) => a - b)[Math.floor((values.length - 1) / 2)] ?? 0;
}

function bytesIn({ sentBytes }: Lane, step: number): number {
  return Math.max(0, sentBytes[step] - (sentBytes[step - 1] ?? 0));
}

/** A lane counts no packets. They are taken to be of a usual size, unless even its least delay allows for larger. */
function packetBytesOf(lane: Lane, nsPerByte: number): number {
  const stepBytes = lane.sentBytes.map((_, step) => bytesIn(lane, step)).filter((bytes) => bytes > 0);
  return Math.min(median(stepBytes), Math.max(USUAL_PACKET_BYTES, (lane.delayNs?.[0] ?? 0) / nsPerByte));
}

/** When the bytes of each step crossed the link. A packet counts where it finishes, so some must have gone earlier. */
export function sendingTimes({ lanes, stepNs }: Series, endNs: number, nsPerByte: number): Interval[] {
  const times: Interval[] = [];
  let fromNs = endNs;
  for (let step = (lanes[0]?.sentBytes.length ?? 0) - 1; step >= 0; step--) {
    const toNs = Math.min(fromNs, (step + 1) * stepNs);
    const busyNs = lanes.reduce((bytes, lane) => bytes + bytesIn(lane, step), 0) * nsPerByte;
    fromNs = Math.max(0, Math.min(step * stepNs, toNs - busyNs));
    times.push({ fromNs, toNs });
  }
  return times.reverse();
}

export function sampledServices(
  lane: Lane,
  stepNs: number,
  nsPerByte: number,
  timeOf: (step: number) => Interval,
): Service[] {
  const packetBytes = packetBytesOf(lane, nsPerByte);
  const services: Service[] = [];
  let waitedNs = 0;
  lane.peakBacklogBytes.forEach((backlog, step) => {
    const bytes = bytesIn(lane, step);
    if (bytes > 0) services.push({ ...timeOf(step), bytes, packets: Math.max(1, bytes / packetBytes), waitedNs });
    waitedNs = bytes > 0 || backlog === 0 ? 0 : waitedNs + stepNs;
  });
  return services.filter(({ fromNs, toNs }) => toNs > fromNs);
}

/** `slices` are those of one lane. */
export function exactlyServed(
  { packets, slices }: Pick<Timeline, 'packets' | 'slices'>,
  series: Series,
  framing: Framing,
  nsPerByte: number,
): Served {
  const byPacket = new Map<number, Service>();
  const sent: Window[] = [];
  for (const { packet, ...slice } of slices) {
    const [fromNs, toNs] = [axisTime(series, slice.fromNs), axisTime(series, slice.toNs)];
    if (toNs <= fromNs) continue;
    const waitedNs = fromNs - Math.max(axisTime(series, packets[packet].arrivalNs), sent.at(-1)?.toNs ?? 0);
    const begun = byPacket.get(packet) ?? { fromNs, bytes: 0, packets: 1, waitedNs };
    // A live link that stalls holds a packet for longer than its bytes take.
    const bytes = Math.min((toNs - fromNs) / nsPerByte, linkBytes(framing, packets[packet].bytes) - begun.bytes);
    byPacket.set(packet, { ...begun, toNs, bytes: begun.bytes + bytes });
    sent.push({ fromNs, toNs, bytes });
  }
  return { services: [...byPacket.values()], sent };
}

import type { Catalog } from '../../engine/catalog.js';
import { nsPerByte } from '../../engine/structures/time.js';
import { TCP_HEADER_BYTES } from '../../engine/traffic/schema.js';
import { LinkType } from '../../input/capture/link-types.js';
import { syntheticFrame, syntheticTcpFrame } from '../../input/capture/synthetic-frame.js';
import { Tcp } from '../../input/flows/protocols.js';
import { monotonic } from './clock.js';
import { OFFLOAD_ABOVE_RATE } from './ends/tun-offloads.js';
import { Packet } from './packet.js';
import type { LiveLinkPlan } from './plan.js';
import { Shaper } from './shaper.js';
import { segment } from './super-packet.js';

/** A fast link needs the optimizing compiler. For a slow one it is enough that the code has run at all. */
const FAST_RATE = 20e6;
const FAST_REHEARSAL_NS = 200e6;
export const SLOW_REHEARSAL_NS = 20e6;
const PACKET_BYTES = 1500;
const MOST_BURST = 50;
const SEGMENTS = 8;
/** V8 throws away code that has seen only small integers when it meets a larger time, a second or two into a run. */
const LEAP_NS = 2 ** 32;

function superPacket(): Packet {
  const length = PACKET_BYTES + (SEGMENTS - 1) * (PACKET_BYTES - TCP_HEADER_BYTES);
  const { data } = syntheticTcpFrame({ way: 0, flow: 0, isAck: false, isEcnCapable: false, offset: 0 }, length);
  const packet = new Packet(Buffer.concat([data], length), LinkType.Raw).holding(length);
  return segment(packet, data.length - Tcp.LeastBytes, PACKET_BYTES - data.length);
}

/**
 * Runs made-up packets through a shaper that is then thrown away. V8 compiles code only once it has run for a while,
 * and until then the first real packets would leave milliseconds late.
 */
export function rehearse(
  plan: LiveLinkPlan,
  run: number,
  catalog: Catalog,
  spanNs = plan.link.rate >= FAST_RATE ? FAST_REHEARSAL_NS : SLOW_REHEARSAL_NS,
): void {
  const packets = [0, 1].map((flow) => {
    const data = Buffer.concat([syntheticFrame(flow, PACKET_BYTES, LinkType.Raw).data], PACKET_BYTES);
    return new Packet(data, LinkType.Raw).holding(PACKET_BYTES);
  });
  if (plan.link.rate > OFFLOAD_ABOVE_RATE) packets.push(superPacket());
  let now = monotonic();
  const until = now + spanNs;
  const shaper = new Shaper(
    plan,
    run,
    catalog,
    () => {},
    () => now,
  );
  for (let round = 0; monotonic() < until; round++) {
    if (round === 2) now += LEAP_NS;
    let burst = 0;
    for (let turn = round; burst < round % MOST_BURST; turn++) {
      const packet = packets[turn % packets.length];
      shaper.arrive(packet, now);
      burst += packet.segments;
    }
    for (let count = 0; count <= burst; count++) {
      now += Math.ceil(PACKET_BYTES * nsPerByte(plan.link.rate));
      shaper.advance(now);
    }
  }
}

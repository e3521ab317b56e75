// What a TUN device may leave to its reader, as in <linux/if_tun.h>, and how to ask what it does, as in <linux/ethtool.h>.
import type { LivePlan } from '../plan.js';
import type { Linux } from './linux.js';

/** Whether a device gives super-packets to read, and whether some will be written to it. */
export interface Offloads {
  readonly reads: boolean;
  readonly writes: boolean;
}

export const NO_OFFLOADS: Offloads = { reads: false, writes: false };

/** Up to this rate there is time to read and write each packet alone, which spaces them best. */
export const OFFLOAD_ABOVE_RATE = 250e6;

/** For two devices that are the ends of a plan. A way back that has no rate follows the way there. */
export function offloadsOf({ links: [up, down], reverse }: LivePlan): { from: Offloads; to: Offloads } {
  const there = up.link.rate > OFFLOAD_ABOVE_RATE;
  const back = down
    ? down.link.rate > OFFLOAD_ABOVE_RATE
    : there && (reverse?.link.rate ?? Infinity) > OFFLOAD_ABOVE_RATE;
  return { from: { reads: there, writes: back }, to: { reads: back, writes: there } };
}

/** The bits of TUNSETOFFLOAD, by the names that ethtool has for them. */
const BITS: Record<string, number> = {
  'tx-checksum-ip-generic': 0x01,
  'tx-tcp-segmentation': 0x02,
  'tx-tcp6-segmentation': 0x04,
  'tx-tcp-ecn-segmentation': 0x08,
  'tx-udp-segmentation': 0x60,
  'tx-udp_tnl-segmentation': 0x80,
  'tx-udp_tnl-csum-segmentation': 0x100,
};

/** Checksums, and TCP over IPv4 and IPv6. The kernel still splits what has CWR set, so only a last segment differs. */
export const TCP_OFFLOADS = 0x07;

const ETHTOOL_GSTRINGS = 0x1b;
const ETHTOOL_GFEATURES = 0x3a;
const ETH_SS_FEATURES = 4;
const NAME_BYTES = 32;
/** Linux has 64. */
const MOST_FEATURES = 1024;

/** The bits of TUNSETOFFLOAD that are in force. `ethtool` runs the command at an address on the device. */
export function currentOffloads(linux: Linux, ethtool: (command: bigint) => void): number {
  const ask = (command: number, argument: number): Buffer => {
    const memory = Buffer.alloc(12 + MOST_FEATURES * NAME_BYTES);
    memory.writeUInt32LE(command, 0);
    memory.writeUInt32LE(argument, 4);
    ethtool(linux.addressOf(memory));
    return memory;
  };
  const names = ask(ETHTOOL_GSTRINGS, ETH_SS_FEATURES);
  const states = ask(ETHTOOL_GFEATURES, MOST_FEATURES / 32);
  let bits = 0;
  for (let feature = 0; feature < names.readUInt32LE(8); feature++) {
    const at = 12 + feature * NAME_BYTES;
    // After two words of its own, the answer has four for every 32 features, and the third says which are active.
    const isActive = (states.readUInt32LE(16 + 16 * (feature >> 5)) >>> (feature & 31)) & 1;
    if (isActive) bits |= BITS[names.toString('latin1', at, names.indexOf(0, at))] ?? 0;
  }
  return bits;
}

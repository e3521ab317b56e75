// program -- TUN -- the shaper -- TUN -- router -- TAP -- gateway -- the host's sockets
//
// The router is this thread's own namespace. It answers the gateway's ARP and neighbour discovery for the program, so
// no address is translated.

import { readFileSync, writeFileSync } from 'node:fs';
import { EnvironmentError, type Warn } from '../../../common/errors.js';
import { ETHERNET_MTU } from '../../../engine/link/framing.js';
import { type Linux, ownNetwork } from '../ends/linux.js';
import { offloadsOf } from '../ends/tun-offloads.js';
import { Host } from '../lab/host.js';
import type { LivePlan } from '../plan.js';
import { ADDRESSES, Gateway, type GatewayName, TAP } from './gateway.js';

const MOST_WINDOW_BYTES = 16e6;
const RESOLVERS = '/etc/resolv.conf';

export interface Network {
  readonly client: Host;
  readonly router: Host;
  readonly gateway: Gateway;
}

/** Of this thread's network namespace. Returns why it failed, if it did. */
function setKernel(settings: Record<string, number | string>): string | undefined {
  try {
    for (const [key, value] of Object.entries(settings)) writeFileSync(`/proc/sys/net/${key}`, `${value}`);
  } catch (error) {
    return (error as Error).message;
  }
  return undefined;
}

/** Takes this thread out of the host's network for good. */
export async function openNetwork(
  linux: Linux,
  name: GatewayName,
  plan: LivePlan,
  mtu = ETHERNET_MTU,
): Promise<Network> {
  const { host, program, host6, program6 } = ADDRESSES;
  const [, down] = plan.links;
  const offloads = offloadsOf(plan);
  const gateway = new Gateway(name, mtu);
  linux.leaveNetwork();
  const middle = ownNetwork();
  const attached = gateway.attach(middle);
  attached.catch(() => {});
  const client = new Host(linux, 'client', mtu, offloads.from, {
    ip4: [`address add ${program}/24 dev client`, 'route add default dev client'],
    ip6: [`address add ${program6}/64 dev client nodad`, 'route add ::/0 dev client'],
  });
  // Where this fails, ping needs the capability that it is usually installed with.
  client.inside(() => setKernel({ 'ipv4/ping_group_range': `${process.getgid?.()} ${process.getgid?.()}` }));
  // passt sends all that the window allows, and a full queue would make it send all that again and again.
  const { packets = Infinity, bytes = Infinity } = down.link.buffer ?? down.link.sharedBuffer ?? {};
  const window = Math.floor(Math.min(packets * mtu, bytes, MOST_WINDOW_BYTES) / 2);
  if (name === 'passt') client.inside(() => setKernel({ 'ipv4/tcp_rmem': `4096 ${window} ${window}` }));
  await attached;

  const complaint = setKernel({
    'ipv4/ip_forward': 1,
    [`ipv4/conf/${TAP}/proxy_arp`]: 1,
    [`ipv4/neigh/${TAP}/proxy_delay`]: 0,
  });
  if (complaint) throw new EnvironmentError(`exec cannot route in its namespace (${complaint}); see docs/exec.md`);
  // A kernel without IPv6 has none of these.
  setKernel({
    [`ipv6/conf/${TAP}/accept_dad`]: 0,
    [`ipv6/conf/${TAP}/accept_ra`]: 0,
    [`ipv6/conf/${TAP}/ndisc_notify`]: 1,
    [`ipv6/conf/${TAP}/proxy_ndp`]: 1,
    [`ipv6/neigh/${TAP}/proxy_delay`]: 0,
  });
  const tapUp = `link set ${TAP} mtu ${Math.min(mtu, 65_520)} up`;
  const addressing = {
    ip4: [
      tapUp,
      `address add ${ADDRESSES.router}/24 dev ${TAP}`,
      `route add ${program} dev server`,
      `route add default via ${host}`,
    ],
    ip6: [
      // slirp4netns learns a neighbour only from its own advertisement, which a new link address makes the kernel send.
      ...[
        tapUp,
        `address add ${program6} dev ${TAP} nodad`,
        `link set ${TAP} address 02:00:00:00:00:15`,
        `address delete ${program6} dev ${TAP}`,
      ],
      ...[`address add ${ADDRESSES.router6}/64 dev ${TAP} nodad`, `route add ${program6} dev server`],
      ...[`route add ::/0 via ${host6}`, `neighbour add proxy ${program6} dev ${TAP}`],
    ],
  };
  const router = new Host(linux, 'server', mtu, offloads.to, addressing, middle);
  // Any sooner, and it would announce itself across the link as a router.
  setKernel({ 'ipv6/conf/all/forwarding': 1 });
  return { client, router, gateway };
}

/** The text of resolv.conf with the gateway's resolver in place of those that only the host can reach. */
export function withReachableResolvers(text: string): string {
  if (!/^nameserver\s/m.test(text)) return `${text}\nnameserver ${ADDRESSES.resolver}\n`;
  return text
    .replace(/^nameserver[ \t]+(127\.|0\.0\.0\.0).*/gm, `nameserver ${ADDRESSES.resolver}`)
    .replace(/^nameserver[ \t]+(::1(?!\S)|fe80:).*/gim, `nameserver ${ADDRESSES.resolver6}`);
}

/** Gives what this thread starts from now on a resolv.conf that works behind the gateway, which keeps the host's. */
export function redirectResolvers(linux: Linux, warn: Warn): void {
  try {
    const text = readFileSync(RESOLVERS, 'utf8');
    const changed = withReachableResolvers(text);
    if (changed !== text) linux.cover(RESOLVERS, changed);
  } catch (error) {
    warn(`names may not resolve, since ${RESOLVERS} cannot be adapted (${(error as Error).message})`);
  }
}

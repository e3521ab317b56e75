// The way out of a network namespace without root: a program that turns a TAP device's packets into the host's sockets.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { EnvironmentError } from '../../../common/errors.js';
import { deviceDrops, netTable } from '../ends/proc.js';
import { canRun } from '../lab/sandbox.js';

/** Not the usual 10.0.2.0/24, in which virtual machines and cloud networks often have real neighbours. */
const NETWORK = '10.254.2';
/** slirp4netns fixes the host at 2 and the resolver at 3, and its IPv6 prefix. */
export const ADDRESSES = {
  host: `${NETWORK}.2`,
  resolver: `${NETWORK}.3`,
  program: `${NETWORK}.15`,
  router: `${NETWORK}.100`,
  host6: 'fd00::2',
  resolver6: 'fd00::3',
  program6: 'fd00::15',
  router6: 'fd00::100',
};
export const TAP = 'out';

/** Waits for a namespace's path, and then becomes the gateway, which may lack the right to open that itself. */
const GATE = 'read -r network && exec "$@" < "$network"';
const NAMESPACE = '/proc/self/fd/0';
const MOST_WAIT_MS = 10_000;

const hasDefaultRoute = (): boolean => netTable('route').some(([, destination]) => destination === '00000000');

/** By the name of its package. */
const GATEWAYS = {
  slirp4netns: {
    program: 'slirp4netns',
    options: (mtu: number) => [
      ...[`--cidr=${NETWORK}.0/24`, `--mtu=${Math.min(mtu, 65_520)}`, '--enable-ipv6'],
      ...['--netns-type=path', NAMESPACE, TAP],
    ],
  },
  passt: {
    program: 'pasta',
    options: () => [
      ...['--foreground', '--quiet', '--stderr', '--no-netns-quit', '--netns', NAMESPACE, '--ns-ifname', TAP],
      ...['--address', ADDRESSES.program, '--netmask', '24', '--gateway', ADDRESSES.host],
      ...['--address', ADDRESSES.program6, '--gateway', ADDRESSES.host6, '--mac-addr', '02:00:00:00:00:02'],
      ...['--dns-forward', ADDRESSES.resolver, '--dns-forward', ADDRESSES.resolver6],
      ...['--no-dhcp', '--no-dhcpv6', '--no-ra'],
      // Left to itself, it would join the ports of the two loopbacks.
      ...['--tcp-ports', '--udp-ports', '--tcp-ns', '--udp-ns'].flatMap((option) => [option, 'none']),
      // As "nobody", which root would become, it could not enter the namespace.
      ...(process.getuid?.() === 0 ? ['--runas', '0:0'] : []),
      ...(hasDefaultRoute() ? [] : ['--interface', 'lo']),
    ],
  },
};
export type GatewayName = keyof typeof GATEWAYS;

export function findGateway(wanted: GatewayName | undefined): GatewayName {
  const names = wanted ? [wanted] : (Object.keys(GATEWAYS) as GatewayName[]);
  const found = names.find((name) => canRun(GATEWAYS[name].program));
  if (found) return found;
  throw new EnvironmentError(
    `exec needs a way out of its namespace; install the package ${names.join(' or ')}, as with ` +
      `"apt install ${names[0]}". For one TCP service, "fairlink live --from tcp:... --to tcp:..." needs none`,
  );
}

export class Gateway {
  /** Why it has stopped working. */
  fault: string | undefined;
  private readonly child: ChildProcessWithoutNullStreams;

  /** Make it while this thread is in the host's network, which is where it stays. */
  constructor(
    private readonly name: GatewayName,
    mtu: number,
  ) {
    const { program, options } = GATEWAYS[name];
    let said = '';
    this.child = spawn('/bin/sh', ['-c', GATE, 'sh', program, ...options(mtu)], { detached: true });
    this.child.stdout.resume();
    this.child.stderr.on('data', (text) => {
      said = (said + text).slice(-2000);
    });
    this.child.on('close', (code, signal) => {
      const lines = said.split('\n').filter((line) => line.trim() && !line.includes('syslog'));
      this.fault = `${program} ended (${[signal ?? `status ${code}`, ...lines.slice(-2)].join(': ')})`;
    });
  }

  /** Has it put its TAP device into the network of this descriptor, which this thread must be in. */
  async attach(network: number): Promise<void> {
    this.child.stdin.end(`/proc/${readlinkSync('/proc/self')}/fd/${network}\n`);
    for (const until = Date.now() + MOST_WAIT_MS; deviceDrops(TAP) === null; await setTimeout(1)) {
      if (!this.fault && Date.now() < until) continue;
      const other = Object.keys(GATEWAYS).find((name) => name !== this.name);
      throw new EnvironmentError(`${this.fault ?? `${this.name} did not start`}; try --gateway ${other}`);
    }
  }
}

import { spawnSync } from 'node:child_process';
import { closeSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { EnvironmentError, type Warn } from '../../../common/errors.js';
import type { Side } from '../../../scenario/lab-schema.js';
import type { Linux } from '../ends/linux.js';
import { netTable, netTableInBackground } from '../ends/proc.js';
import { Tun } from '../ends/tun.js';
import type { Offloads } from '../ends/tun-offloads.js';

const HOST_NUMBERS: Record<Side, number> = { client: 1, server: 2 };
const TCP_LISTEN = '0A';
const MOST_LINGER_MS = 30_000;
const PAUSE_MS = 10;
const TCP_TABLES = ['tcp', 'tcp6'];

/** Commands of ip(8) that give a host its addresses and routes. */
interface Addressing {
  readonly ip4: readonly string[];
  readonly ip6: readonly string[];
}

function inLab(side: Side): Addressing {
  const number = HOST_NUMBERS[side];
  return {
    ip4: [`address add 10.0.0.${number}/24 dev ${side}`],
    ip6: [`address add fd00::${number}/64 dev ${side} nodad`],
  };
}

/** One side of the link: a network namespace with no name, with a TUN device that the shaper holds. */
export class Host {
  readonly tun: Tun;

  constructor(
    private readonly linux: Linux,
    side: Side,
    mtu: number | undefined,
    offloads: Offloads,
    { ip4, ip6 } = inLab(side),
    private readonly network = linux.newNetwork(),
  ) {
    this.tun = this.inside(() => new Tun(linux, side, offloads));
    const up = `link set ${side} ${mtu ? `mtu ${mtu} ` : ''}multicast off up`;
    // With no link-local address the kernel has nothing of its own to send. A kernel without IPv6 refuses all this.
    this.configure([`link set ${side} addrgenmode none`, up, ...ip6]);
    const complaint = this.configure(['link set lo up', up, ...ip4]);
    if (complaint !== undefined) throw new EnvironmentError(`cannot set up a network with ip: ${complaint}`);
  }

  /** Whatever `action` opens or starts is on this host. */
  inside<T>(action: () => T): T {
    return this.linux.inNetwork(this.network, action);
  }

  /** How many ports are open for TCP or UDP. */
  listeners(): number {
    const rows = this.inside(() => [
      ...TCP_TABLES.flatMap(netTable).filter((fields) => fields[3] === TCP_LISTEN),
      ...netTable('udp'),
      ...netTable('udp6'),
    ]);
    return new Set(rows.map((fields) => fields[1].split(':')[1])).size;
  }

  /** Whether a TCP socket still has data to get across, as it may long after its program has exited. */
  async isSending(): Promise<boolean> {
    // The kernel takes some 5 ms to list each table, for which the shaper must not wait.
    const tables = await Promise.all(this.inside(() => TCP_TABLES.map(netTableInBackground)));
    return tables.flat().some((fields) => fields[3] !== TCP_LISTEN && Number.parseInt(fields[4], 16) > 0);
  }

  close(): void {
    this.tun.close();
    closeSync(this.network);
  }

  private configure(commands: readonly string[]): string | undefined {
    const input = `${commands.join('\n')}\n`;
    const { status, stderr, error } = this.inside(() => spawnSync('ip', ['-batch', '-'], { input, encoding: 'utf8' }));
    return status === 0 ? undefined : (error?.message ?? stderr.trim());
  }
}

/** Waits until TCP has delivered what programs left in their sockets. */
export async function untilDelivered(hosts: readonly Host[], signal: AbortSignal, warn: Warn): Promise<void> {
  const until = Date.now() + MOST_LINGER_MS;
  while (!signal.aborted && (await Promise.all(hosts.map((host) => host.isSending()))).includes(true)) {
    if (Date.now() > until) {
      return warn(
        `TCP still had data to send ${MOST_LINGER_MS / 1000} s after the programs had exited, and was cut off`,
      );
    }
    await setTimeout(PAUSE_MS);
  }
}

import { spawnSync } from 'node:child_process';
import { closeSync } from 'node:fs';
import { EnvironmentError } from '../../../common/errors.js';
import type { Side } from '../../../scenario/lab-schema.js';
import type { Linux } from '../ends/linux.js';
import { netTable } from '../ends/proc.js';
import { Tun } from '../ends/tun.js';

const HOST_NUMBERS: Record<Side, number> = { client: 1, server: 2 };
const TCP_LISTEN = '0A';

const tcpSockets = (): string[][] => [...netTable('tcp'), ...netTable('tcp6')];

/** One side of the lab: a network namespace with no name, whose only way out is a TUN device that the shaper holds. */
export class Host {
  readonly tun: Tun;
  private readonly network: number;

  constructor(
    private readonly linux: Linux,
    side: Side,
    mtu: number | undefined,
    incomingRate?: number,
  ) {
    this.network = linux.newNetwork();
    this.tun = this.inside(() => new Tun(linux, side, incomingRate));
    const number = HOST_NUMBERS[side];
    // With no link-local address the kernel has nothing of its own to send. A kernel without IPv6 refuses both.
    this.configure([`link set ${side} addrgenmode none`, `address add fd00::${number}/64 dev ${side} nodad`]);
    const complaint = this.configure([
      'link set lo up',
      `address add 10.0.0.${number}/24 dev ${side}`,
      `link set ${side} ${mtu ? `mtu ${mtu} ` : ''}multicast off up`,
    ]);
    if (complaint !== undefined) throw new EnvironmentError(`cannot set up the lab's network with ip: ${complaint}`);
  }

  /** Whatever `action` opens or starts is on this host. */
  inside<T>(action: () => T): T {
    return this.linux.inNetwork(this.network, action);
  }

  /** How many ports are open for TCP or UDP. */
  listeners(): number {
    const rows = this.inside(() => [
      ...tcpSockets().filter((fields) => fields[3] === TCP_LISTEN),
      ...netTable('udp'),
      ...netTable('udp6'),
    ]);
    return new Set(rows.map((fields) => fields[1].split(':')[1])).size;
  }

  /** Whether a TCP socket still has data to get across, as it may long after its program has exited. */
  isSending(): boolean {
    const rows = this.inside(tcpSockets);
    return rows.some((fields) => fields[3] !== TCP_LISTEN && Number.parseInt(fields[4], 16) > 0);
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

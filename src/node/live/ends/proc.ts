// What Linux tells of this thread's network namespace under /proc.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** The rows of a table such as "udp" or "dev", split into fields. None if the system has no such table. */
export function netTable(name: string): string[][] {
  try {
    const lines = readFileSync(`/proc/thread-self/net/${name}`, 'latin1').trim().split('\n');
    return lines.slice(1).map((line) => line.trim().split(/\s+/));
  } catch {
    return [];
  }
}

function isOwnSocket(inode: string): boolean {
  return readdirSync('/proc/self/fd').some((descriptor) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`) === `socket:[${inode}]`;
    } catch {
      return false;
    }
  });
}

/** Packets dropped at our socket on a port; a raw socket's "port" is its protocol. Null if the system does not tell. */
export function socketDrops(table: string, port: number): number | null {
  const row = netTable(table).find(
    (fields) => Number.parseInt(fields[1].split(':')[1], 16) === port && isOwnSocket(fields[9]),
  );
  return row ? Number(row.at(-1)) : null;
}

/** Packets that a device dropped on their way out, which for a TUN device is on their way to us. */
export function deviceDrops(name: string): number | null {
  const row = netTable('dev').find(([label]) => label.startsWith(`${name}:`));
  return row ? Number(row.at(-5)) : null;
}

// What Linux tells of this thread's network namespace under /proc.
import { closeSync, openSync, readdirSync, readFile, readFileSync, readlinkSync } from 'node:fs';
import { promisify } from 'node:util';

const pathOf = (table: string): string => `/proc/thread-self/net/${table}`;

function rowsOf(text: string): string[][] {
  const lines = text.trim().split('\n');
  return lines.slice(1).map((line) => line.trim().split(/\s+/));
}

/** The rows of a table such as "udp" or "dev", split into fields. None if the system has no such table. */
export function netTable(name: string): string[][] {
  try {
    return rowsOf(readFileSync(pathOf(name), 'latin1'));
  } catch {
    return [];
  }
}

/** The same, read on another thread. The table is opened at once, so it is that of the caller's namespace. */
export async function netTableInBackground(name: string): Promise<string[][]> {
  try {
    const file = openSync(pathOf(name), 'r');
    return rowsOf(await promisify(readFile)(file, 'latin1').finally(() => closeSync(file)));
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

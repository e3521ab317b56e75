import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { EnvironmentError, InputError } from '../../../common/errors.js';
import { dgramFor } from './dgram-sockets.js';
import type { Failure } from './socket.js';

const FAULTS: Record<string, string> = {
  EADDRINUSE: 'the port is in use; stop the program that has it, or choose another',
  EADDRNOTAVAIL: 'this host has no such address; use one of its own, such as 127.0.0.1',
  EACCES: 'permission denied; a port below 1024 needs the capability CAP_NET_BIND_SERVICE, and broadcast is not sent',
  EAFNOSUPPORT: 'this host has no IPv6; use an IPv4 address',
  ENETUNREACH: 'there is no route to it; check the address, and that the device is up',
};

export function socketError(error: unknown, end: string): EnvironmentError {
  const { code = '', message } = error as Failure;
  return new EnvironmentError(`cannot open ${end}: ${FAULTS[code] ?? message}`);
}

export function endName(kind: 'udp' | 'tcp', address: string, port: number): string {
  return `${kind}:${address.includes(':') ? `[${address}]` : address}:${port}`;
}

/** A host's address; IPv4 if it has both, since that is where most programs listen. */
export async function resolveHost(host: string): Promise<string> {
  if (isIP(host)) return host;
  const found = await lookup(host, { all: true }).catch(() => []);
  const best = found.find(({ family }) => family === 4) ?? found.at(0);
  if (!best) throw new InputError(`cannot find the host "${host}"; check the name, or give an address`);
  return best.address;
}

/** The address that this host sends from to reach `address`. Finding out sends nothing. */
export async function sourceFor(address: string, end: string): Promise<string> {
  const socket = dgramFor(address);
  try {
    await new Promise<void>((resolve, reject) => {
      socket.on('error', reject).on('connect', resolve).connect(9, address);
    });
    return socket.address().address;
  } catch (error) {
    throw socketError(error, end);
  } finally {
    socket.close();
  }
}

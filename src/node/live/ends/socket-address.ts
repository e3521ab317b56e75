// struct sockaddr_in and struct sockaddr_in6, as in ip(7) and ipv6(7).
import { networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';
import type { Sender } from '../packet.js';
import { addressBytes } from './ip.js';

export const AF_INET = 2;
export const AF_INET6 = 10;
export const SOCKET_ADDRESS_BYTES = 28;

const PORT_AT = 2;
const IP4_AT = 4;
const IP6_AT = 8;
const SCOPE_AT = 24;
const MOST_REMEMBERED = 8192;

// Converting an address costs more than the system call that carries it.
const decoded = new Map<string, Sender>();
const encoded = new WeakMap<Sender, Buffer>();

export function encodeAddress(sender: Sender): Buffer {
  const known = encoded.get(sender);
  if (known) return known;
  const struct = Buffer.alloc(SOCKET_ADDRESS_BYTES);
  const bytes = addressBytes(sender.address);
  const zone = sender.address.split('%').at(1);
  struct.writeUInt16LE(bytes.length === 4 ? AF_INET : AF_INET6);
  struct.writeUInt16BE(sender.port, PORT_AT);
  struct.set(bytes, bytes.length === 4 ? IP4_AT : IP6_AT);
  if (zone) struct.writeUInt32LE(scopeOf(zone), SCOPE_AT);
  encoded.set(sender, struct);
  return struct;
}

export function decodeAddress(struct: Buffer): Sender {
  const isIp4 = struct[0] === AF_INET;
  const key = struct.toString('latin1', 0, isIp4 ? IP4_AT + 4 : SOCKET_ADDRESS_BYTES);
  const known = decoded.get(key);
  if (known) return known;
  const address = isIp4 ? struct.subarray(IP4_AT, IP4_AT + 4).join('.') : ip6Text(struct);
  const sender = { address, port: struct.readUInt16BE(PORT_AT) };
  if (decoded.size >= MOST_REMEMBERED) decoded.clear();
  decoded.set(key, sender);
  return sender;
}

function ip6Text(struct: Buffer): string {
  const address = ipaddr.fromByteArray([...struct.subarray(IP6_AT, SCOPE_AT)]).toString();
  const scope = struct.readUInt32LE(SCOPE_AT);
  return scope ? `${address}%${zoneOf(scope)}` : address;
}

/** A link-local address names its device in text, as in fe80::1%eth0, and numbers it in the struct. */
function scopeOf(zone: string): number {
  return networkInterfaces()[zone]?.find(({ scopeid }) => scopeid)?.scopeid ?? Number(zone) >>> 0;
}

function zoneOf(scope: number): string {
  const devices = Object.entries(networkInterfaces());
  return devices.find(([, addresses]) => addresses?.some(({ scopeid }) => scopeid === scope))?.[0] ?? `${scope}`;
}

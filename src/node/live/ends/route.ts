// The ends as users write them, and which can be joined.
import { isIP } from 'node:net';
import { at, InputError } from '../../../common/errors.js';
import { parseProtocol } from '../../../input/flows/match-syntax.js';

export interface SocketAddress {
  readonly kind: 'udp' | 'tcp';
  readonly host: string;
  readonly port: number;
}

interface TunDevice {
  readonly kind: 'tun';
  readonly device: string;
}

export type From =
  | SocketAddress
  | TunDevice
  | { readonly kind: 'raw'; readonly name: string; readonly protocols: readonly number[] }
  | { readonly kind: 'capture'; readonly path: string };

export type To =
  SocketAddress | TunDevice | { readonly kind: 'raw'; readonly address: string } | { readonly kind: 'none' };

export interface Route {
  readonly from: From;
  readonly to: To;
}

export function parseRoute(fromText: string, toText: string): Route {
  const from = at('--from', () => parseFrom(fromText));
  const to = at('--to', () => parseTo(toText));
  if (from.kind === 'tcp' && to.kind !== 'tcp' && to.kind !== 'none') {
    throw new InputError('--to: the connections of a tcp: end must go on as connections; write tcp:HOST:PORT or none');
  }
  if (to.kind === 'tcp' && from.kind !== 'tcp') {
    throw new InputError('--to: a tcp: end connects once for each client, so it needs --from tcp:HOST:PORT');
  }
  if (to.kind !== 'tun') return { from, to };
  if (from.kind !== 'tun') {
    throw new InputError(
      '--to: a TUN device would send these packets on to the addresses inside them, so it takes only those of ' +
        '--from tun:NAME; name their destination with --to raw:ADDRESS or --to udp:HOST:PORT',
    );
  }
  if (from.device === to.device) throw new InputError('--to: the two ends need a TUN device each; name another');
  return { from, to };
}

function split(text: string): [kind: string, rest: string] {
  const [, kind = '', rest = text] = /^([a-z]{2,5}\d?):(.*)$/is.exec(text) ?? [];
  return [kind.toLowerCase(), rest];
}

function parseFrom(text: string): From {
  const [kind, rest] = split(text);
  if (kind === 'udp' || kind === 'tcp') return parseSocket(kind, rest, 0);
  if (kind === 'tun') return parseTun(rest);
  if (kind === 'raw') return { kind, name: `raw:${rest}`, protocols: parseRawProtocol(rest) };
  if (kind === '' && text !== 'none') return { kind: 'capture', path: text };
  throw new InputError(
    `packets cannot come from "${text}"; write udp:HOST:PORT, tcp:HOST:PORT, tun:NAME, raw:PROTO or a capture file`,
  );
}

function parseTo(text: string): To {
  const [kind, rest] = split(text);
  if (kind === 'udp' || kind === 'tcp') return parseSocket(kind, rest, 1);
  if (kind === 'tun') return parseTun(rest);
  if (kind === 'raw') return { kind, address: parseRawAddress(rest) };
  if (text.toLowerCase() === 'none') return { kind: 'none' };
  throw new InputError(
    `packets cannot go to "${text}"; write udp:HOST:PORT, tcp:HOST:PORT, tun:NAME, raw:ADDRESS or none (--write saves them in a file)`,
  );
}

function parseSocket(kind: SocketAddress['kind'], text: string, leastPort: number): SocketAddress {
  const [, bracketed, bare, digits] = /^(?:\[(.+)\]|([^[\]]+)):(\d+)$/.exec(text) ?? [];
  const port = Number(digits);
  if (port >= leastPort && port <= 65535) return { kind, host: bracketed ?? bare, port };
  throw new InputError(
    `"${kind}:${text}" needs a host and a port from ${leastPort} to 65535; write it like ${kind}:127.0.0.1:9000 or ${kind}:[::1]:9000`,
  );
}

function parseTun(device: string): TunDevice {
  if (/^[\w.-]{1,15}$/.test(device) && !/^\.\.?$/.test(device)) return { kind: 'tun', device };
  throw new InputError(`"${device}" cannot name a device; use up to 15 letters and digits, like tun:fair0`);
}

function parseRawProtocol(text: string): number[] {
  const example = 'write it like raw:udp, raw:icmp or raw:47';
  if (text === '' || isIP(text)) throw new InputError(`"raw:${text}" must name an IP protocol; ${example}`);
  const protocols = parseProtocol(text);
  if (protocols.every((protocol) => protocol > 0 && protocol < 255)) return protocols;
  throw new InputError(`a raw socket cannot receive protocol ${text}; ${example}`);
}

function parseRawAddress(text: string): string {
  const address = text.replace(/^\[(.*)\]$/, '$1');
  if (isIP(address) && !address.includes('%')) return address;
  throw new InputError(`"raw:${text}" must name an IP address; write it like raw:127.0.0.1 or raw:::1`);
}

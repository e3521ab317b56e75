// What a capture tells of the names of its hosts. Nothing is looked up anywhere else.

import { formatAddress } from '../flows/addresses.js';
import type { Headers } from '../flows/headers.js';
import { DNS_PORT, Protocol, Tcp, UDP_HEADER_BYTES } from '../flows/protocols.js';
import { type End, parseFlowName } from './flow-name.js';
import { dnsAnswer, serverName } from './messages.js';

/** Bounds the time and the memory that a capture of little else can take. */
const MOST_NOTED = 50_000;

/** All that most packets pay. TLS has its well-known ports from 443 to 995. */
export function mayNameHost({ sourcePort, destinationPort: port }: Headers): boolean {
  return sourcePort === DNS_PORT || (port - 443) >>> 0 <= 995 - 443 || port === 8443;
}

function connection(client: Omit<End, 'text'>, server: Omit<End, 'text'>): string {
  return `${client.address} ${client.port} ${server.address} ${server.port}`;
}

/** What two names of one address have in common, such as "*.example.com"; or null. */
function common(a: string, b: string): string | null {
  const [first, second] = [a, b].map((name) => name.split('.').reverse());
  const differs = first.findIndex((label, index) => label !== second[index]);
  const shared = differs < 0 ? first : first.slice(0, differs);
  return a === b ? a : shared.length >= 2 ? ['*', ...shared.reverse()].join('.') : null;
}

export class HostNames {
  /** Null for an address that serves unrelated names. */
  private readonly byAddress = new Map<string, string | null>();
  private readonly byConnection = new Map<string, string>();
  private answers = 0;

  /** Looks into a packet that `mayNameHost`, whose captured bytes stop at `end`. */
  read(view: DataView, end: number, headers: Headers): void {
    const { protocol, transportOffset: at } = headers;
    if (at < 0) return;
    if (protocol === Protocol.tcp) {
      if (at + Tcp.LeastBytes >= end || this.byConnection.size >= MOST_NOTED) return;
      const payload = at + 4 * (view.getUint8(at + Tcp.Offset) >> 4);
      // Over TCP, a DNS message comes after its length.
      if (headers.sourcePort === DNS_PORT) this.readAnswer(view, payload + 2, end);
      else this.noteServer(serverName(view, payload, end), headers);
    } else if (protocol === Protocol.udp && headers.sourcePort === DNS_PORT) {
      this.readAnswer(view, at + UDP_HEADER_BYTES, end);
    }
  }

  /** For each of these flows that has a known host: the host at each address in its name. */
  of(flows: readonly { readonly name: string }[]): { name: string; hosts: (string | null)[] }[] {
    if (this.byAddress.size === 0) return [];
    return [...new Set(flows.map(({ name }) => name))].flatMap((name) => {
      const { protocol, ends = [] } = parseFlowName(name) ?? {};
      const hosts = ends.map((end, index) => {
        const asked = protocol === 'tcp' ? this.byConnection.get(connection(ends[1 - index], end)) : undefined;
        return asked ?? this.byAddress.get(end.address) ?? null;
      });
      return hosts.some(Boolean) ? { name, hosts } : [];
    });
  }

  private readAnswer(view: DataView, start: number, end: number): void {
    if (this.answers++ >= MOST_NOTED) return;
    const [name, addresses] = dnsAnswer(view, start, end) ?? ['', []];
    for (const words of addresses) this.noteAddress(formatAddress(words), name);
  }

  private noteServer(name: string | undefined, headers: Headers): void {
    if (!name) return;
    const addressOf = (first: number, tail: number): string =>
      formatAddress(headers.version === 6 ? [first, ...headers.tails.subarray(tail, tail + 3)] : [first]);
    const server = { address: addressOf(headers.destination, 3), port: headers.destinationPort };
    this.byConnection.set(
      connection({ address: addressOf(headers.source, 0), port: headers.sourcePort }, server),
      name,
    );
    this.noteAddress(server.address, name);
  }

  private noteAddress(address: string, name: string): void {
    const known = this.byAddress.get(address);
    if (known) this.byAddress.set(address, common(known, name));
    else if (known === undefined && this.byAddress.size < MOST_NOTED) this.byAddress.set(address, name);
  }
}

import { TUPLE_SHIFT } from '../../engine/link/arrivals.js';
import { formatAddress } from './addresses.js';
import type { FlowBy } from './flow-by.js';
import { FlowTable, mix, VERSION_MASK } from './flow-table.js';
import type { Headers } from './headers.js';
import { protocolName } from './protocols.js';

/** A key's kind is an IP version, with the protocol above it in a 5-tuple, or one of these. */
const NON_IP = 0;
const ONE_FIELD = 1;
const WITH_PORTS = 1 << 3;
const PROTOCOL_SHIFT = 4;

/** The kind of a packet's 5-tuple, in the low 13 bits. */
export function tupleKind({ version, protocol, sourcePort }: Headers): number {
  return version | (sourcePort < 0 ? 0 : WITH_PORTS) | ((protocol + 1) << PROTOCOL_SHIFT);
}

export function tuplePorts({ sourcePort, destinationPort }: Headers): number {
  return (sourcePort << 16) | (destinationPort & 0xffff);
}

/** A hash of a packet's 5-tuple, in its place among the packet's traits. It is the same in every run. */
export function tupleTrait(headers: Headers): number {
  const { version, source, destination, tails } = headers;
  let hash = mix(1, tupleKind(headers));
  if (version !== 0) hash = mix(mix(mix(hash, source), destination), tuplePorts(headers));
  if (version === 6) for (const word of tails) hash = mix(hash, word);
  return hash << TUPLE_SHIFT || 1 << TUPLE_SHIFT;
}

/** Numbers and names the flows that one choice of fields tells apart. */
export class FlowKeys {
  private readonly table = new FlowTable();
  private readonly oneTail = new Int32Array(6);

  constructor(private readonly flowBy: FlowBy) {}

  of(headers: Headers): number {
    if (this.flowBy !== '5tuple' || headers.version === 0) return this.ofFewerFields(headers);
    const { source, destination, tails } = headers;
    return this.table.intern(tupleKind(headers), tuplePorts(headers), source, destination, tails);
  }

  forget(id: number): void {
    this.table.remove(id);
  }

  /** The name of a packet's flow, of which nothing is kept. */
  nameOf(headers: Headers): string {
    const id = this.of(headers);
    const name = this.name(id);
    this.forget(id);
    return name;
  }

  /** Makes `headers` those of the 5-tuple with this number. */
  describe(id: number, headers: Headers): void {
    const { kind, detail, source, destination } = this.table.key(id);
    headers.clear();
    if (kind === NON_IP) return;
    headers.setAddresses(source, destination);
    headers.protocol = (kind >> PROTOCOL_SHIFT) - 1;
    if (kind & WITH_PORTS) [headers.sourcePort, headers.destinationPort] = [detail >>> 16, detail & 0xffff];
  }

  name(id: number): string {
    const { kind, detail, source, destination } = this.table.key(id);
    if (kind === NON_IP) return 'non-ip';
    switch (this.flowBy) {
      case 'src':
      case 'dst':
        return formatAddress(source);
      case 'hosts':
        return `${formatAddress(source)} > ${formatAddress(destination)}`;
      case 'dport':
        return detail < 0 ? 'no-port' : `port ${detail}`;
      case 'dscp':
        return `dscp ${detail}`;
      case 'vlan':
        return detail < 0 ? 'untagged' : `vlan ${detail}`;
      default: {
        const protocol = (kind >> PROTOCOL_SHIFT) - 1;
        const ends = `${endName(kind, source, detail >>> 16)} > ${endName(kind, destination, detail & 0xffff)}`;
        return `${protocol < 0 ? 'ip' : protocolName(protocol)} ${ends}`;
      }
    }
  }

  private ofFewerFields(headers: Headers): number {
    const { version, source, destination, tails } = headers;
    if (version === 0) return this.table.intern(NON_IP, 0, 0, 0, tails);
    switch (this.flowBy) {
      case 'src':
        return this.ofAddress(headers, source, 0);
      case 'dst':
        return this.ofAddress(headers, destination, 3);
      case 'dport':
        return this.table.intern(ONE_FIELD, headers.destinationPort, 0, 0, tails);
      case 'dscp':
        return this.table.intern(ONE_FIELD, headers.dscp, 0, 0, tails);
      case 'vlan':
        return this.table.intern(ONE_FIELD, headers.vlan, 0, 0, tails);
      default:
        return this.table.intern(version, 0, source, destination, tails);
    }
  }

  private ofAddress({ version, tails }: Headers, firstWord: number, tailAt: number): number {
    if (version === 6) for (let i = 0; i < 3; i++) this.oneTail[i] = tails[tailAt + i];
    return this.table.intern(version, 0, firstWord, 0, this.oneTail);
  }
}

function endName(kind: number, words: number[], port: number): string {
  const address = formatAddress(words);
  if ((kind & WITH_PORTS) === 0) return address;
  return (kind & VERSION_MASK) === 6 ? `[${address}]:${port}` : `${address}:${port}`;
}

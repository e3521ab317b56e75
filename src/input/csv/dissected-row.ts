// Reads the header fields of a packet from the columns that Wireshark or tshark made of it.
import { InputError } from '../../common/errors.js';
import { parseAddress } from '../flows/addresses.js';
import { Headers, isExtension } from '../flows/headers.js';
import { parseDscp, parseEcn, parseRange, parseTcpFlags } from '../flows/match-syntax.js';
import { hasPorts, PROTOCOL_NUMBERS, Protocol, TcpFlag } from '../flows/protocols.js';
import type { Column } from './header.js';
import type { Row } from './named-flows.js';

/** Wireshark's Protocol column names the highest layer. These are the common ones that show what lies under them. */
const CARRIERS: [names: RegExp, protocol: number][] = [
  [/^(tls|ssl|http(?!3)|ssh|ftp|smtp|imap|pop|smb2|telnet|bgp|websocket|ocsp|mqtt|mysql|pgsql)/, Protocol.tcp],
  [/^(g?quic|http3|m?dns|llmnr|nbns|ssdp|dhcp|ntp|rtc?p|stun|dtls|snmp|tftp|syslog|wireguard)/, Protocol.udp],
  [/^igmp/, Protocol.igmp],
];
/** The columns that tshark fills only for one protocol. UDP comes first, since it is what tunnels carry TCP in. */
const OWN_PORTS: [protocol: number, source: Column, destination: Column][] = [
  [Protocol.udp, 'udpSourcePort', 'udpDestinationPort'],
  [Protocol.tcp, 'tcpSourcePort', 'tcpDestinationPort'],
];
/** As in "50000 → 443" or "50000 > https(443)", whatever a code page has made of the arrow. */
const PORTS_IN_INFO = /(?:^|\] )(?:[\w-]+\()?(\d{1,5})\)?\s*(?:>|\P{ASCII}{1,3}|\\u2192)\s*(?:[\w-]+\()?(\d{1,5})\b/u;
const FLAGS_IN_INFO = /\[((?:FIN|SYN|RST|PSH|ACK|URG|EC[EN]|CWR)\b[A-Z, ]*)\]/;
const HOST_NAME = /^[a-z\d-]+(\.[a-z\d-]+)*\.[a-z]{2,}$|^localhost$/i;
const MOST_CACHED_ADDRESSES = 100_000;

/** Of the several values that tshark lists for a tunnel, the first is outermost. */
const outermost = (text: string): string => text.split(',', 1)[0];
const numberIn = (text: string, most: number): number => (text ? parseRange(outermost(text), most)[0] : -1);

function protocolOf(row: Row): number {
  // IPv6 names its first extension header in the place of the protocol.
  const next = numberIn(row('nextHeader'), 255);
  const name = outermost(row('protocol')).toLowerCase();
  if (/^\d+$/.test(name)) return parseRange(name, 255)[0];
  if (next >= 0 && !isExtension(next)) return next;
  // A fragment is shown as IPv4 or IPv6, whatever it carries.
  const named = name === 'ipv6' ? undefined : PROTOCOL_NUMBERS.get(name);
  return (
    named ??
    OWN_PORTS.find(([, source, destination]) => row(source) || row(destination))?.[0] ??
    CARRIERS.find(([names]) => names.test(name))?.[1] ??
    -1
  );
}

/** From a number, from the letters of tcp.flags.str, from names, or else from the Info column. -1 if none shows them. */
function tcpFlagsOf(row: Row): number {
  const text = row('tcpFlags');
  if (/^\d/.test(text)) return numberIn(text, 0xffff) & 0xff;
  if (/^\P{ASCII}/u.test(text)) {
    const letters = [...'FSRPAUEC'];
    return letters.reduce((flags, letter, bit) => (outermost(text).includes(letter) ? flags | (1 << bit) : flags), 0);
  }
  if (text) return parseTcpFlags(text)[0].set;
  const names = FLAGS_IN_INFO.exec(row('info'))?.[1].replace('ECN', 'ECE').toLowerCase();
  if (!names) return -1;
  return Object.entries(TcpFlag).reduce((flags, [name, flag]) => (names.includes(name) ? flags | flag : flags), 0);
}

export class DissectedRow {
  /** Those of the last row. A field that it does not show is -1. */
  readonly headers = new Headers();
  private readonly addresses = new Map<string, number[] | undefined>();

  /** ECN and TCP flags are read only if `wanted`, so that a column which no rule needs may hold anything. */
  constructor(private readonly wanted: { ecn: boolean; tcpFlags: boolean }) {}

  read(row: Row): Headers {
    const { headers, wanted } = this;
    const [source, destination] = [this.address(row('source')), this.address(row('destination'))];
    headers.clear();
    headers.vlan = numberIn(row('vlan'), 4095);
    if (!source || !destination || source.length !== destination.length) return headers;
    headers.setAddresses(source, destination);
    headers.protocol = protocolOf(row);
    const trafficClass = numberIn(row('trafficClass'), 255);
    if (trafficClass >= 0) [headers.dscp, headers.ecn] = [trafficClass >> 2, trafficClass & 3];
    if (row('dscp')) headers.dscp = parseDscp(outermost(row('dscp')).replace(/^default$/i, '0'))[0];
    if (wanted.ecn && row('ecn')) headers.ecn = parseEcn(outermost(row('ecn')))[0];
    if (wanted.tcpFlags && (headers.protocol < 0 || headers.protocol === Protocol.tcp)) {
      headers.tcpFlags = tcpFlagsOf(row);
    }
    if (headers.protocol < 0 || hasPorts(headers.protocol)) this.readPorts(row);
    return headers;
  }

  /** Undefined for a link-layer address. */
  address(text: string): number[] | undefined {
    if (this.addresses.has(text)) return this.addresses.get(text);
    if (HOST_NAME.test(text)) {
      throw new InputError(`"${text}" is a name, not an address; export again with network name resolution off`);
    }
    if (this.addresses.size === MOST_CACHED_ADDRESSES) this.addresses.clear();
    // An EUI-64 link address has the form of an IPv6 address.
    const words = /^([\da-f]{2}:){7}[\da-f]{2}$/.test(text) ? undefined : parseAddress(outermost(text));
    this.addresses.set(text, words);
    return words;
  }

  private readPorts(row: Row): void {
    const { headers } = this;
    const [, source, destination] = OWN_PORTS.find(([protocol]) => protocol === headers.protocol) ?? OWN_PORTS[0];
    const inColumns = [row('sourcePort') || row(source), row('destinationPort') || row(destination)];
    const ports = inColumns.every(Boolean) ? inColumns : PORTS_IN_INFO.exec(row('info'))?.slice(1);
    if (ports) [headers.sourcePort, headers.destinationPort] = ports.map((port) => numberIn(port, 65535));
  }
}

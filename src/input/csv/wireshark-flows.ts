import { InputError, type Warn } from '../../common/errors.js';
import { counted } from '../../common/format.js';
import { parseAddress } from '../flows/addresses.js';
import { Classifier } from '../flows/classifier.js';
import { Headers } from '../flows/headers.js';
import { parseDscp, parseRange } from '../flows/match-syntax.js';
import { hasPorts, PROTOCOL_NUMBERS, Protocol } from '../flows/protocols.js';
import type { ScanOptions } from '../trace/trace.js';
import type { CsvHeader } from './header.js';
import type { Row, RowFlows } from './named-flows.js';

/** Wireshark's Protocol column names the highest layer. These are the common ones that show what lies under them. */
const CARRIERS: [names: RegExp, protocol: number][] = [
  [/^(tls|ssl|http(?!3)|ssh|ftp|smtp|imap|pop|smb2|telnet|bgp|websocket|ocsp|mqtt|mysql|pgsql)/, Protocol.tcp],
  [/^(g?quic|http3|m?dns|llmnr|nbns|ssdp|dhcp|ntp|rtc?p|stun|dtls|snmp|tftp|syslog|wireguard)/, Protocol.udp],
  [/^igmp/, Protocol.igmp],
];
/** As in "50000 → 443" or "50000 > https(443)", whatever a code page has made of the arrow. */
const PORTS_IN_INFO = /(?:^|\] )(?:[\w-]+\()?(\d{1,5})\)?\s*(?:>|\P{ASCII}{1,3}|\\u2192)\s*(?:[\w-]+\()?(\d{1,5})\b/u;
const HOST_NAME = /^[a-z\d-]+(\.[a-z\d-]+)*\.[a-z]{2,}$|^localhost$/i;
const MOST_CACHED_ADDRESSES = 100_000;

function protocolOf(text: string): number {
  const name = text.toLowerCase();
  if (/^\d+$/.test(name)) return parseRange(name, 255)[0];
  // A fragment is shown as IPv4 or IPv6, whatever it carries.
  if (name === 'ipv6') return -1;
  return PROTOCOL_NUMBERS.get(name) ?? CARRIERS.find(([names]) => names.test(name))?.[1] ?? -1;
}

const numberIn = (text: string, most: number): number => (text ? parseRange(text, most)[0] : -1);

/** Flows from the columns of Wireshark's "Export Packet Dissections". */
export class DissectedFlows implements RowFlows {
  private readonly classifier: Classifier;
  private readonly headers = new Headers();
  private readonly addresses = new Map<string, number[] | undefined>();
  private readonly needsPorts: boolean;
  private readonly needsProtocol: boolean;
  /** The first source that is neither an IP address nor one of a link. */
  private strangeSource: string | undefined;
  private portless = 0;
  private unknownProtocols = 0;

  constructor(options: ScanOptions, { columns }: CsvHeader) {
    const { rules, flowBy } = options;
    for (const field of ['dscp', 'vlan'] as const) {
      if (columns[field] || (flowBy !== field && !rules.some((rule) => rule[field]))) continue;
      throw new InputError(
        `flows are told apart by ${field}, but no column has that title; add one, or use the capture`,
      );
    }
    this.classifier = new Classifier(options);
    this.needsProtocol = flowBy === '5tuple' || rules.some((rule) => rule.proto);
    this.needsPorts = flowBy === '5tuple' || flowBy === 'dport' || rules.some((rule) => rule.sport || rule.dport);
  }

  keyOf(row: Row): number {
    const { headers } = this;
    const [source, destination] = [this.address(row('source')), this.address(row('destination'))];
    if (!source && /^[^:]+$/.test(row('source'))) this.strangeSource ??= row('source');
    headers.clear();
    headers.vlan = numberIn(row('vlan').split(',')[0], 4095);
    if (source && destination && source.length === destination.length) {
      headers.version = source.length === 1 ? 4 : 6;
      [headers.source, headers.destination] = [source[0], destination[0]];
      if (headers.version === 6) headers.tails.set([...source.slice(1), ...destination.slice(1)]);
      headers.protocol = protocolOf(row('protocol').split(',')[0]);
      headers.dscp = row('dscp') ? parseDscp(row('dscp').replace(/^default$/i, '0'))[0] : 0;
      if (headers.protocol < 0) this.unknownProtocols++;
      if (headers.protocol < 0 || hasPorts(headers.protocol)) this.readPorts(row);
    }
    return this.classifier.keyOf(headers);
  }

  name(key: number): string {
    return this.classifier.name(key);
  }

  report(warn: Warn): void {
    if (this.strangeSource !== undefined) {
      warn(
        `the source "${this.strangeSource}" is no IP address, so rows like it are non-ip; export with name ` +
          'resolution off, or title the column that names the flows "flow"',
      );
    }
    if (this.unknownProtocols > 0 && this.needsProtocol) {
      warn(
        `the IP protocol is not shown in ${counted(this.unknownProtocols, 'row')}, so these count as plain ip, and match no proto rule; ` +
          'export with a column of the field ip.proto, titled ip.proto',
      );
    }
    if (this.portless === 0 || !this.needsPorts) return;
    warn(
      `no ports are shown in ${counted(this.portless, 'row')}, so these go by their addresses alone; ` +
        'export with Source Port and Destination Port columns, or use --flow-by hosts',
    );
  }

  private readPorts(row: Row): void {
    const inColumns = [row('sourcePort'), row('destinationPort')];
    const ports = inColumns.every(Boolean) ? inColumns : PORTS_IN_INFO.exec(row('info'))?.slice(1);
    if (ports) [this.headers.sourcePort, this.headers.destinationPort] = ports.map((port) => numberIn(port, 65535));
    else this.portless++;
  }

  /** Undefined for a link-layer address. Of the several that tshark lists for a tunnel, the first is outermost. */
  private address(text: string): number[] | undefined {
    if (this.addresses.has(text)) return this.addresses.get(text);
    if (HOST_NAME.test(text)) {
      throw new InputError(`"${text}" is a name, not an address; export again with network name resolution off`);
    }
    if (this.addresses.size === MOST_CACHED_ADDRESSES) this.addresses.clear();
    // An EUI-64 link address has the form of an IPv6 address.
    const words = /^([\da-f]{2}:){7}[\da-f]{2}$/.test(text) ? undefined : parseAddress(text.split(',')[0]);
    this.addresses.set(text, words);
    return words;
  }
}

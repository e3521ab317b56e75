import { InputError, type Warn } from '../../common/errors.js';
import { counted } from '../../common/format.js';
import { Classifier } from '../flows/classifier.js';
import type { Headers } from '../flows/headers.js';
import { usesField } from '../flows/match.js';
import { hasPorts, Protocol } from '../flows/protocols.js';
import type { ScanOptions } from '../trace/trace.js';
import { DissectedRow } from './dissected-row.js';
import type { Column, CsvHeader } from './header.js';
import type { Row, RowFlows } from './named-flows.js';

/** The fields that an export has only on request: the columns that can give each, and what tshark calls them. */
const OPTIONAL_FIELDS = {
  dscp: { columns: ['dscp', 'trafficClass'], tshark: 'ip.dsfield.dscp and ipv6.tclass.dscp' },
  ecn: { columns: ['ecn', 'trafficClass'], tshark: 'ip.dsfield.ecn and ipv6.tclass.ecn' },
  vlan: { columns: ['vlan'], tshark: 'vlan.id' },
  tcpFlags: { columns: ['tcpFlags', 'info'], tshark: 'tcp.flags' },
} satisfies Record<string, { columns: Column[]; tshark: string }>;

type OptionalField = keyof typeof OPTIONAL_FIELDS;

const ADDRESS_FIELDS = ['ip.src', 'ip.dst', 'ipv6.src', 'ipv6.dst'];
const PORT_FIELDS = ['tcp.srcport', 'tcp.dstport', 'udp.srcport', 'udp.dstport'];
/** What the Protocol column calls the common packets that have no IP addresses. */
const LINK_PROTOCOLS = /^(r?arp|[rm]?stp|lldp|cdp|dtp|lacp|eapol|loop|llc)$/i;

/** Those of some tshark fields that a header lacks, if it has any of the others. */
function missingFields(titles: string[], fields: string[]): string[] {
  const missing = fields.filter((field) => !titles.some((title) => title.toLowerCase().startsWith(field)));
  return missing.length < fields.length ? missing : [];
}

const asOptions = (fields: string[]): string => fields.map((field) => `-e ${field}`).join(' ');

/** Flows from the columns of Wireshark's "Export Packet Dissections", or of tshark's fields. */
export class DissectedFlows implements RowFlows {
  readonly classifier: Classifier;
  private readonly reader: DissectedRow;
  private readonly titles: string[];
  private readonly needed: OptionalField[];
  private readonly needsPorts: boolean;
  private readonly needsProtocol: boolean;
  /** The first source that is neither an IP address nor one of a link. */
  private strangeSource: string | undefined;
  /** How many rows do not show each thing, though their packets may have it. */
  private readonly lacking = { addresses: 0, protocol: 0, ports: 0, dscp: 0, ecn: 0, vlan: 0, tcpFlags: 0 };

  constructor(options: ScanOptions, { columns, titles }: CsvHeader) {
    const { rules, flowBy } = options;
    const optional = Object.keys(OPTIONAL_FIELDS) as OptionalField[];
    this.needed = optional.filter((field) => flowBy === field || usesField(rules, field));
    const absent = this.needed.find((field) => !OPTIONAL_FIELDS[field].columns.some((column) => columns[column]));
    if (absent) {
      throw new InputError(
        `flows are told apart by ${absent}, but no column has that title; add one, such as tshark's ` +
          `${OPTIONAL_FIELDS[absent].tshark}, or use the capture`,
      );
    }
    this.titles = titles;
    this.classifier = new Classifier(options);
    this.reader = new DissectedRow({ ecn: usesField(rules, 'ecn'), tcpFlags: usesField(rules, 'tcpFlags') });
    this.needsProtocol = flowBy === '5tuple' || usesField(rules, 'proto');
    this.needsPorts = flowBy === '5tuple' || flowBy === 'dport' || usesField(rules, 'sport', 'dport', 'port');
  }

  keyOf(row: Row, bytes: number): number {
    const headers = this.reader.read(row);
    headers.wireBytes = bytes;
    if (headers.version === 0) this.noteNonIp(row);
    else this.noteGaps(headers);
    return this.classifier.keyOf(headers);
  }

  name(key: number): string {
    return this.classifier.name(key);
  }

  report(warn: Warn): void {
    const { lacking, titles } = this;
    const rows = (count: number): string => counted(count, 'row');
    if (this.strangeSource !== undefined) {
      warn(
        `the source "${this.strangeSource}" is no IP address, so rows like it are non-ip; export with name ` +
          'resolution off, or title the column that names the flows "flow"',
      );
    }
    const addressFields = missingFields(titles, ADDRESS_FIELDS);
    if (lacking.addresses > 0 && addressFields.length > 0) {
      warn(
        `an address is missing in ${rows(lacking.addresses)}, so these count as non-ip, though they may be ` +
          `${addressFields[0].startsWith('ipv6') ? 'IPv6' : 'IPv4'}; export with ${asOptions(addressFields)} as well`,
      );
    }
    if (lacking.protocol > 0 && this.needsProtocol) {
      warn(
        `the IP protocol is not shown in ${rows(lacking.protocol)}, so these count as plain ip, and match no proto rule; ` +
          'export with columns of the fields ip.proto and ipv6.nxt, under those titles',
      );
    }
    if (lacking.ports > 0 && this.needsPorts) {
      const portFields = missingFields(titles, PORT_FIELDS);
      const cure =
        portFields.length > 0
          ? `${asOptions(portFields)} as well`
          : `Source Port and Destination Port columns (${PORT_FIELDS.join(', ')})`;
      warn(
        `no ports are shown in ${rows(lacking.ports)}, so these go by their addresses alone; ` +
          `export with ${cure}, or use --flow-by hosts`,
      );
    }
    for (const field of this.needed.filter((each) => lacking[each] > 0)) {
      warn(
        `${field} is not shown in ${rows(lacking[field])}, so these ${field === 'dscp' ? 'count as 0' : 'match no value of it'}; ` +
          `export with ${OPTIONAL_FIELDS[field].tshark}`,
      );
    }
  }

  private noteNonIp(row: Row): void {
    const source = row('source');
    if (/^[^:]+$/.test(source) && !this.reader.address(source)) this.strangeSource ??= source;
    if (!(source && row('destination')) && !LINK_PROTOCOLS.test(row('protocol'))) this.lacking.addresses++;
  }

  private noteGaps(headers: Headers): void {
    const { lacking } = this;
    const { protocol } = headers;
    if (protocol < 0) lacking.protocol++;
    if ((protocol < 0 || hasPorts(protocol)) && headers.sourcePort < 0) lacking.ports++;
    if ((protocol < 0 || protocol === Protocol.tcp) && headers.tcpFlags < 0) lacking.tcpFlags++;
    if (headers.ecn < 0) lacking.ecn++;
    if (headers.dscp < 0) lacking.dscp++;
    headers.dscp = Math.max(0, headers.dscp);
  }
}

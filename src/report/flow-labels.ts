// Flows as people know them: by service and host, in place of port and address.

import { parseFlowName } from '../input/names/flow-name.js';
import type { Result } from '../run/result.js';
import { declaredNames } from './ways.js';

/** IANA's ports, under the names that people use. */
const ON_BOTH = { 53: 'dns', 3389: 'rdp', 3478: 'stun', 1194: 'openvpn', 2049: 'nfs', 5060: 'sip' };
const SERVICES: Record<string, Record<number, string>> = {
  tcp: {
    ...ON_BOTH,
    ...{ 20: 'ftp-data', 21: 'ftp', 22: 'ssh', 23: 'telnet', 25: 'smtp', 80: 'http', 110: 'pop3', 143: 'imap' },
    ...{ 179: 'bgp', 389: 'ldap', 443: 'https', 445: 'smb', 465: 'smtps', 554: 'rtsp', 587: 'submission' },
    ...{ 636: 'ldaps', 853: 'dns-tls', 873: 'rsync', 993: 'imaps', 995: 'pop3s', 1883: 'mqtt', 3306: 'mysql' },
    ...{ 5061: 'sips', 5222: 'xmpp', 5432: 'postgresql', 5900: 'vnc', 8080: 'http-alt' },
  },
  udp: {
    ...ON_BOTH,
    ...{ 67: 'dhcp', 69: 'tftp', 123: 'ntp', 137: 'netbios', 161: 'snmp', 443: 'quic', 500: 'ike', 514: 'syslog' },
    ...{ 547: 'dhcpv6', 1900: 'ssdp', 4500: 'ipsec', 4789: 'vxlan', 5004: 'rtp', 5005: 'rtcp', 5353: 'mdns' },
    ...{ 5355: 'llmnr', 6081: 'geneve' },
  },
};
/** Of more flows than this, only those with at least this part of the bytes get a label. No table shows the others. */
const MANY = 5000;

/** Such as "https example.com > 10.0.0.6:44150". What tells flows apart, the client's port, stays. */
function labelOf(name: string, hosts: readonly (string | null)[] = []): string {
  const port = Number(/^port (\d+)$/.exec(name)?.[1]);
  const onPort = SERVICES.tcp[port] ?? SERVICES.udp[port];
  if (onPort) return `${name} (${onPort})`;
  const { protocol, ends } = parseFlowName(name) ?? {};
  if (!ends) return name;
  if (!protocol) return ends.map(({ text }, end) => (hosts[end] ? `${hosts[end]} (${text})` : text)).join(' > ');
  const services = ends.map(({ port = 0 }) =>
    Object.hasOwn(SERVICES, protocol) ? SERVICES[protocol][port] : undefined,
  );
  // Of two well-known ports, the higher may be a client's by chance.
  const server = services[1] && !(services[0] && Number(ends[0].port) < Number(ends[1].port)) ? 1 : 0;
  const texts = ends.map(({ address, port, text }, end) => {
    if (port === undefined || (end === server && services[end])) return hosts[end] ?? address;
    return hosts[end] ? `${hosts[end]}:${port}` : text;
  });
  return `${services[server] ?? protocol} ${texts.join(' > ')}`;
}

/** A label without its client's address, for where there is little room: "https example.com > :44150". */
export function briefly(label: string): string {
  const ends = /^(\S+) (\S+) > (\S+)$/.exec(label)?.slice(2) ?? [];
  const clients = ends.filter((end) => /^([\d.]+|\[.*\]):\d+$/.test(end));
  return clients.length === 1 ? label.replace(clients[0], clients[0].replace(/^.*:/, ':')) : label;
}

/** By name, for those that have one. Flows whose labels would be equal keep their names. */
export function labelsOf(
  flows: readonly { readonly name: string; readonly bytes: number }[],
  hosts: Result['hosts'] = [],
): Map<string, string> {
  const least = flows.length > MANY ? flows.reduce((sum, { bytes }) => sum + bytes, 0) / MANY : 0;
  const hostsOf = new Map(hosts.map((each) => [each.name, each.hosts]));
  const labels = new Map(
    flows.flatMap(({ name, bytes }) => (bytes < least ? [] : [[name, labelOf(name, hostsOf.get(name))]])),
  );
  const uses = new Map<string, number>();
  for (const label of labels.values()) uses.set(label, (uses.get(label) ?? 0) + 1);
  return new Map([...labels].filter(([name, label]) => label !== name && uses.get(label) === 1));
}

/** A result to show. `labels` leads from what a flow is now called back to its name. */
export type Labelled = Result & { readonly labels?: ReadonlyMap<string, string> };

/** The result with labels in place of the names that fairlink made up. */
export function labelled(result: Labelled): Labelled {
  if (result.labels) return result;
  const declared = declaredNames(result);
  // A link's runs all have the same flows, unless they were live.
  const different = result.mode === 'run' ? result.runs.slice(0, result.links ? 2 : 1) : result.runs;
  const rows = different.flatMap(({ flows, groups = [] }) => [...flows, ...groups]);
  const labels = labelsOf(rows, result.hosts);
  for (const name of declared) labels.delete(name);
  const renamed = <Row extends { name: string }>(row: Row): Row =>
    labels.has(row.name) ? { ...row, name: labels.get(row.name) } : row;
  const runs = result.runs.map((run) => ({ ...run, flows: run.flows.map(renamed), groups: run.groups?.map(renamed) }));
  return { ...result, runs, labels: new Map([...labels].map(([name, label]) => [label, name])) };
}

import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { looksLikeTrace } from '../../src/node/files/sniff.js';
import { matchSchema } from '../../src/scenario/match-schema.js';
import { EPOCH, ethernet, ipv4, ipv6, MS, pcap, tcp, udp } from '../capture/packets.js';
import { scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import { scan } from './scanned.js';

const byRules = (content, ...matches) =>
  scan(content, { rules: matches.map((match) => matchSchema.parse(match)), flowBy: undefined });
const flowsOf = ({ packets }) => packets.map(({ flow }) => flow);

describe('flow records', () => {
  test.for(
    Object.entries({
      plain: 'time,src,dst,packets,bytes,duration\n0,192.0.2.1,198.51.100.1,1000,1500000,10',
      'named, and short at first': 'time,flow,pkts,bytes\n0,a,1,60\n1,b,1,60\n2,c,12,900',
      'with no count': 'time,src,dst,bytes,duration\n0,192.0.2.1,192.0.2.2,150000000,10',
      nfdump: 'ts,te,td,sa,da,sp,dp,pr,flg,fwd,stos,ipkt,ibyt,opkt,obyt\n2024-05-01 12:00:00',
      'a later nfdump': 'firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows\n',
      "nfdump's table": 'Date first seen  Duration Proto  Src IP Addr:Port  Dst IP Addr:Port  Packets  Bytes Flows\n',
      Zeek: '#separator \\x09\n#path\tconn\n#fields\tts\tid.orig_h\tduration\torig_bytes\torig_pkts\n#types\ttime\taddr\n1.5\t::1',
      "Zeek's JSON": '{"ts":1.5,"id.orig_h":"::1","orig_bytes":90,"orig_pkts":2}\n',
      Argus: 'StartTime,Dur,Proto,SrcAddr,Sport,Dir,DstAddr,Dport,State,TotPkts,TotBytes\n',
      CICFlowMeter: 'Flow ID, Source IP, Timestamp, Flow Duration, Total Fwd Packets,Total Length of Fwd Packets\n',
      IPFIX: 'flowStartMilliseconds,sourceIPv4Address,destinationIPv4Address,packetDeltaCount,octetDeltaCount\n',
      'NetFlow v9': 'IPV4_SRC_ADDR|IPV4_DST_ADDR|IN_PKTS|IN_BYTES|FIRST_SWITCHED\n',
      Conversations: '"Address A","Address B","Packets","Bytes","Packets A → B","Rel Start","Duration"\n',
    }),
  )('%s are refused as flows', async ([, content]) => {
    expect(looksLikeTrace(scratch({ content })('content'))).toBe(true);
    await expect(scan(content)).rejects.toThrow(/line \d: these rows are flows, not packets/);
  });

  test.for([
    ['packet', 17, 40],
    ['pkt_no', 17, 40],
    ['packets', 1, 1],
    ['packet_count', 1, 2],
    ['delta', 0, 5],
    ['duration', 3, 5],
  ])('packets with a column %s of %d and %d are not', async ([title, first, second]) => {
    const { trace } = await scan(`time,src,dst,bytes,${title}\n0,::1,::2,60,${first}\n1,::1,::2,1500,${second}`);
    expect(trace.bytes).toBe(1560);
  });

  test('nor is a scenario that speaks of packets and bytes', () => {
    const content = '# 10 packets of 1500 bytes\ntitle: >\n  packets and bytes\n';
    expect(looksLikeTrace(scratch({ content })('content'))).toBe(false);
  });
});

describe("tshark's fields", () => {
  const columns = (...names) => names.map((name) => `_ws.col.${name}`).join('\t');

  test.for([
    columns('Time', 'Source', 'Destination', 'Protocol', 'Length', 'SrcPort', 'DstPort'),
    columns('cls_time', 'def_src', 'def_dst', 'protocol', 'packet_length', 'def_src_port', 'def_dst_port'),
    columns('rel_time', 'unres_net_src', 'res_dst', 'protocol', 'packet_length', 'unres_src_port', 'res_dst_port'),
    'Relative time\tSrc addr (unresolved)\tDest addr (resolved)\tProtocol\tPacket length (bytes)\tSource port\tDest port (unresolved)',
  ])('%s', async (header) => {
    const { flows, warnings } = await scan(`${header}\n0.000000\t192.0.2.1\t198.51.100.1\tUDP\t214\t1\t2`);
    expect([flows, warnings]).toEqual([{ 'udp 192.0.2.1:1 > 198.51.100.1:2': [1, 214] }, '']);
  });

  test.for([
    ['frame.time', 'Oct 31, 2023 23:59:59.750000000 UTC', 'Nov  1, 2023 00:00:00.000000001 UTC'],
    [
      'frame.time',
      '"Oct 31, 2023 23:59:59.75 W. Europe Standard Time"',
      '"Nov  1, 2023 00:00:00.000000001 W. Europe Standard Time"',
    ],
    ['frame.time_utc', '2023-10-31T23:59:59.750000000Z', '2023-11-01T01:00:00.000000001+0100'],
    ['_ws.col.abs_ydoy_time', '2023/304 23:59:59.75', '2023/305 00:00:00.000000001'],
  ])('%s as %s', async ([title, first, second]) => {
    const { trace } = await scan(`${title},ip.src,ip.dst,frame.len\n${first},::1,::2,60\n${second},::1,::2,60`);
    expect([trace.start.seconds, trace.spanNs]).toEqual([1_698_796_799, 250_000_001]);
  });

  test('a change of zone is refused, since its size is not known', async () => {
    const rows = ['Oct 29, 2023 02:59:59 CEST', 'Oct 29, 2023 02:00:00 CET'].map((time) => `${time}\ta\t60`);
    await expect(scan(['frame.time\tflow\tframe.len', ...rows].join('\n'))).rejects.toThrow('frame.time_epoch');
  });

  test.for([
    ['ip.src,ip.dst', ',', '-e ipv6.src -e ipv6.dst as well'],
    ['ipv6.src,ipv6.dst', ',', 'may be IPv4; export with -e ip.src -e ip.dst as well'],
    ['ip.src,ip.dst,ipv6.src', ',,::1', 'with -e ipv6.dst as well'],
    ['ip.src,ip.dst,udp.srcport,udp.dstport', '10.0.0.1,10.0.0.2,,', '-e tcp.srcport -e tcp.dstport as well'],
    ['ip.src,ip.dst,tcp.srcport,tcp.dstport,ip.proto', '10.0.0.1,10.0.0.2,,,17', '-e udp.srcport -e udp.dstport'],
  ])('what %s leave out is named', async ([titles, row, cure]) => {
    expect((await scan(`frame.time_epoch,frame.len,${titles}\n0,60,${row}`)).warnings).toContain(cure);
  });

  test('ARP is not taken for missing IPv6', async () => {
    expect((await scan('time,frame.len,ip.src,ip.dst,_ws.col.Protocol\n0,60,,,ARP')).warnings).toBe('');
  });

  test('a real export gives the flows of its capture, by 5-tuple and by rules', async (context) => {
    needsTools(context, 'tshark');
    const packets = [
      ipv4({ proto: 6 }, tcp(1, 2, 0, 2)),
      ipv6({ proto: 6 }, tcp(1, 2, 9)),
      ipv6({ dscp: 46 }),
      ipv4({}, udp(3, 4)),
    ];
    packets[3][1] = 3;
    const capture = pcap(packets.map((ip, i) => ({ ns: EPOCH + BigInt(i) * MS, data: ethernet(ip) })));
    const fields =
      'frame.time frame.len ip.src ip.dst ipv6.src ipv6.dst tcp.srcport tcp.dstport udp.srcport udp.dstport ' +
      'tcp.flags.str ip.dsfield ipv6.tclass.dscp ipv6.tclass.ecn';
    const options = ['-Tfields', '-Eheader=y', '-Eseparator=,', ...fields.split(' ').map((field) => `-e${field}`)];
    const csv = execFileSync('tshark', ['-r', scratch({ capture })('capture'), ...options], { stdio: 'pipe' });
    expect((await scan(csv)).packets).toEqual((await scan(capture)).packets);
    const sorted = await byRules(csv, { tcpFlags: 'syn' }, { bytes: 95 }, { dscp: 'ef' }, { ecn: 'ce' });
    expect([flowsOf(sorted), sorted.warnings]).toEqual([['rule 1', 'rule 2', 'rule 3', 'rule 4'], '']);
  });
});

describe('rules on a CSV', () => {
  const NAMED = 'time,flow,bytes\n0,a,60\n1,a,1500\n2,a,60\n3,b,1500';
  const BARE = 'time,src,dst,bytes\n0,::1,::2,60';

  test('sizes sort the rows of one name', async () => {
    const scanned = await scan(NAMED, { rules: [matchSchema.parse({ bytes: '1000-', not: { flow: 'b' } })] });
    expect([flowsOf(scanned), scanned.warnings]).toEqual([['a', 'rule 1', 'a', 'b'], '']);
  });

  test('what names cannot decide matches no row, even under not, and draws a warning', async () => {
    const scanned = await byRules(NAMED, [{ not: { proto: 'udp' } }, { flow: 'b' }]);
    expect(flowsOf(scanned)).toEqual(['other', 'other', 'other', 'rule 1']);
    expect(scanned.warnings).toContain('no row can match the proto of "rule 1"');
  });

  test.for([
    [{ not: { dscp: 'ef' } }, 'ip.dsfield.dscp'],
    [[{ port: 1 }, { ecn: 'ce' }], 'ip.dsfield.ecn'],
    [{ tcpFlags: 'syn' }, 'tcp.flags'],
  ])('%j is refused without its column', async ([match, field]) => {
    await expect(byRules(BARE, match)).rejects.toThrow(field);
  });

  test('rows that do not show ports or flags draw a warning', async () => {
    expect((await byRules(BARE, { not: { port: 53 } })).warnings).toContain('no ports are shown in 1 row');
    const rows = ['TCP,"1 > 2 [SYN, ACK] Seq=0"', 'TLSv1.3,Client Hello'].map((row) => `0,::1,::2,60,${row}`);
    const content = ['Time,Source,Destination,Length,Protocol,Info', ...rows].join('\n');
    const scanned = await byRules(content, { tcpFlags: 'syn+ack' });
    expect(flowsOf(scanned)).toEqual(['rule 1', 'other']);
    expect(scanned.warnings).toContain('tcpFlags is not shown in 1 row');
  });

  test('inner is not ignored in silence', async () => {
    expect((await scan(NAMED, { inner: true })).warnings).toContain('--inner has no effect');
  });
});

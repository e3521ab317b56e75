import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { viewOf } from '../../src/input/capture/frame.js';
import { Classifier } from '../../src/input/flows/classifier.js';
import { bytes, ethernet, ipv4, ipv6, MACS, pcap, tcp, u16, u32, udp } from '../capture/packets.js';
import { scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import { scan } from '../trace/scanned.js';
import { over4, over6, TUNNELS } from './tunnelled.js';

const INNER = 'udp 10.0.0.1:1000 > 10.0.0.2:2000';
const INNER6 = 'udp [2001:db8::1]:1000 > [2001:db8::2]:2000';
const OUTER = 'udp 192.0.2.1:50000 > 192.0.2.2:4789';

function classified(data, options = {}, linkType = 101) {
  const classifier = new Classifier({ rules: [], flowBy: '5tuple', inner: true, ...options });
  const key = classifier.classify(viewOf(data), 0, data.length, linkType);
  return { name: classifier.name(key), malformed: classifier.malformed };
}

const captureOf = (packets) => pcap(packets.map((ip) => ({ data: ethernet(ip) })));

const innermostPorts = (capture) =>
  execFileSync(
    'tshark',
    ['-r', scratch({ capture })('capture'), '-dudp.port==8472,vxlan', '-Tfields', '-Eoccurrence=l', '-eudp.dstport'],
    {
      encoding: 'utf8',
      stdio: 'pipe',
    },
  ).split('\n');

describe('tunnels', () => {
  test.for(Object.entries(TUNNELS))('%s', ([, wrap]) => {
    for (const over of [over4, over6]) {
      expect(classified(wrap(ipv4(), over))).toEqual({ name: INNER, malformed: 0 });
      expect(classified(wrap(ipv6(), over)).name).toBe(INNER6);
      expect(classified(wrap(ipv4(), over), { inner: false })).toMatchObject({
        name: expect.stringMatching(/192\.0\.2\.1|fd00::a/),
      });
    }
    expect(classified(TUNNELS.VXLAN(wrap(TUNNELS.GRE(ipv4())))).name).toBe(INNER);
  });

  test('tshark finds the same packet in each', (context) => {
    needsTools(context, 'tshark');
    const names = Object.keys(TUNNELS);
    const ports = innermostPorts(captureOf(names.map((name) => TUNNELS[name](ipv4()))));
    expect(names.filter((_, i) => ports[i] !== '2000')).toEqual([]);
  });

  test.for(Object.entries(TUNNELS))('%s, cut anywhere, goes by what was read and is counted', ([, wrap]) => {
    const data = wrap(ipv4());
    const innerAt = data.length - ipv4().length;
    const outer = classified(data, { inner: false }).name;
    for (let length = 24; length < innerAt + 24; length++) {
      const name = length < innerAt + 20 ? outer : 'udp 10.0.0.1 > 10.0.0.2';
      expect(classified(data.subarray(0, length)), `at ${length}`).toMatchObject({ name, malformed: 1 });
    }
  });

  test.for([
    ['ARP in VXLAN', over4(17, udp(50000, 4789, 0), '08000000 00000100', MACS, '0806', ipv4())],
    ['other data on its port', over4(17, udp(50000, 4789, 60))],
    ['a short datagram on its port', over4(17, udp(50000, 4789, 2))],
    ['a GRE keepalive', over4(47, '0000 0000')],
    ["PPTP's bare acknowledgement", over4(47, '2081 880b 0000 0001 00000001')],
    ['a GTP echo', over4(17, udp(2152, 2152, 0), '3201 0004 00000000 0001 0000', ipv4())],
    ['a GTP extension of no size', over4(17, udp(2152, 2152, 0), '34ff 0000 00000000 000000 85 00000085', ipv4())],
  ])('%s goes by the outer header, with no warning', ([, data]) => {
    expect(classified(data)).toEqual(classified(data, { inner: false }));
  });

  test('nesting without end is given up', () => {
    const data = Array.from({ length: 100 }).reduce((ip) => over4(4, ip), ipv4());
    expect(classified(data).name).toBe('ipip 192.0.2.1 > 192.0.2.2');
  });

  test("the VLAN is the inner frame's, or else the outer one's", () => {
    const vlanOf = (wrap) => classified(bytes(MACS, '8100 0064 0800', wrap(ipv4())), { flowBy: 'vlan' }, 1).name;
    expect([TUNNELS['VXLAN with a VLAN'], TUNNELS.VXLAN].map(vlanOf)).toEqual(['vlan 7', 'vlan 100']);
  });

  test('a capture of three tunnels has the flows inside them, at their sizes on the wire', async () => {
    const records = ['VXLAN', 'GTP-U', 'ERSPAN II'].flatMap((name, i) =>
      Array.from({ length: 30 }, (_, n) => {
        const whole = ethernet(TUNNELS[name](ipv4({ src: `203.0.113.${3 * i + (n % 3)}` }, udp(1, 2, 958))));
        return { data: whole.subarray(0, 160), wire: whole.length };
      }),
    );
    const { trace, warnings } = await scan(pcap(records), { inner: true });
    expect([trace.packets, trace.bytes, trace.keys.count, warnings]).toEqual([90, 94_080, 9, '']);
  });
});

describe('fragments of a tunnel', () => {
  const ends = { src: '192.0.2.1', dst: '192.0.2.2' };
  const split = (ip, id) => [
    ipv4({ ...ends, id, fragment: 0x2000 }, TUNNELS.VXLAN(ip).subarray(20, 100)),
    ipv4({ ...ends, id, fragment: 10 }, TUNNELS.VXLAN(ip).subarray(100)),
  ];
  const flowsOf = async (packets, options = {}) =>
    (await scan(captureOf(packets), { inner: true, ...options })).packets.map(({ flow }) => flow);

  test('join the inner flow of their first, before or after it', async () => {
    const [[a1, a2], [b1, b2]] = [split(ipv4({}, udp(1000, 2000, 99)), 1), split(ipv6({}, udp(1000, 2000, 99)), 2)];
    expect(await flowsOf([a1, b1, a2, b2])).toEqual([INNER, INNER6, INNER, INNER6]);
    expect(await flowsOf([a2, b2, b1, a1])).toEqual([INNER, INNER6, INNER6, INNER]);
    expect(await flowsOf([a1, a2], { inner: false })).toEqual([OUTER, OUTER]);
  });

  test('so too over IPv6', async () => {
    const piece = (place, data) => over6(44, [47, 0], u16(place), u32(5), data);
    const packets = [piece(1, bytes('0000 0800', ipv4({ dscp: 46 }))), piece(48, udp())];
    expect(await flowsOf(packets)).toEqual([INNER, INNER]);
    expect(await flowsOf(packets, { flowBy: 'dscp' })).toEqual(['dscp 46', 'dscp 46']);
  });

  test('and fragments inside it join theirs, even if they are fragmented again', async () => {
    const [first, later] = [0x2000, 20].map((fragment, i) => ipv4({ id: 9, fragment }, udp(1000 + i, 2000, 152)));
    expect(await flowsOf([later, first].map((ip) => TUNNELS.GRE(ip)))).toEqual([INNER, INNER]);
    expect(await flowsOf([...split(first, 1), ...split(later, 2)])).toEqual(Array(4).fill(INNER));
  });

  test('rules see the inner TCP flags', async () => {
    const rules = [{ tcpFlags: [{ mask: 2, set: 2 }] }];
    const packets = [0x02, 0x10].flatMap((flags) => split(ipv4({ proto: 6 }, tcp(1, 2, 99, flags)), flags));
    expect(await flowsOf(packets, { rules, flowBy: undefined })).toEqual(['rule 1', 'rule 1', 'other', 'other']);
  });
});

describe('link tags', () => {
  const TAGS = Object.entries({
    'VN-Tag': '8926 00000001 0800',
    'VN-Tag and a VLAN': '8926 00000001 8100 0007 0800',
    'E-tag': '893f 0000 0001 0000 0800',
    'provider backbone bridging': `88a8 0064 88e7 00000001 ${MACS} 8100 0007 0800`,
    'MACsec without encryption': '88e5 0000 00000001 0800',
    'MACsec with a channel': '88e5 2000 00000001 0200000000010001 0800',
    'Cisco MetaData': '8909 0101 0001 0005 0800',
    FabricPath: `8903 0060 ${MACS} 8100 0007 0800`,
    HSR: '892f 002e 0001 0800',
    'R-tag': 'f1c1 0000 0001 0800',
    TRILL: `22f3 0060 0001 0002 00000000 ${MACS} 8100 0007 0800`,
    NSH: `894f 0fc6 0101 000001ff ${'00'.repeat(16)}`,
    'a pseudowire with a control word': `8847 00002140 00000000 ${MACS} 0800`,
    'a pseudowire without one': `8847 00002140 ${MACS} 8100 0007 0800`,
    'QinQ as 0x9200': '9200 0064 8100 0007 0800',
    'QinQ as 0x9300': '9300 0064 0800',
  });

  test.for(TAGS)('%s', ([, tag]) => {
    const data = bytes(MACS, tag, ipv4());
    expect(classified(data, { inner: false }, 1)).toMatchObject({ name: INNER, malformed: 0 });
    for (let length = 0; length < data.length - ipv4().length; length++) {
      expect(classified(data.subarray(0, length), {}, 1).name).toBe('non-ip');
    }
  });

  test('tshark finds the same packet under each that it decodes', (context) => {
    needsTools(context, 'tshark');
    const known = TAGS.filter(([name]) => !/MACsec|QinQ|FabricPath|pseudowire/.test(name));
    const ports = innermostPorts(pcap(known.map(([, tag]) => ({ data: bytes(MACS, tag, ipv4()) }))));
    expect(known.filter((_, i) => ports[i] !== '2000')).toEqual([]);
  });

  test('encrypted MACsec is not IP', () => {
    expect(classified(bytes(MACS, '88e5 0c00 00000001 0800', ipv4()), {}, 1).name).toBe('non-ip');
  });

  test('a checksum tells a MAC address that starts with 4 from an IP address that holds an EtherType', () => {
    const sound = ipv4();
    sound.writeUInt16BE(0x66c3, 10);
    const nameOf = (...parts) => classified(bytes(MACS, '8847 00002140', ...parts), {}, 1).name;
    expect(nameOf('460000000001 020000000002 0800', sound)).toBe(INNER);
    expect(nameOf(ipv4({ src: '8.0.69.0' }))).toBe('udp 8.0.69.0:1000 > 10.0.0.2:2000');
  });
});

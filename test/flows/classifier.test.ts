import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { viewOf } from '../../src/input/capture/frame.js';
import { Classifier } from '../../src/input/flows/classifier.js';
import {
  bytes,
  ENCAPSULATIONS,
  ethernet,
  ipv4,
  ipv6,
  MACS,
  pcap,
  pcapng,
  tcp,
  u16,
  u32,
  udp,
} from '../capture/packets.js';
import { scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';

const RAW = 101;
const keyOf = (classifier, data, linkType = RAW) => classifier.classify(viewOf(data), 0, data.length, linkType);

function nameOf(data, linkType = RAW, flowBy = '5tuple') {
  const classifier = new Classifier({ rules: [], flowBy });
  return classifier.name(keyOf(classifier, data, linkType));
}

const tshark = (content, ...fields) =>
  execFileSync('tshark', ['-r', scratch({ content })('content'), '-Tfields', ...fields.map((field) => `-e${field}`)], {
    encoding: 'utf8',
    stdio: 'pipe',
  })
    .trimEnd()
    .split('\n');

describe('link layers', () => {
  test.for(ENCAPSULATIONS)('%s', ([, linkType, header]) => {
    expect(nameOf(bytes(header, ipv4()), linkType)).toBe('udp 10.0.0.1:1000 > 10.0.0.2:2000');
  });

  test('tshark finds the same packet under each', (context) => {
    needsTools(context, 'tshark');
    const { section, device, packet } = pcapng();
    const sections = ENCAPSULATIONS.map(([, linkType, header]) =>
      bytes(section(), device({ linkType }), packet({ data: bytes(header, ipv4()) })),
    );
    // Wireshark reads NFLOG only in the byte order of the file, so the last is left out.
    const found = tshark(bytes(...sections.slice(0, -1)), 'ip.src', 'udp.dstport');
    expect(found).toEqual(sections.slice(0, -1).map(() => '10.0.0.1\t2000'));
  });

  test.for([
    ['ARP', 1, `${MACS} 0806`],
    ['spanning tree', 1, `${MACS} 0026 424203`],
    ['Ethernet in MPLS', 1, `${MACS} 8847 00002140 00000000`],
    ['an 802.11 beacon', 105, `8000 0000 ${MACS} 020000000003 0000`],
    ['encrypted 802.11', 105, `0841 0000 ${MACS} 020000000003 0000 0100002000000000`],
    ['an unknown link type', 147, ''],
  ])('%s is not IP', ([, linkType, header]) => {
    expect(nameOf(bytes(header, ipv4()), linkType)).toBe('non-ip');
  });
});

describe('names', () => {
  const tagged = bytes(
    MACS,
    '8100 a064 8100 00c8 0800',
    ipv4({ proto: 6, dscp: 46, options: '01010100' }, tcp(80, 65535)),
  );

  test.for([
    ['5tuple', 'tcp 10.0.0.1:80 > 10.0.0.2:65535', 'icmpv6 2001:db8::1 > 2001:db8::2'],
    ['src', '10.0.0.1', '2001:db8::1'],
    ['dst', '10.0.0.2', '2001:db8::2'],
    ['hosts', '10.0.0.1 > 10.0.0.2', '2001:db8::1 > 2001:db8::2'],
    ['dport', 'port 65535', 'no-port'],
    ['dscp', 'dscp 46', 'dscp 10'],
    ['vlan', 'vlan 100', 'untagged'],
  ])('by %s', ([flowBy, first, second]) => {
    expect(nameOf(tagged, 1, flowBy)).toBe(first);
    expect(nameOf(ethernet(ipv6({ proto: 58, dscp: 10 })), 1, flowBy)).toBe(second);
  });

  test('ports are found behind IPv6 extension headers, and in SCTP', () => {
    const extensions = bytes(
      '2b00 000000000000',
      '3301',
      Buffer.alloc(14),
      '3c01',
      Buffer.alloc(10),
      '8400 000000000000',
    );
    expect(nameOf(ipv6({ proto: 0 }, bytes(extensions, udp(5, 6))))).toBe('sctp [2001:db8::1]:5 > [2001:db8::2]:6');
  });

  test('IPv6 addresses are printed as tshark prints them', (context) => {
    needsTools(context, 'tshark');
    const groups = fc.array(fc.constantFrom('0', '0', '0', '1', 'ffff', 'a0'), { minLength: 8, maxLength: 8 });
    const addresses = [...fc.sample(groups, { seed: 1, numRuns: 500 }).map((group) => group.join(':')), '::', '::1'];
    const packets = [...addresses, '::ffff:102:304', '::102:304'].map((src) => ipv6({ src }));
    const capture = pcap(
      packets.map((data) => ({ data })),
      { linkType: RAW },
    );
    expect(packets.map((data) => nameOf(data, RAW, 'src'))).toEqual(tshark(capture, 'ipv6.src'));
  });

  test('a header that is cut gives what it has, and is counted', () => {
    const classifier = new Classifier({ rules: [], flowBy: '5tuple' });
    const names = [24, 23, 19].map((length) => classifier.name(keyOf(classifier, ipv4().subarray(0, length))));
    expect(names).toEqual(['udp 10.0.0.1:1000 > 10.0.0.2:2000', 'udp 10.0.0.1 > 10.0.0.2', 'non-ip']);
    expect(classifier.malformed).toBe(2);
  });
});

describe('rules', () => {
  const packet = bytes(MACS, '8100 0064 0800', ipv4({ src: '192.168.1.130', proto: 6, dscp: 46 }, tcp(50000, 22)));
  const matches = (rule, data = packet) => keyOf(new Classifier({ rules: [rule] }), data, 1) === 0;

  test.for([
    [{}, true],
    [{ proto: [17, 6], dport: [[22, 22]] }, true],
    [{ proto: [17], dport: [[22, 22]] }, false],
    [
      {
        sport: [
          [1, 5],
          [49152, 65535],
        ],
      },
      true,
    ],
    [{ sport: [[22, 22]] }, false],
    [{ src: ['192.168.1.128/25'], dst: ['10.0.0.2'] }, true],
    [{ src: ['192.168.1.0/25'] }, false],
    [{ src: ['0.0.0.0/0'] }, true],
    [{ src: ['::/0'] }, false],
    [{ dscp: [[46, 46]], vlan: [[100, 100]] }, true],
    [{ vlan: [[0, 99]] }, false],
    [{ flow: ['voice'] }, false],
  ])('%j gives %s', ([rule, expected]) => {
    expect(matches(rule)).toBe(expected);
  });

  test('IPv6 prefixes of any length', () => {
    const data = ethernet(ipv6({ src: '2001:db8:0:1:8000::1' }));
    const prefixes = [
      '2001:db8::/32',
      '2001:db8:0:1:8000::/65',
      '2001:db8:0:1::/65',
      '2001:db8:0:1:8000::2',
      '0.0.0.0/0',
    ];
    expect(prefixes.map((prefix) => matches({ src: [prefix] }, data))).toEqual([true, true, false, false, false]);
    expect(matches({ dst: ['2001:db8::2'] }, data)).toBe(true);
  });

  test('the first match wins, with few rules or many, and the rest go by flowBy', () => {
    for (const count of [3, 40]) {
      const rules = Array.from({ length: count }, (_, i) => ({ dport: [[0, i]], dscp: [[0, 0]] }));
      const classifier = new Classifier({ rules, flowBy: 'dport' });
      const keys = [2, 0, 99, 2, 98, 99].map((dport) => keyOf(classifier, ipv4({}, udp(1, dport))));
      expect(keys).toEqual([2, 0, count, 2, count + 1, count]);
      expect(keyOf(classifier, ipv4({ dscp: 1 }, udp(1, 2)))).toBe(count + 2);
    }
  });
});

describe('fragments', () => {
  const rules = [{ proto: [17], dport: [[53, 53]] }];
  const fragment6 = (next, field, id, payload) => ipv6({ proto: 44 }, bytes([next, 0], u16(field), u32(id), payload));

  test('a later fragment joins its first, and no other', () => {
    const classifier = new Classifier({ rules });
    const keys = [
      ipv4({ id: 7, fragment: 0x2000 }, udp(1, 53)),
      ipv4({ id: 7, fragment: 185 }, udp(9, 9)),
      ipv4({ id: 8, fragment: 185 }, udp(1, 53)),
      fragment6(60, 1, 7, bytes('1100 000000000000', udp(1, 53))),
      fragment6(60, 1448, 7, udp(9, 9)),
      fragment6(17, 1448, 8, udp(1, 53)),
    ].map((data) => keyOf(classifier, data));
    expect(keys).toEqual([0, 0, 1, 0, 0, 1]);
  });

  test('old datagrams are forgotten, and recent ones never', () => {
    const classifier = new Classifier({ rules });
    const [first, later] = [fragment6(17, 1, 0, udp(1, 53)), fragment6(17, 1448, 0, udp())];
    const send = (data, id) => data.writeUInt32BE(id, 44) && keyOf(classifier, data);
    let strays = 0;
    for (let id = 0; id < 200_000; id++) strays += send(first, id) + send(later, Math.max(0, id - 60_000));
    expect(strays).toBe(0);
    expect(send(later, 0)).toBe(1);
  });
});

test('keys behave as a map does while flows come and go, and numbers are reused', () => {
  const classifier = new Classifier({ rules: [{ proto: [6] }], flowBy: '5tuple' });
  const live = new Map();
  const data = ipv6();
  let mostLive = 0;
  for (const [port, leaves] of fc.sample(fc.tuple(fc.nat(4999), fc.boolean()), { seed: 2, numRuns: 30_000 })) {
    data.writeUInt16BE(port, 40);
    const key = keyOf(classifier, data);
    if (live.has(port)) expect(key).toBe(live.get(port));
    mostLive = Math.max(mostLive, live.set(port, key).size);
    expect(key).toBeLessThanOrEqual(mostLive);
    if (leaves && live.delete(port)) classifier.forget(key);
  }
  for (const [port, key] of live) expect(classifier.name(key)).toBe(`udp [2001:db8::1]:${port} > [2001:db8::2]:2000`);
});

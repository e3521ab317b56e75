import { expect, test } from 'vitest';
import { viewOf } from '../../src/input/capture/frame.js';
import { Classifier } from '../../src/input/flows/classifier.js';
import { catchesAll, usesField } from '../../src/input/flows/match.js';
import { documentOf } from '../../src/scenario/document.js';
import { matchSchema } from '../../src/scenario/match-schema.js';
import { validate } from '../../src/scenario/validate.js';
import { bytes, ethernet, ipv4, ipv6, MACS, pcap, tcp, udp } from '../capture/packets.js';
import { scan } from '../trace/scanned.js';

const ruleOf = (match) => validate(matchSchema, documentOf(match, 'match'));
const segment = (flags, length = 0) => ethernet(ipv4({ proto: 6 }, tcp(5000, 443, length, flags)));
const marked = (data, at, bits) => data.fill(data[at] | bits, at, at + 1);

const PACKETS = {
  syn: segment(0x02),
  synAck: segment(0x12),
  fin: segment(0x11),
  data: marked(segment(0x18, 1448), 15, 2),
  query: marked(ethernet(ipv4({}, udp(5000, 53))), 15, 1),
  answer: marked(ethernet(ipv6({}, udp(53, 5000, 238))), 15, 0x30),
  arp: bytes(MACS, '0806', Buffer.alloc(28)),
};

const keysOf = (classifier) =>
  Object.values(PACKETS).map((data) => classifier.classify(viewOf(data), 0, Math.min(data.length, 80), 1, data.length));

test.for([
  [{ port: 53 }, 'query answer'],
  [{ port: 53, sport: 5000 }, 'query'],
  [{ host: '2001:db8::2' }, 'answer'],
  [{ host: '10.0.0.1', proto: 'udp' }, 'query'],
  [{ bytes: '0-54' }, 'query arp'],
  [{ bytes: '<54' }, 'arp'],
  [{ bytes: '>300' }, 'data'],
  [{ bytes: '>= 300' }, 'data answer'],
  [{ bytes: '1kB-' }, 'data'],
  [{ bytes: [42, 300] }, 'answer arp'],
  [{ bytes: { min: 67, max: 300 } }, 'answer'],
  [{ tcpFlags: 'syn' }, 'syn synAck'],
  [{ tcpFlags: ['SYN', 'fin'] }, 'syn synAck fin'],
  [{ tcpFlags: 'tcp-syn|tcp-fin' }, 'syn synAck fin'],
  [{ tcpFlags: 'syn+ack' }, 'synAck'],
  [{ tcpFlags: 'syn-ack' }, 'synAck'],
  [{ tcpFlags: 'syn+!ack' }, 'syn'],
  [{ tcpFlags: 'syn and not ack' }, 'syn'],
  [{ tcpFlags: '!ack' }, 'syn'],
  [{ tcpFlags: 0x11 }, 'fin'],
  [{ ecn: 'not-ect' }, 'syn synAck fin'],
  [{ ecn: 'ect' }, 'data query'],
  [{ ecn: 'ECT(0)' }, 'data'],
  [{ ecn: ['ect1', 3] }, 'query answer'],
  [{ not: { proto: 'tcp' } }, 'query answer arp'],
  [{ not: [{ proto: 'tcp' }, { dport: 53 }] }, 'answer arp'],
  [{ not: { proto: 'tcp', not: { tcpFlags: 'psh' } } }, 'data query answer arp'],
  [[{ sport: 53 }, { tcpFlags: 'fin' }], 'fin answer'],
])('%j matches %s', ([match, expected]) => {
  const keys = keysOf(new Classifier({ rules: [ruleOf(match)] }));
  expect(Object.keys(PACKETS).filter((_, i) => keys[i] === 0)).toEqual(expected.split(' '));
});

const looped = {};
looped.not = [looped];

test.for([
  [{ tcpFlags: 'sin' }, 'did you mean'],
  [{ tcpFlags: '' }, 'put "!ack" in quotes'],
  [{ tcpFlags: 'syn+!syn' }, 'names syn twice'],
  [{ ecn: 4 }, 'from 0 to 3'],
  [{ ecn: 'marked' }, 'choose from not-ect, ect'],
  [{ bytes: '128-64' }, 'write 64-128'],
  [{ bytes: [0, 128] }, 'write a range like 0-128'],
  [{ bytes: 'small' }, 'write it like 0-128'],
  [{ bytes: { min: 9, max: 1 } }, 'swap them'],
  [[{ port: 1 }, { not: { prot: 'udp' } }], /\[1\]\.not\.prot: unknown key "prot"; did you mean/],
  [{ not: 'udp' }, 'must be a map with the keys'],
  [[], 'this list is empty'],
  [looped, 'holds itself'],
])('bad rule %# is refused: $1', ([match, message]) => {
  expect(() => ruleOf(match)).toThrow(message);
});

test('among many rules, packets of one flow still go by their own size, flags and ECN', () => {
  const unmatched = Array.from({ length: 6 }, (_, port) => ({ port }));
  const matches = [{ not: { tcpFlags: 'ack' }, port: 443 }, ...unmatched, { port: 53 }, { ecn: 'ect' }, { bytes: 42 }];
  const classifier = new Classifier({ rules: [...matches, { host: '10.0.0.2' }, { bytes: '1-' }].map(ruleOf) });
  for (let round = 0; round < 2; round++) expect(keysOf(classifier)).toEqual([0, 10, 10, 8, 7, 7, 9]);
});

test('what a rule uses and whether it catches all are seen through lists and not', () => {
  const rules = [{ port: 1 }, [{ port: 2 }, { not: [{ vlan: 1 }, { dscp: 'ef' }] }]].map(ruleOf);
  expect(['dscp', 'ecn'].map((field) => usesField(rules, field))).toEqual([true, false]);
  const matches = [{}, [{ port: 1 }, {}], [{ port: 1 }, { port: 2 }], { not: {} }];
  expect(matches.map((match) => catchesAll(ruleOf(match)))).toEqual([true, true, false, false]);
});

test('a capture is sorted by lists, flags, sizes on the wire and exceptions', async () => {
  const matches = [[{ port: 53 }, { port: 22 }], { tcpFlags: 'syn' }, { bytes: '0-128', not: { proto: 'udp' } }];
  const whole = [...Object.values(PACKETS), ethernet(ipv4({ proto: 6 }, tcp(22, 1))), ethernet()];
  const { flows } = await scan(pcap(whole.map((data) => ({ data: data.subarray(0, 80), wire: data.length }))), {
    rules: matches.map(ruleOf),
    ruleNames: ['named', 'opening', 'small'],
    flowBy: undefined,
  });
  expect(flows).toEqual({ named: [3, 420], opening: [2, 132], small: [2, 108], other: [2, 1568] });
});

test("a fragment has its first's ports and its own size, in either order", async () => {
  const first = { data: ethernet(ipv4({ fragment: 0x2000 }, udp(1, 53, 992))) };
  const later = { data: ethernet(ipv4({ fragment: 125 }, udp())) };
  const rules = [ruleOf({ port: 53, bytes: '1000-' })];
  for (const records of [
    [first, later],
    [later, first],
  ]) {
    const { flows } = await scan(pcap(records), { rules });
    expect(flows).toEqual({ 'rule 1': [1, 1034], 'udp 10.0.0.1:1 > 10.0.0.2:53': [1, 54] });
  }
});

test('the segments of a super-packet are matched one by one', async () => {
  const rules = [{ tcpFlags: 'fin' }, { bytes: 1514 }].map(ruleOf);
  const { packets } = await scan(pcap([{ data: segment(0x11, 3000) }]), { rules, mtu: 1500 });
  expect(packets.map(({ flow }) => flow)).toEqual(['rule 2', 'rule 2', 'rule 1']);
});

test('flags that a rule needs and the snap length cut draw a warning', async () => {
  const capture = pcap([{ data: PACKETS.syn.subarray(0, 40), wire: 66 }]);
  expect((await scan(capture, { rules: [ruleOf({ tcpFlags: 'syn' })] })).warnings).toContain('cut by the snap length');
  expect((await scan(capture)).warnings).toBe('');
});

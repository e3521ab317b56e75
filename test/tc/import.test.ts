import { expect, test } from 'vitest';
import { tcRate, tcSize, tcTime } from '../../src/scenario/tc/units.js';
import { imported, predicted, sorterOf } from './support.js';

const ROOT = 'tc qdisc add dev eth0 root';
const CLASS = 'tc class add dev eth0 parent';
const FILTER = 'tc filter add dev eth0 parent 1: protocol ip';
/** Four lines. */
const HTB = `${ROOT} handle 1: htb default 20
${CLASS} 1: classid 1:1 htb rate 4mbit
${CLASS} 1:1 classid 1:10 htb rate 1mbit
${CLASS} 1:1 classid 1:20 htb rate 2mbit
`;
const TO_10 = `${FILTER} prio 1 u32 match ip dport 10 0xffff flowid 1:10\n`;

test("units are tc's", () => {
  expect(['125kbps', '1MBps', '8000', '1Kibit', '1.5mbit'].map(tcRate)).toEqual([1e6, 8e6, 8000, 1024, 1.5e6]);
  expect(['15k', '32kbit', '1Mb', '1600b/8'].map(tcSize)).toEqual([15_360, 4096, 2 ** 20, 1600]);
  expect(['50ms', '100', '1.5sec'].map(tcTime)).toEqual([50e6, 1e5, 1.5e9]);
});

test.for([
  'TC=/sbin/tc; IF="eth0"; R=3\n$TC qdisc del dev $IF root 2>/dev/null || true\n$TC qdisc add dev "$IF" root \\\n tbf rate $R"mbit" burst 2k limit 9k # x',
  'export TC=$(which tc)\nsudo -n $TC -s q a dev eth0 root tbf rate 3mbit buf 2k lim 9k >/dev/null 2>&1 || { echo no; exit 1; }',
  'qdisc add dev eth0 root tbf rate 1mbit burst 2k limit 9k\nqdisc change dev eth0 root tbf rate 3mbit burst 2k limit 9k',
  `${ROOT} handle 1: hfsc\ntc qdisc replace dev eth0 root tbf rate \${R:-3}mbit burst 2k limit 9k`,
  `cat <<END\nit's ${ROOT} sfq\nEND\ntc -batch - <<END\nqdisc add dev eth0 root tbf rate 3mbit burst 2k limit 9k\nEND`,
  `+ echo it's\nit's\n+ Q=/sbin/tc qdisc add\n++ id -u\n+ tc qdisc del dev eth0 root\nError: no\n+ ${ROOT} tbf rate '3mbit' burst 2k limit 9k`,
  'qdisc noqueue 0: dev lo root refcnt 2\nqdisc tbf 8001: dev eth0 root refcnt 2 rate 3Mbit burst 2Kb lat 19.115ms',
  '[{"kind":"tbf","handle":"8001:","root":true,"options":{"rate":375000,"burst":2048,"lat":19115}}]',
])('one tbf is read from %j', (text) => {
  const { flows, warnings } = imported(text);
  expect(flows).toEqual({
    tbf: expect.objectContaining({ ceil: 3e6, burst: 2048, buffer: { bytes: 9216 }, default: true }),
  });
  expect(warnings).toEqual([]);
});

test.for([
  [`${HTB}${CLASS} 1:7 classid 1:30 htb rate 1mbit`, /^x.tc:5: the parent 1:7 is unknown/],
  [`${HTB}${CLASS} 2:1 classid 2:30 htb rate 1mbit`, /^x.tc:5: the parent is unknown/],
  [`${HTB}tc qdisc add dev eth0 parent 1:77 pfifo`, /^x.tc:5: the parent 1:77 is unknown/],
  [`${HTB}tc filter add dev eth0 parent 1:77 u32 match u32 0 0 flowid 1:10`, /^x.tc:5: the parent 1:77 is unknown/],
  [
    `${HTB}${CLASS} 1:6 classid 1:5 htb rate 1mbit\n${CLASS} 1:5 classid 1:6 htb rate 1mbit`,
    /^x.tc:5: .* form a cycle/,
  ],
  [
    `${HTB}tc qdisc add dev eth0 parent 6:1 handle 5: prio\ntc qdisc add dev eth0 parent 5:1 handle 6: prio`,
    /^x.tc:5: .* cycle/,
  ],
  [
    `${HTB}${FILTER} handle 2: u32 divisor 1\n${FILTER} u32 ht 2: link 2:\n${FILTER} u32 link 2:`,
    /^x.tc:6: links form a cycle/,
  ],
  [`${HTB}${CLASS} 1:1 classid 1:30 htb rate 2mbit ceil 1mbit`, /^x.tc:5: .* ceiling of 1 Mbit\/s, below its rate/],
  [
    HTB + [1, 2, 3, 4, 5, 6, 7, 8].map((n) => `${CLASS} 1:${n} classid 1:${n + 1} htb rate 1mbit\n`).join(''),
    /^x.tc:12: classes nest more than 8 deep/,
  ],
  [`${HTB}${CLASS} 1:1 classid 1:10 htb rate 1mbit`, /^x.tc:5: class 1:10 was added at x.tc:3/],
  [
    `${HTB}${CLASS} 1:1 classid 1:30 htb rate 1mbit cell 2mbit`,
    /^x.tc:5: htb has no option "cell"; did you mean "ceil"/,
  ],
  [`${HTB}${CLASS} 1:1 classid 1:30 htb rate 10k`, /^x.tc:5: "10k" is not a rate/],
  [`\n${ROOT} handle 1: hfsc\n${CLASS} 1: classid 1:1 hfsc sc rate 1mbit`, /^x.tc:2: the qdisc hfsc is not supported/],
  [`${ROOT} tbf rate $((2 * R))kbit`, /^x.tc:1: only a shell knows the value of \$\(\(2 \* R\)\); .*sh -x/],
  [`R=1\nif true; then R=2; fi\n${ROOT} tbf rate $R`, /^x.tc:3: only a shell knows the value of \$R/],
  [`for i in 1 2; do\n${ROOT} sfq\ndone`, /^x.tc:2: this is in a loop/],
  [`start() {\n${ROOT} sfq\n}`, /^x.tc:2: this is in a loop, a function/],
  [`${ROOT} sfq\ntc qdisc add dev eth1 root sfq`, /"eth0" and "eth1"; choose one with --dev/],
  ['[{"kind":"htb","handle":', /^x.tc:1: this JSON is broken/],
  ['', /sets up no qdisc/],
])('bad input is refused with its place: %#', ([text, message]) => {
  expect(() => imported(text)).toThrow(message);
});

test.for([
  [`${FILTER} flower dst_port 80 classid 1:10`, /flower is not read/],
  [`${FILTER} u32 match u8 64 0xff at 8 flowid 1:10`, /cannot ask for byte 8 of an IPv4/],
  [`${FILTER} u32 match ether dst 02:00:00:00:00:01 flowid 1:10`, /Ethernet address/],
  [`${FILTER} u32 match tcp dst 22 0xffff flowid 1:10`, /Linux looks in the IP header/],
  [`${FILTER} u32 match u32 0 0 police rate 1mbit burst 10k drop flowid 1:10`, /police is not modelled/],
  [`${FILTER} handle 6 fw flowid 1:10`, /--mark 6=RULE/],
  ['iptables -t mangle -A OUTPUT -p udp -j CLASSIFY --set-class 1:10', /--classify 1:10=RULE/],
  ['tc qdisc add dev eth0 parent 1:20 sfq perturb 10', /sfq is taken as drr/],
  ['tc qdisc add dev eth0 parent 1:20 cake diffserv4', /cake is taken as fq_codel/],
  ['tc qdisc add dev eth0 parent 1:20 netem delay 5ms 1ms reorder 5%', /jitter and "reorder"/],
  ['. ./more.sh', /is not a tc command/],
])('%s is named with its line', ([line, message]) => {
  expect(imported(HTB + line).warnings.filter((each) => each.startsWith('x.tc:5: '))).toContainEqual(
    expect.stringMatching(message),
  );
});

test('marks and CLASSIFY take the packets that the user names', () => {
  const text = `${HTB}${FILTER} prio 2 handle 0x10/0xf0 fw flowid 1:10\n${FILTER} prio 1 u32 match ip sport 7 0xffff flowid 1:20`;
  const sort = sorterOf(
    imported(text, { mark: ['0x12=proto=udp,dport=53', '1={ dport: 54 }'], classify: ['1:10={ dscp: ef }'] }).data,
  );
  expect([{ dport: 53 }, { dport: 54 }, { dport: 53, sport: 7 }, { dscp: 46, sport: 7 }].map(sort)).toEqual([
    '1:10',
    '1:20',
    '1:20',
    '1:10',
  ]);
  expect(() => imported(text, { mark: ['5={ prot: udp }'] })).toThrow(/--mark 5: .*"proto"/);
});

test("the device's speed is far above the classes', unless it is given", () => {
  expect(imported(HTB).data.link).toEqual({ rate: '1gbit' });
  expect(imported(HTB.replace('4mbit', '4gbit')).data.link).toEqual({ rate: '10gbit' });
  expect(imported(HTB, { rate: '100Mbit/s' }).data.link).toEqual({ rate: '100mbit' });
});

test('deleted filters and classes are gone', () => {
  const text = `${HTB}${TO_10}${TO_10.replace('10 0x', '11 0x')}tc filter del dev eth0 parent 1: prio 1 handle 800::800 u32`;
  expect([{ dport: 10 }, { dport: 11 }].map(sorterOf(imported(text).data))).toEqual(['1:20', '1:10']);
  expect(Object.keys(imported(`${HTB}tc class del dev eth0 classid 1:10`).flows)).toEqual(['1:20', '1:1']);
});

test('prio goes by its filters, and then by the TOS bits', () => {
  const sort = sorterOf(imported(`${ROOT} handle 1: prio\n${FILTER} u32 match ip dport 10 0xffff flowid 1:3`).data);
  expect([{}, { dscp: 4 }, { dscp: 2 }, { dscp: 4, dport: 10 }].map(sort)).toEqual(['1:2', '1:1', '1:3', '1:3']);
});

const under = (parent, qdisc) => `tc qdisc add dev eth0 parent ${parent} ${qdisc}\n`;

test.for([
  ['tbf in htb', `${HTB}${TO_10}${under('1:20', 'tbf rate 500kbit burst 2k limit 9k')}`, [1000, 500]],
  [
    'prio in tbf',
    `${ROOT} handle 9: tbf rate 4mbit burst 2k limit 9k\n${under('9:1', 'handle 1: prio')}${TO_10.replace('1:10', '1:1')}`,
    [3000, 1000],
  ],
  [
    'htb in netem',
    `${ROOT} handle 9: netem delay 9ms rate 2500kbit\n${HTB.replace('root', 'parent 9:')}${TO_10}`.replace(
      'rate 2mbit',
      'rate 2mbit prio 1',
    ),
    [1000, 1500],
  ],
])('%s shapes as both do', async ([, text, rates]) => {
  const found = await predicted(
    imported(text).data,
    [
      [10, 3000, 1000],
      [11, 3000, 1000],
    ],
    1,
    2,
  );
  expect(Object.values(found).map((rate) => Math.round(rate / 50) * 50)).toEqual(rates);
});

test('netem and fq_codel are read from JSON', () => {
  const { flows } =
    imported(`[{"kind":"netem","handle":"1:","root":true,"options":{"limit":50,"delay":{"delay":0.05,"jitter":0,"correlation":0},
    "loss-random":{"loss":0.01,"correlation":0},"rate":{"rate":125000,"packetoverhead":0},"ecn":false,"gap":0}},
    {"kind":"fq_codel","handle":"2:","parent":"1:1","options":{"limit":99,"flows":64,"quantum":300,"target":4999,"interval":99999,"ecn":true}}]`);
  expect(flows.netem).toMatchObject({
    delay: 50e6,
    loss: 0.01,
    ceil: 1e6,
    parameters: { limit: 99, quantum: 300, target: '4999us' },
  });
});

test('what ingress does not redirect is not shaped', () => {
  const { data, flows } = imported(`qdisc htb 1: root refcnt 2 r2q 10 default 0x1
qdisc ingress ffff: parent ffff:fff1 ----------------
class htb 1:1 root prio 0 rate 1Mbit ceil 1Mbit burst 1600b cburst 1600b
filter protocol ip pref 1 u32 chain 0 fh 800: ht divisor 1
filter protocol ip pref 1 u32 chain 0 fh 800::800 order 2048 key ht 800 bkt 0 terminal flowid ??? not_in_hw
  match 00000000/00000000 at 0
\taction order 1: mirred (Egress Redirect to device ifb0) stolen
\tindex 1 ref 1 bind 1
qdisc cake 8001: root refcnt 2 bandwidth 9Mbit besteffort rtt 100ms noatm overhead 18 mpu 64`);
  expect([flows['up 1:1'].rate, flows['down cake'].ceil, data.down]).toEqual([1e6, 9e6, { overhead: 4, mpu: 64 }]);
  expect([{}, { src: 'fd00::1', dst: 'fd00::2' }].map(sorterOf(data, 1))).toEqual(['down cake', 'down not redirected']);
});

test('filters that all cross each other make a scenario of linear size', () => {
  const lines = Array.from({ length: 300 }, (_, n) => {
    const match = n < 150 ? `dst 10.0.0.${n}` : `dport ${n} 0xffff`;
    return `${CLASS} 1:1 classid 1:${999 - n} htb rate 1kbit\n${FILTER} prio 1 u32 match ip ${match} flowid 1:${999 - n}\n`;
  });
  const { yaml, data } = imported(HTB + lines.join(''));
  expect(yaml.length).toBeLessThan(300 * 300);
  expect([{ dst: '10.0.0.9', dport: 200 }, { dport: 200 }].map(sorterOf(data))).toEqual(['1:990', '1:799']);
});

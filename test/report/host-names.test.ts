import { Duplex } from 'node:stream';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { viewOf } from '../../src/input/capture/frame.js';
import { dnsAnswer, serverName } from '../../src/input/names/messages.js';
import { labelled, labelsOf } from '../../src/report/flow-labels.js';
import { bytes, ethernet, ipv4, ipv6, MS, pcap, tcp, u16, udp } from '../capture/packets.js';
import { scratch } from '../support/cli.js';

const sized = (body, lengthBytes = 2) => bytes(u16(body.length).subarray(2 - lengthBytes), body);
const dnsName = (name) => bytes(...name.split('.').map((label) => sized(Buffer.from(label), 1)), '00');
const record = (owner, type, data) => bytes(owner, u16(type), '0001 0000003c', sized(data));

/** By way of an alias, whose record has its name in full. */
function answer(name, address) {
  const alias = dnsName('edge.cdn.test');
  const records = [record('c00c', 5, alias), record(alias, address.length === 4 ? 1 : 28, address)];
  return bytes('1234 8180 0001 0002 0000 0000', dnsName(name), '0001 0001', ...records);
}

function hello(name) {
  const extensions = bytes('0017 0000', '0000', sized(sized(bytes('00', sized(Buffer.from(name))))));
  const body = bytes('0303', Buffer.alloc(32), sized(Buffer.alloc(32), 1), '0002 1301', '01 00', sized(extensions));
  return bytes('16 0301', sized(bytes('01 00', sized(body))));
}

const CLIENT = '10.0.0.6';
const told = (name, address) =>
  ipv4({ src: '10.0.0.1', dst: CLIENT }, bytes(udp(53, 4000, 0), answer(name, bytes(address))));
const asking = (name, port, dst) => ipv4({ src: CLIENT, dst, proto: 6 }, bytes(tcp(port, 443), hello(name)));
const from = (src, sport, dport) => ipv4({ src, dst: CLIENT, proto: 6 }, tcp(sport, dport, 100));

const CAPTURE = pcap(
  [
    from('192.0.2.1', 80, 5001),
    told('WWW.Example.com', [192, 0, 2, 1]),
    asking('a.test', 5002, '192.0.2.2'),
    asking('b.test', 5003, '192.0.2.2'),
    from('192.0.2.2', 443, 5003),
    from('192.0.2.2', 443, 5004),
    told('a.example.org', [192, 0, 2, 3]),
    told('b.example.org', [192, 0, 2, 3]),
    from('192.0.2.3', 7000, 5005),
    told('<img src=x>\u001b[2J.test', [192, 0, 2, 4]),
    asking('10.9.9.9', 5006, '192.0.2.4'),
    told('six.test', '20010db8 00000000 00000000 00000001'),
    ipv6({}, udp(443, 5007)),
  ].map((ip, index) => ({ ns: BigInt(index) * MS, data: ethernet(ip) })),
);

const resultOf = (more) => run({ capture: scratch({ c: CAPTURE })('c'), top: 'all', schedulers: 'fifo', ...more });
const namesOf = ({ runs }) => runs[0].flows.map(({ name }) => name).sort();

test('flows are shown by service and host where the capture tells, and keep their names in the result', async () => {
  const result = await resultOf();
  expect(namesOf(labelled(result))).toEqual([
    'dns 10.0.0.1 > 10.0.0.6:4000',
    'http www.example.com > 10.0.0.6:5001',
    'https 10.0.0.6:5002 > a.test',
    'https 10.0.0.6:5003 > b.test',
    'https 10.0.0.6:5006 > 192.0.2.4',
    'https 192.0.2.2 > 10.0.0.6:5004',
    'https b.test > 10.0.0.6:5003',
    'quic six.test > [2001:db8::2]:5007',
    'tcp *.example.org:7000 > 10.0.0.6:5005',
  ]);
  expect(namesOf(result)).toContain('tcp 192.0.2.1:80 > 10.0.0.6:5001');
  expect(namesOf(labelled(await resultOf({ flowBy: 'src' })))).toContain('www.example.com (192.0.2.1)');
});

test("the server's name is found in a ClientHello that OpenSSL wrote", async () => {
  const written = await new Promise((write) => {
    connect({ socket: new Duplex({ read() {}, write }), servername: 'real.example.com' });
  });
  expect(serverName(viewOf(written), 0, written.length)).toBe('real.example.com');
});

test('flows that would share a label keep their names', () => {
  const flows = ['tcp', 'udp'].map((protocol) => ({ name: `${protocol} 10.0.0.1:53 > 10.0.0.6:4000`, bytes: 1 }));
  expect([labelsOf(flows).size, labelsOf(flows.slice(1)).size]).toEqual([0, 1]);
});

test.for([
  [answer('a.test', bytes([192, 0, 2, 1])), dnsAnswer],
  [hello('a.test'), serverName],
])('no cut or damaged message is read past its end: %#', ([message, read]) => {
  expect(JSON.stringify(read(viewOf(message), 0, message.length))).toContain('a.test');
  const readEach = () => {
    for (let end = 1; end <= message.length; end++) {
      const cut = Uint8Array.from(message.subarray(0, end));
      for (let at = 0; at < end; at++)
        for (const value of [0, 0x3f, 0xc0, 0xff]) read(viewOf(cut.with(at, value)), 0, end);
    }
  };
  expect(readEach).not.toThrow();
});

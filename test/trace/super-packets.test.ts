import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../src/common/limits.js';
import { bytes, ethernet, ipv4, ipv6, MACS, pcap, tcp, udp } from '../capture/packets.js';
import { over6, TUNNELS } from '../flows/tunnelled.js';
import { fairlinkJson, scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import { scan } from './scanned.js';

const FIN_PUSH_ACK = 0x19;
const TCP = ethernet(ipv4({ proto: 6 }, tcp(1, 2, 2 * 1448 + 100, FIN_PUSH_ACK)));
const UDP = ethernet(ipv6({}, udp(1, 2, 1452 + 1)));
const sizes = ({ packets }) => packets.map((packet) => packet.bytes);

test('super-packets are warned of, and a full frame with its check sequence is not', async () => {
  const scanned = await scan(pcap([{ data: TCP }]));
  expect(sizes(scanned)).toEqual([3062]);
  expect(scanned.warnings).toContain('--mtu 1500');
  const full = bytes(ethernet(ipv4({}, udp(1, 2, 1472))), 'deadbeef');
  expect((await scan(pcap([{ data: full }]))).warnings).toBe('');
});

test('an MTU splits them, with the headers repeated', async () => {
  const scanned = await scan(pcap([{ data: TCP }, { data: UDP }]), { mtu: 1500 });
  expect(sizes(scanned)).toEqual([1514, 1514, 166, 1514, 63]);
  expect(scanned.warnings).toBe('');
});

test('so too when the capture holds only headers, and they state no length', async () => {
  const data = Buffer.from(TCP.subarray(0, 80)).fill(0, 16, 18);
  const scanned = await scan(pcap([{ data, wire: TCP.length }]), { mtu: 1500, keepFrames: true });
  expect(sizes(scanned)).toEqual([1514, 1514, 166]);
  expect(scanned.packets.map(({ frame }) => frame.data.length)).toEqual([80, 66, 66]);
});

test('what no offload merges is left whole, with a warning', async () => {
  const scanned = await scan(pcap([{ data: ethernet(ipv4({ proto: 1 }, udp(0, 0, 3000))) }]), { mtu: 1500 });
  expect(sizes(scanned)).toEqual([3042]);
  expect(scanned.warnings).toContain('left whole 1 packet');
});

test('the segments carry the payload, and tshark finds their headers and checksums right', async (context) => {
  const { packets } = await scan(pcap([{ data: TCP }, { data: UDP }]), { mtu: 1500, keepFrames: true });
  expect(bytes(...packets.slice(0, 3).map(({ frame }) => frame.data.subarray(66)))).toEqual(TCP.subarray(66));
  needsTools(context, 'tshark');
  const path = scratch({ split: pcap(packets.map(({ frame }) => frame)) })('split');
  const checks = ['ip', 'tcp', 'udp'].flatMap((layer) => [
    `-o${layer}.check_checksum:TRUE`,
    `-e${layer}.checksum.status`,
  ]);
  const fields = ['-Tfields', '-Eseparator=,', ...checks, '-etcp.seq_raw', '-etcp.flags.fin', '-eudp.length'];
  const rows = execFileSync('tshark', ['-r', path, ...fields], { encoding: 'utf8', stdio: 'pipe' });
  expect(rows.replaceAll('True', '1').replaceAll('False', '0')).toBe(
    '1,1,,1,0,\n1,1,,1449,0,\n1,1,,2897,1,\n,,1,,,1460\n,,1,,,9\n',
  );
});

test('all the packets of a capture may wait at once, even beyond the limit for generated ones', async () => {
  const record = { data: Buffer.from(TCP.subarray(0, 80)).fill(0, 16, 18), wire: 54 + 4000 * 1448 };
  const capture = scratch({ 'huge.pcap': pcap(Array(2100).fill(record)) })('huge.pcap');
  const { input, runs } = fairlinkJson(['run', capture, '--mtu', '1500', '--rate', '1mbit', '--scheduler', 'fifo']);
  expect(input.packets).toBeGreaterThan(LIMITS.backlog);
  expect(runs[0].dropped).toBe(0);
});

test('a damaged length is not taken for a super-packet', async () => {
  const damaged = await scan(pcap([{ data: ethernet(), wire: 9e6 }]), { mtu: 1500 });
  expect([sizes(damaged), damaged.warnings]).toEqual([[9e6], expect.stringContaining('lengths disagree')]);
  expect((await scan(pcap([{ data: TCP }], { snap: 96 }), { mtu: 1500 })).warnings).toContain('snap length of 96');
});

test.for([
  ['a cut SNAP header', bytes(MACS, '0030 aaaa0300')],
  ['ports that lie in the padding', bytes(ethernet(ipv4({}, bytes(''))), '11111111')],
])('%s is warned of', async ([, data]) => {
  expect((await scan(pcap([{ data, wire: 60 }]))).warnings).toContain('cut by the snap length, or malformed');
});

describe('inside a tunnel', () => {
  const inner = ipv4({ proto: 6 }, tcp(1, 2, 3000, FIN_PUSH_ACK));

  test.for(Object.entries(TUNNELS))(
    '%s: they are warned of, and split with every header repeated',
    async ([, wrap]) => {
      const data = ethernet(wrap(inner));
      const headerBytes = data.length - 3000;
      for (const options of [{}, { inner: true }]) {
        expect((await scan(pcap([{ data }]), options)).warnings).toContain(`${data.length - 14} IP bytes`.slice(1));
        const split = await scan(pcap([{ data }]), { ...options, mtu: 1500 });
        expect(sizes(split)).toEqual([1514, 1514, 3000 + 3 * headerBytes - 2 * 1514]);
        expect([split.trace.keys.count, split.warnings]).toEqual([1, '']);
      }
    },
  );

  test('they are warned of even if the snap length hides the inner header', async () => {
    const data = ethernet(TUNNELS.GRE(inner));
    const capture = pcap([{ data: data.subarray(0, 50), wire: data.length }]);
    expect((await scan(capture)).warnings).toContain('--mtu 1500');
    expect((await scan(capture, { mtu: 1500 })).warnings).toContain('left whole 1 packet');
  });

  test('tshark finds the lengths and checksums of every layer right', async (context) => {
    needsTools(context, 'tshark');
    const withChecksum = TUNNELS['GTP-U'](inner, over6).fill(1, 46, 48);
    const wrapped = [withChecksum, TUNNELS['GRE with checksum, key and sequence'](inner), TUNNELS.VXLAN(inner)];
    const { packets } = await scan(pcap(wrapped.map((ip) => ({ data: ethernet(ip) }))), {
      mtu: 1500,
      keepFrames: true,
    });
    const path = scratch({ split: pcap(packets.map(({ frame }) => frame)) })('split');
    const checks = ['ip', 'tcp', 'udp'].map((layer) => `-o${layer}.check_checksum:TRUE`);
    const fields = ['ip', 'udp', 'gre', 'tcp'].map((layer) => `-e${layer}.checksum.status`);
    const options = ['-Tfields', '-Eseparator=;', ...checks, ...fields, '-etcp.len', '-egtp.length'];
    const rows = execFileSync('tshark', ['-r', path, ...options], { encoding: 'utf8', stdio: 'pipe' });
    expect(rows.trim().split('\n')).toEqual([
      ...[1392, 1392, 216].map((length) => `1;1;;1;${length};${length + 52}`),
      ...[1412, 1412, 176].map((length) => `1,1;;1;1;${length};`),
      ...[1398, 1398, 204].map((length) => `1,1;3;;1;${length};`),
    ]);
  });
});

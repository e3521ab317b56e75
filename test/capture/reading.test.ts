import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import pcapParser from 'pcap-parser';
import { describe, expect, test } from 'vitest';
import { scanTrace } from '../../src/input/trace/scan.js';
import { inputOfEvents } from '../../src/node/files/packet-events.js';
import { looksLikeTrace } from '../../src/node/files/sniff.js';
import { NODE } from '../../src/node/platform.js';
import { fairlink, fairlinkJson, scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import { packetsOf, scan, scanPath } from '../trace/scanned.js';
import { bytes, EPOCH, ethernet, ipv4, MS, pcap, pcapng, SECOND, u32, udp } from './packets.js';

const records = (count) =>
  Array.from({ length: count }, (_, i) => ({
    ns: EPOCH + BigInt(i) * MS,
    data: ethernet(ipv4({ id: i }, udp(i % 3, 9))),
    wire: 100 + (i % 1000),
  }));
const arrivals = (count) =>
  records(count).map(({ ns, wire }, i) => ({
    ns: ns - EPOCH,
    flow: `udp 10.0.0.1:${i % 3} > 10.0.0.2:9`,
    bytes: wire,
  }));
const times = ({ packets }) => packets.map(({ ns }) => ns);
/** Longer than a read buffer and a batch. */
const LONG = pcap(records(9000));

describe('pcap', () => {
  test.for([{}, { little: false }, { nano: true }, { little: false, nano: true }])('%j', async (format) => {
    const { trace, packets, warnings } = await scan(pcap(records(4), format));
    expect(packets).toEqual(arrivals(4));
    expect(trace).toMatchObject({ format: 'pcap', packets: 4, bytes: 406, largestPacket: 103, linkTypes: [1] });
    expect(trace).toMatchObject({ start: { seconds: 1_700_000_000, nanos: 0 }, spanNs: 3e6, activeNs: 3e6 });
    expect(warnings).toBe('');
  });

  test('a long file replays the same each time', async () => {
    const { trace, packets } = await scan(LONG);
    expect(packets).toEqual(arrivals(9000));
    expect(packetsOf(trace)).toEqual(packets);
  });

  test('no packets give zeros', async () => {
    expect((await scan(pcap([]))).trace).toMatchObject({ packets: 0, bytes: 0, spanNs: 0, keys: { count: 0 } });
  });

  test('a record larger than the read buffer', async () => {
    const data = bytes(ethernet(), Buffer.alloc(600_000, 7));
    const { packets } = await scan(pcap([{ data }, {}]), { keepFrames: true });
    expect(packets.map(({ frame }) => data.equals(frame.data))).toEqual([true, false]);
  });

  test.for([1, 54, 60])('cut %i bytes short, it is used up to the cut', async (missing) => {
    const { packets, warnings } = await scan(pcap(records(3)).subarray(0, -missing));
    expect(packets).toEqual(arrivals(2));
    expect(warnings).toContain('cut off in the record at byte 164');
  });

  test('lengths that disagree, and a tail of zeros, are warned of', async () => {
    const { packets, warnings } = await scan(bytes(pcap([{ wire: 60 }, { wire: 20 }]), Buffer.alloc(32)));
    expect(packets.map((packet) => packet.bytes)).toEqual([60, 54]);
    expect(warnings).toMatch(/lengths disagree in 1 record \(first in packet 2\).*\n.*2 records with a length of zero/);
  });

  test('an unknown link type is scheduled as non-ip', async () => {
    const { flows, warnings } = await scan(pcap(records(2), { linkType: 147 }));
    expect(flows).toEqual({ 'non-ip': [2, 201] });
    expect(warnings).toContain('link type 147');
  });

  test('headers cut by the snap length are warned of', async () => {
    const { flows, warnings } = await scan(pcap([{ data: ethernet().subarray(0, 34), wire: 54 }]));
    expect(flows).toEqual({ 'udp 10.0.0.1 > 10.0.0.2': [1, 54] });
    expect(warnings).toContain('snap length');
  });
});

describe('pcapng', () => {
  const [le, be] = [pcapng(true), pcapng(false)];

  test('each interface of each section has its own link type, resolution and offset', async () => {
    const file = bytes(
      ...[
        le.section(),
        le.device({ resolution: 9 }),
        le.device({ linkType: 101, resolution: 3, offset: 1_700_000_000 }),
      ],
      ...[
        le.packet({ ticks: EPOCH + 1n }),
        le.block(0xbad, 'abcdef'),
        le.packet({ device: 1, ticks: 250n, data: ipv4() }),
      ],
      ...[be.section(), be.device({ resolution: 0x80 + 10 }), be.device({ resolution: 12, offset: 1_699_000_000 })],
      be.packet({ ticks: 1_700_000_000n * 1024n + 512n }),
      be.packet({ device: 1, ticks: (1_000_001n * SECOND + 7n) * 1000n }),
    );
    const scanned = await scan(file);
    expect(times(scanned)).toEqual([0n, 250n * MS - 1n, 500n * MS - 1n, SECOND + 6n]);
    expect(scanned.flows).toEqual({ 'udp 10.0.0.1:1000 > 10.0.0.2:2000': [4, 202] });
    expect(scanned.trace).toMatchObject({ format: 'pcapng', linkTypes: [1, 101], start: { nanos: 1 } });
  });

  test('a simple packet block arrives with its neighbour', async () => {
    const stamped = [5_000_000n, 5_000_010n].map((ticks) => le.packet({ ticks }));
    const scanned = await scan(bytes(le.section(), le.device(), le.simple(), ...stamped, le.simple(ethernet(), 900)));
    expect(times(scanned)).toEqual([0n, 0n, 10_000n, 10_000n]);
    expect(scanned.trace).toMatchObject({ bytes: 3 * 54 + 900, start: { seconds: 5 } });
    expect(scanned.warnings).toContain('no usable timestamp in 2 packets');
  });

  test.for([
    [le.packet({ device: 1 }), 'from interface 1'],
    [bytes(le.packet().subarray(0, -4), u32(12, true)), 'two ends of a block disagree'],
    [le.block(6, Buffer.alloc(12), u32(99, true), u32(99, true)), 'its content needs 131'],
    [bytes('06000000 00000000 00000000'), 'no block has a length of 0'],
    [bytes('06000000 f0ffffff 00000000'), 'above the limit of 16 MiB'],
  ])('damage is refused with its place: %#', async ([block, message]) => {
    const good = bytes(le.section(), le.device(), le.packet());
    const refusal = new RegExp(`input: byte ${good.length}, after 1 packet: .*${message}.*head -c ${good.length}`);
    await expect(scan(bytes(good, block))).rejects.toThrow(refusal);
  });
});

describe('gzip', () => {
  test('gives the same packets, and the hash of the file as it is', async () => {
    const packed = bytes(gzipSync(LONG.subarray(0, 1000)), gzipSync(LONG.subarray(1000)));
    const { trace, packets, warnings } = await scan(packed);
    expect(packets).toEqual(arrivals(9000));
    expect(trace.files[0].sha256).toBe(createHash('sha256').update(packed).digest('hex'));
    expect(warnings).toBe('');
  });

  test('a cut file is used up to the cut', async () => {
    const packed = gzipSync(LONG);
    const { packets, warnings } = await scan(packed.subarray(0, packed.length * 0.9));
    expect(packets.length).toBeGreaterThan(8000);
    expect(packets).toEqual(arrivals(packets.length));
    expect(warnings).toContain('gzip data is cut off');
  });

  test('a wrong checksum is refused', async () => {
    const packed = gzipSync(LONG);
    packed[packed.length - 6] ^= 1;
    await expect(scan(packed)).rejects.toThrow('gzip data is damaged');
  });
});

test.for([
  [bytes('fd377a585a00'), 'xz -dc'],
  [Buffer.from('BZh91AY&SY'), 'bzip2 -dc'],
  [bytes('504b0304'), 'unzip -p'],
  [Buffer.from('snoop\0\0\0\0\0\0\x02'), 'Sun snoop format; convert it first: editcap -F pcapng'],
  [gzipSync('GMBU\0\x02'), 'Network Monitor'],
  [bytes('7f454c46 0201 0000 0000'), 'not a capture'],
  [pcap([]).subarray(0, 10), 'cut off inside its file header'],
  [bytes(pcap([]), Buffer.alloc(8), 'ffffff7f ffffff7f'), 'above the limit of 16 MiB'],
  [
    bytes(pcap([], { snap: 96 }), Buffer.alloc(8), '00100000 40000000'),
    'exceeds both the original and the snap length',
  ],
])('what cannot be read is named: %#', async ([content, message]) => {
  expect(looksLikeTrace(scratch({ 'x.yaml': content })('x.yaml'))).toBe(true);
  await expect(scan(content)).rejects.toThrow(message);
});

describe('sources', () => {
  const options = { rules: [], flowBy: '5tuple', warn: expect.fail };

  test("pcap-parser's events", async () => {
    const path = scratch({ long: LONG, bad: Buffer.alloc(40) });
    const fromEvents = (name) =>
      scanTrace([() => inputOfEvents(pcapParser.parse(path(name)))], { platform: NODE, ...options });
    expect(packetsOf(await fromEvents('long'))).toEqual(arrivals(9000));
    await expect(fromEvents('bad')).rejects.toThrow('unknown magic number');
  });

  test('a named pipe, which sniffing leaves unread', async (context) => {
    needsTools(context, 'mkfifo');
    const path = scratch({ long: LONG });
    await new Promise((resolve) => spawn('mkfifo', [path('pipe')]).on('close', resolve));
    expect(looksLikeTrace(path('pipe'))).toBe(true);
    spawn('sh', ['-c', 'cat "$0" > "$1"', path('long'), path('pipe')]);
    expect(packetsOf(await scanPath(path('pipe'), options))).toEqual(arrivals(9000));
  });

  test('a missing file', async () => {
    await expect(scanPath('absent.pcap', options)).rejects.toThrow(/^cannot read absent.pcap: no such file/);
  });

  /** Large enough to be hashed on a second thread and spooled to disk. */
  const huge = () =>
    Buffer.concat([LONG, ...Array(60).fill(pcap(Array(9000).fill(records(9000).at(-1))).subarray(24))]);

  test('a large file and standard input give the same result and hash', () => {
    const content = huge();
    const sha256 = createHash('sha256').update(content).digest('hex');
    const flags = ['--scheduler', 'fifo', '--rate', '1gbit'];
    const fromFile = fairlinkJson(['run', scratch({ content })('content'), ...flags]);
    const fromPipe = fairlinkJson(['run', '-', ...flags], { input: content });
    expect(fromFile.input.packets).toBe(61 * 9000);
    expect(fromPipe.runs).toEqual(fromFile.runs);
    for (const result of [fromFile, fromPipe]) expect(JSON.stringify(result)).toContain(sha256);
  });

  test('no room for the spool is a fault of the environment', () => {
    const path = scratch({ content: huge() });
    const { status, stderr } = fairlink(['inspect', path('content')], {
      env: { ...process.env, TMPDIR: path('absent') },
    });
    expect(stderr).toContain('set TMPDIR');
    expect(status).toBe(3);
  });
});

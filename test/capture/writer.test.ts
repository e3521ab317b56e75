import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import pcapParser from 'pcap-parser';
import { expect, test } from 'vitest';
import { syntheticFrame } from '../../src/input/capture/synthetic-frame.js';
import { createCaptureWriter } from '../../src/input/capture/writer.js';
import { OutputFile } from '../../src/node/files/output-file.js';
import { scratch } from '../support/cli.js';
import { needsTools } from '../support/needs.js';
import { rewritten, scan } from '../trace/scanned.js';
import { bytes, ethernet, ipv4, pcap, pcapng, udp } from './packets.js';

const FRAMES = [
  { data: ethernet(ipv4({}, udp(1, 2, 13))), wireBytes: 55, linkType: 1 },
  syntheticFrame(300, 1500, 1),
  syntheticFrame(0, 200, 101),
];
const NANOS = [1_234, 999_999_999.4, 2_000_000_001];

function written(name, frames) {
  const file = new OutputFile(scratch()(name));
  const writer = createCaptureWriter(
    file,
    frames.map(({ linkType }) => linkType),
  );
  for (const [i, frame] of frames.entries()) writer.write(frame, 1_700_000_000, NANOS[i]);
  file.commit();
  return file.path;
}

test('pcap-parser reads back a pcap, with stamps rounded to the microsecond', async () => {
  const packets = [];
  const parser = pcapParser.parse(written('out.pcap', FRAMES.slice(0, 2)));
  await new Promise((resolve) => parser.on('packet', (packet) => packets.push(packet)).on('end', resolve));
  expect(packets.map(({ header }) => Object.values(header))).toEqual([
    [1_700_000_000, 1, 55, 55],
    [1_700_000_001, 0, 42, 1500],
  ]);
  expect(packets[0].data).toEqual(FRAMES[0].data);
});

test.for([
  ['out.pcapng', FRAMES.slice(0, 2)],
  ['several-link-types.pcap', FRAMES],
])('%s is pcapng, and keeps nanoseconds and bytes', async ([name, frames]) => {
  const { trace, packets } = await scan(readFileSync(written(name, frames)), { keepFrames: true });
  expect(trace.format).toBe('pcapng');
  expect(packets.map(({ ns }) => Number(ns) + 1234)).toEqual(NANOS.slice(0, frames.length).map(Math.round));
  expect(packets.map(({ frame }) => frame)).toEqual(
    frames.map((frame) => ({ ...frame, fcsBits: 0, data: Uint8Array.from(frame.data) })),
  );
});

test('tshark reads both formats, and finds the made-up headers valid', (context) => {
  needsTools(context, 'tshark');
  const fields = ['frame.time_epoch', 'frame.len', 'ip.src', 'udp.srcport', 'ip.checksum.status', '_ws.expert'];
  const options = ['-oip.check_checksum:TRUE', '-Tfields', ...fields.map((field) => `-e${field}`)];
  const read = (path) =>
    execFileSync('tshark', ['-r', path, ...options], { encoding: 'utf8', stdio: 'pipe' }).split('\n');
  expect(read(written('out.pcap', FRAMES.slice(1, 2)))[0]).toBe('1700000000.000001000\t1500\t192.0.2.47\t49153\t1\t');
  expect(read(written('out.pcapng', FRAMES))[2]).toBe('1700000002.000000001\t200\t192.0.2.1\t49152\t1\t');
});

const WITH_FCS = [{ data: bytes(ethernet(), 'deadbeef') }];
const ETHERNET_WITH_FCS = 0x24000001;
const ng = pcapng();

test.for([
  ['pcap', pcap(WITH_FCS, { linkType: ETHERNET_WITH_FCS, little: false })],
  ['pcapng, in bytes', bytes(ng.section(), ng.device({ fcs: 4 }), ng.packet(WITH_FCS[0]))],
  ['pcapng, in bits', bytes(ng.section(), ng.device({ fcs: 32 }), ng.packet(WITH_FCS[0]))],
])('the FCS length of %s is written to both formats', async ([, content]) => {
  expect(readFileSync(await rewritten(content, 'out.pcap')).readUInt32LE(20)).toBe(ETHERNET_WITH_FCS);
  const { trace } = await scan(readFileSync(await rewritten(content, 'out.pcapng')));
  expect(trace).toMatchObject({ linkTypes: [ETHERNET_WITH_FCS], bytes: 58 });
});

test('tshark finds the FCS in the written frames that have one, and only there', async (context) => {
  needsTools(context, 'tshark');
  const without = pcap([{ ns: 10n ** 9n, data: bytes(ethernet(), '0000') }]);
  const path = await rewritten(bytes(pcap(WITH_FCS, { linkType: ETHERNET_WITH_FCS }), without), 'out.pcapng');
  const fcs = execFileSync('tshark', ['-r', path, '-Tfields', '-eeth.fcs'], { encoding: 'utf8', stdio: 'pipe' });
  expect(fcs).toBe('0xdeadbeef\n\n');
});

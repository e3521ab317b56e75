// A real upload as a list of plain packets, which tests change and write as a capture again.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../src/index.js';
import { ipv4, ipv6, pcap } from '../capture/packets.js';
import { ROOT, scratch } from '../support/cli.js';
import { readCsv } from '../support/scenarios.js';

export const [FIN, SYN, RESET, ACK] = [1, 2, 4, 16];
export const vector = (name) => join(ROOT, 'test/vectors/tcp', name);

/** The TCP packets of a pcap of raw IPv4. Those that go to a port below 10000 are up. */
export function tcpIn(path) {
  const file = readFileSync(path);
  const packets = [];
  for (let at = 24; at < file.length; at += 16 + file.readUInt32LE(at + 8)) {
    const [ip, tcp] = [at + 16, at + 36];
    if (file[ip + 9] !== 6) continue;
    const [sport, dport, flags] = [file.readUInt16BE(tcp), file.readUInt16BE(tcp + 2), file[tcp + 13]];
    const stamps = tcp + (flags & SYN ? 28 : 24);
    packets.push({
      ms: (file.readUInt32LE(at) - file.readUInt32LE(24)) * 1e3 + file.readUInt32LE(at + 4) / 1e3,
      isUp: dport < 10_000,
      port: Math.min(sport, dport),
      seq: file.readUInt32BE(tcp + 4),
      ack: file.readUInt32BE(tcp + 8),
      flags,
      ecn: file[ip + 1] & 3,
      payload: file.readUInt16BE(ip + 2) - 20 - 4 * (file[tcp + 12] >> 4),
      stamps: [file.readUInt32BE(stamps), file.readUInt32BE(stamps + 4)],
    });
  }
  return packets;
}

/** The first 1 MB or so that Linux sent at 100 Mbit/s, with a round trip of 20 ms, as the sender captured it. */
export const UPLOAD = (() => {
  const all = tcpIn(vector('two-uploads.pcap')).filter(({ port }) => port === 5201);
  const end = all[0].seq + 1 + 700 * 1448;
  return all.filter(({ isUp, seq, ack }) => (isUp ? seq < end : ack <= end));
})();

export const payloadOf = (packets) => packets.reduce((sum, { payload }) => sum + payload, 0);

/** The same packets, as seen `ms` further along the path. */
export const seenAfter = (packets, ms) => packets.map((each) => ({ ...each, ms: each.ms + (each.isUp ? ms : -ms) }));

export function captureOf(packets, { isIpv6 = false, hasStamps = true, snap = 72 } = {}) {
  const hosts = isIpv6 ? ['fd00::1', 'fd00::2'] : ['10.0.0.1', '10.0.0.2'];
  const headers = [hosts.toReversed(), hosts].map(([src, dst]) =>
    (isIpv6 ? ipv6 : ipv4)({ src, dst, proto: 6 }, Buffer.alloc(32)),
  );
  const tcp = isIpv6 ? 40 : 20;
  const recordOf = ({ ms, isUp, port, from = 40_000, seq, ack, flags, payload, stamps }) => {
    const data = Buffer.from(headers[+isUp]);
    data.writeUInt16BE(payload + (isIpv6 ? 32 : 52), isIpv6 ? 4 : 2);
    data.writeUInt16BE(from, tcp + (isUp ? 0 : 2));
    data.writeUInt16BE(port, tcp + (isUp ? 2 : 0));
    data.writeUInt32BE(seq >>> 0, tcp + 4);
    data.writeUInt32BE(ack >>> 0, tcp + 8);
    data.set([0x80, flags, 0xff, 0xff], tcp + 12);
    if (hasStamps && stamps) {
      data.set([1, 1, 8, 10], tcp + 20);
      for (const [index, stamp] of stamps.entries()) data.writeUInt32BE(stamp, tcp + 24 + 4 * index);
    }
    return { ns: BigInt(Math.round(ms * 1e3)) * 1000n, data: data.subarray(0, snap), wire: data.length + payload };
  };
  return pcap(packets.toSorted((a, b) => a.ms - b.ms).map(recordOf), { linkType: 101 });
}

/** Replays packets with `react`, on 10 Mbit/s up with 50 packets of buffer unless `scenario` says otherwise. */
export async function react(packets, scenario = {}, format = {}) {
  const file = scratch({ 'in.pcap': captureOf(packets, format) });
  const links = scenario.link
    ? {}
    : { up: { rate: '10mbit', buffer: '50p' }, down: { rate: '1gbit' }, local: ['10.0.0.1', 'fd00::1'] };
  const result = await run(
    { capture: file('in.pcap'), react: true, schedulers: 'droptail', ...links, ...scenario },
    { packets: file('packets.csv'), write: file('out.pcap'), measures: [] },
  );
  const flow = result.runs[0].flows.toSorted((a, b) => b.bytes - a.bytes)[0];
  return { ...result, flow, rows: () => readCsv(file('packets.csv')), written: () => tcpIn(file('out.pcap')) };
}

/** A flow's data that got through, by its own measures. */
export const deliveredBy = ({ goodputBps, completionNs }) => (goodputBps * completionNs) / 8e9;

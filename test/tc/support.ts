import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { run } from '../../src/index.js';
import { parseAddress } from '../../src/input/flows/addresses.js';
import { Headers } from '../../src/input/flows/headers.js';
import { RuleList } from '../../src/input/flows/rule-list.js';
import { classificationOf } from '../../src/run/classification.js';
import { Study } from '../../src/run/study.js';
import { exportTc } from '../../src/run/tc/export.js';
import { documentOf, parseText } from '../../src/scenario/document.js';
import { parseScenario, waysOf } from '../../src/scenario/scenario.js';
import { importTc } from '../../src/scenario/tc/import.js';
import { scratch } from '../support/cli.js';

export function imported(text, options = {}) {
  const warnings = [];
  const yaml = importTc([{ file: 'x.tc', text }], options, (message) => warnings.push(message));
  const { data } = parseText(yaml, 'x.yaml');
  const flows = Object.fromEntries(parseScenario(documentOf(data)).members.map((member) => [member.name, member]));
  return { yaml, data, flows, warnings };
}

export function exported(data, options = { dev: 'eth0' }) {
  const study = new Study(parseScenario(documentOf(data)));
  return { script: exportTc(study, options), warnings: study.warnings };
}

/** A function from a packet's fields to the name of its flow, on one of a scenario's links. */
export function sorterOf(data, way = 0) {
  const { rules, ruleNames } = classificationOf(waysOf(parseScenario(documentOf(data)))[way]);
  const list = new RuleList(rules);
  return ({
    src = '10.77.0.1',
    dst = '10.77.0.2',
    proto = 17,
    sport = 999,
    dport = 999,
    dscp = 0,
    bytes = 100,
    flags = 0,
  }) => {
    const ports = proto === 1 ? {} : { sourcePort: sport, destinationPort: dport };
    const headers = Object.assign(new Headers(), {
      protocol: proto,
      ...ports,
      dscp,
      ecn: 0,
      wireBytes: bytes,
      tcpFlags: proto === 6 ? flags : -1,
    });
    headers.setAddresses(parseAddress(src), parseAddress(dst));
    return ruleNames[list.firstMatch(headers)] ?? 'other';
  };
}

/** Steady UDP from 10.77.0.1 to 10.77.0.2. An offer is [port, kbit/s, frame bytes]. */
export function captureOf(offers, seconds) {
  const packets = offers.flatMap(([port, kbit, bytes]) =>
    Array.from({ length: (seconds * kbit * 125) / bytes }, (_, index) => ({
      port,
      bytes,
      us: Math.round((index * bytes * 8000) / kbit),
    })),
  );
  const records = packets
    .sort((a, b) => a.us - b.us)
    .map(({ port, bytes, us }) => {
      const record = Buffer.alloc(58);
      for (const [index, field] of [Math.floor(us / 1e6), us % 1e6, 42, bytes].entries())
        record.writeUInt32LE(field, 4 * index);
      record.set(
        [
          8,
          0,
          0x45,
          0,
          (bytes - 14) >> 8,
          bytes - 14,
          0,
          0,
          0,
          0,
          64,
          17,
          0,
          0,
          10,
          77,
          0,
          1,
          10,
          77,
          0,
          2,
          3,
          231,
          port >> 8,
          port,
        ],
        28,
      );
      return record;
    });
  const path = scratch()('offers.pcap');
  writeFileSync(
    path,
    Buffer.concat([Buffer.from('d4c3b2a1020004000000000000000000ffff000001000000', 'hex'), ...records]),
  );
  return path;
}

/** Each port's kbit/s between two times, in seconds, on the first link. */
export async function predicted(data, offers, from, to) {
  const packets = scratch()('packets.csv');
  await run({ ...data, capture: captureOf(offers, to) }, { packets, measures: [] });
  const sort = sorterOf(data);
  const [header, ...rows] = readFileSync(packets, 'utf8')
    .split('\n')
    .map((row) => row.split(','));
  const [flow, bytes, finish] = ['flow', 'bytes', 'finish_ns'].map((column) => header.indexOf(column));
  const sent = rows.filter((row) => row[finish] >= from * 1e9 && row[finish] < to * 1e9);
  const bytesOf = (name) => sent.reduce((sum, row) => sum + (row[flow] === name ? +row[bytes] : 0), 0);
  return Object.fromEntries(offers.map(([dport]) => [dport, bytesOf(sort({ dport })) / 125 / (to - from)]));
}

const SOURCES = {
  4: ['10.0.0.1', '10.0.1.5', '10.0.1.123', '192.0.2.9'],
  6: ['2001:db8::1', '2001:db8:1::7', 'fd00::2'],
};
const port = fc.constantFrom(22, 53, 80, 999, 1000, 5000, 5003, 5011, 65535);

/** Packets and rules that are made of few values, so that they often meet. */
export const anyPacket = fc.constantFrom(4, 6).chain((version) =>
  fc.record({
    src: fc.constantFrom(...SOURCES[version]),
    dst: fc.constantFrom(...SOURCES[version]),
    proto: fc.constantFrom(6, 17, 1),
    sport: port,
    dport: port,
    dscp: fc.constantFrom(0, 8, 10, 46),
    bytes: fc.constantFrom(74, 128, 129, 1000),
    flags: fc.constantFrom(2, 16, 18),
  }),
);

const network = fc.constantFrom('10.0.0.0/8', '10.0.1.5', '2001:db8::/33', ['fd00::2', '192.0.2.0/25']);
const fields = fc.oneof(
  fc.record({ proto: fc.constantFrom('tcp', 'udp', ['icmp', 'udp']) }),
  fc.record({ proto: fc.constantFrom('tcp', 'udp'), port: fc.constantFrom(53, [22, 80]) }),
  fc.record({ dport: fc.constantFrom(22, '5000-5010') }),
  fc.record({ dscp: fc.constantFrom('ef', '8-10') }),
  fc.record({ bytes: fc.constantFrom('0-128', '1000-') }),
  fc.record({ tcpFlags: fc.constantFrom('syn+!ack', 'ack') }),
  ...['src', 'dst', 'host'].map((end) => fc.record({ [end]: network })),
);
const rule = fc.oneof(
  fields,
  fc.tuple(fields, fields).map(([own, not]) => ({ ...own, not })),
  fields.map((not) => ({ not })),
);
const match = fc.oneof(rule, fc.array(rule, { minLength: 2, maxLength: 2 }));

export const anyScenario = fc.tuple(match, fields, match, match).map(([a, inner, b, c]) => ({
  link: { rate: '1gbit' },
  schedulers: ['wfq'],
  flows: [
    { name: 'a', match: a },
    {
      name: 'inner',
      match: inner,
      flows: [
        { name: 'b', match: b },
        { name: 'rest', match: {} },
      ],
    },
    { name: 'c', match: c },
  ],
}));

/** The class id that a script gives each name. */
export const idsIn = (script) =>
  Object.fromEntries([...script.matchAll(/^# "(.*)"\n.* classid (\S+)/gm)].map(([, name, id]) => [name, id]));

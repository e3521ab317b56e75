import fc from 'fast-check';
import { DISCIPLINES } from '../../src/engine/disciplines.js';
import { run } from '../../src/index.js';
import { EPOCH, ethernet, ipv4, pcap, udp } from '../capture/packets.js';
import { scratch } from '../support/cli.js';
import { readCsv } from '../support/scenarios.js';

export const SCHEDULERS = DISCIPLINES.map(({ name }) => name);
export const FAIR = ['wfq', 'wf2q+', 'stfq', 'drr'];
export const numRuns = Number(process.env.PROPERTY_RUNS ?? 60);

/** Lists of up to `depth` levels of members, each drawn from `common` and from `ofFlow` or `ofClass`, and named. */
export function trees(depth, common, ofFlow, ofClass = {}) {
  const members = (below) => {
    const flow = fc.record({ ...common, ...ofFlow });
    const member = below > 1 ? fc.oneof(flow, fc.record({ ...common, ...ofClass, flows: members(below - 1) })) : flow;
    return fc.array(member, { minLength: 1, maxLength: 3, size: 'max' });
  };
  const named = (list, above) =>
    list.map((member, index) => {
      const name = `${above}${index}`;
      return { ...member, name, flows: member.flows && named(member.flows, name) };
    });
  return members(depth).map((list) => named(list, 'm'));
}

/** Members in plain numbers, as a scenario has them. */
export const written = (members) =>
  members.map(({ flows, ceil, burst, packets, offers, bytes, ...rest }) => ({
    ...rest,
    ...(flows && { flows: written(flows) }),
    ...(ceil && { ceil: `${ceil}bit`, burst }),
    ...(packets && { packets: packets.map(({ at, bytes }) => ({ at: `${at}ns`, bytes })) }),
    ...(offers && { constant: { rate: `${offers}bit`, bytes } }),
  }));

/** The finishes of each flow that has packets, by its name; undefined for a packet that was dropped. */
export function finishesOf({ flows, timeline }) {
  const finishes = {};
  for (const { flow, finishNs } of timeline.packets) {
    finishes[flows[flow].name] ??= [];
    finishes[flows[flow].name].push(finishNs);
  }
  return finishes;
}

/** A run with the rows of its --packets file. */
export async function runWithRows(scenario, options = {}) {
  const packets = scratch()('packets.csv');
  return { ...(await run(scenario, { ...options, packets })), rows: readCsv(packets) };
}

/** A capture of 1000-byte frames. Each burst is `{ ms, count, dst, sport, dport }`. */
export function captureOf(bursts) {
  const records = bursts
    .toSorted((a, b) => a.ms - b.ms)
    .flatMap(({ ms, count = 1, sport = 1, dport = 9, ...ends }) => {
      const data = ethernet(ipv4({ src: '198.51.100.1', ...ends }, udp(sport, dport, 958))).subarray(0, 42);
      return Array(count).fill({ ns: EPOCH + BigInt(ms) * 1_000_000n, data, wire: 1000 });
    });
  return scratch({ 'in.pcap': pcap(records) })('in.pcap');
}

export const byName = (members, field) => Object.fromEntries(members.map((member) => [member.name, member[field]]));

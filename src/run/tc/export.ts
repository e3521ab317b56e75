// From a scenario to a shell script of tc commands.

import { at, InputError } from '../../common/errors.js';
import { formatRate, list } from '../../common/format.js';
import { ETHERNET_FRAME_BYTES, ETHERNET_HEADER_BYTES, framingOf } from '../../engine/link/framing.js';
import { Headers } from '../../input/flows/headers.js';
import { fieldsOf, Matcher } from '../../input/flows/match.js';
import { givenRate, type Scenario, waysOf } from '../../scenario/scenario.js';
import { EVERYTHING, reachable } from '../../scenario/tc/patterns.js';
import { comment } from '../../scenario/tc/print.js';
import { rateText, timeText } from '../../scenario/tc/units.js';
import type { DeviceChoice } from '../../scenario/tc/ways.js';
import { type Classification, classificationOf } from '../classification.js';
import type { Study } from '../study.js';
import type { Variant } from '../variants.js';
import { type ClassTree, classesOf, IGNORES_FLOWS, type TcClass } from './classes.js';
import { classesIn, differencesOf } from './differences.js';
import { bounded, inTurn, matchText, type Step, stepsOf } from './filters.js';

const LONGEST_DEVICE_NAME = 15;
const QUEUE_PACKETS = 1000;
/** Past 2048 filters of one prio, the kernel puts new ones first. */
const FILTERS_A_PRIO = 2000;

const QUIETLY = '2>/dev/null || true';
const INEXPRESSIBLE: Record<string, string> = {
  vlan: 'u32 does not see VLAN tags; export to the VLAN\'s own device, and drop "vlan"',
  flow: 'real packets have no flow names; match their addresses or ports',
};

const idOf = (minor: number): string => `1:${minor.toString(16)}`;

/** As one word of a shell. */
function deviceWord(name: string, option: string): string {
  if (
    !/^[^\s/:\p{C}]+$/u.test(name) ||
    /^\.\.?$/.test(name) ||
    new TextEncoder().encode(name).length > LONGEST_DEVICE_NAME
  )
    throw new InputError(
      `${option}: Linux allows no device called "${name}"; give a name of up to ${LONGEST_DEVICE_NAME} bytes that "ip link" lists`,
    );
  return /^[\w.-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
}

/** Long names often differ only at their ends. */
const ifbFor = (device: string): string => `ifb-${device.replace(/[^\w.-]/g, '_').slice(4 - LONGEST_DEVICE_NAME)}`;

export function exportTc(study: Study, { dev = '', downDev }: DeviceChoice): string {
  const { scenario, variants, warn } = study;
  const { document, title, twoWay } = scenario;
  if (scenario.inner)
    throw new InputError(
      `${document.place(['inner'])}: u32 cannot look inside tunnels; export to the tunnel's own device, without this`,
    );
  if (scenario.reserve === 'measured')
    throw new InputError(
      `${document.place(['reserve'])}: export reads no traffic to measure; give the flows their rates`,
    );
  if (downDev !== undefined && (!twoWay || downDev === dev))
    throw new InputError(`--down-dev: this needs a scenario with up and down, and a device other than that of --dev`);
  // One that ignores the flows is most likely there to be compared with.
  const run =
    variants.find(({ label }) => label === 'htb') ??
    variants.find(({ label }) => !IGNORES_FLOWS.test(label)) ??
    variants[0];
  const { label } = run;
  if (variants.length > 1)
    warn(
      `of the schedulers ${list(variants.map((each) => each.label))}, ${label} is exported; choose another with --scheduler`,
    );

  const outer = deviceWord(dev, '--dev');
  const ifb = twoWay && downDev === undefined ? ifbFor(dev) : undefined;
  const devices = twoWay ? [outer, ifb ?? deviceWord(downDev ?? '', '--down-dev')] : [outer];
  const ways = waysOf(scenario).map((way, index) => wayOf(study, run, way, devices[index]));
  const differences = [...new Set(ways.flatMap((way) => way.differences))];
  const undo = [
    `tc qdisc del dev ${outer} root`,
    ...(ifb
      ? [`tc qdisc del dev ${outer} ingress`, `ip link del dev ${ifb}`]
      : devices.slice(1).map((each) => `tc qdisc del dev ${each} root`)),
  ];
  const redirect = (to: string): string[] => [
    '',
    `# Linux queues only what leaves a device, so what comes in is passed through ${to}.`,
    `tc qdisc add dev ${outer} handle ffff: ingress`,
    `tc filter add dev ${outer} parent ffff: protocol all prio 1 u32 match u32 0 0 action mirred egress redirect dev ${to}`,
  ];
  return [
    '#!/bin/sh',
    ...comment(
      `"${title ?? document.file ?? 'scenario'}" under ${label}, as HTB. Run it as root; it replaces the qdiscs that are there, so it can be run again.`,
    ),
    '#',
    '# To undo it:',
    `#   ${undo.join('; ')}`,
    ...(differences.length > 0 ? ['#', '# Where Linux will differ from the scenario:'] : []),
    ...differences.flatMap((text) => comment(`- ${text}.`, '  ')),
    '',
    'set -e',
    ...(ifb
      ? [
          `tc qdisc del dev ${outer} ingress ${QUIETLY}`,
          `ip link add name ${ifb} type ifb ${QUIETLY}`,
          `ip link set dev ${ifb} up`,
        ]
      : []),
    ...ways.flatMap(({ lines }) => ['', ...lines]),
    ...(ifb ? redirect(ifb) : []),
    '',
  ].join('\n');
}

function wayOf(
  study: Study,
  run: Variant,
  scenario: Scenario,
  device: string,
): { lines: string[]; differences: string[] } {
  const { link, direction } = scenario;
  const sorting = classificationOf(scenario);
  const { overhead, mpu, cells } = framingOf(link, ETHERNET_HEADER_BYTES);
  const linkRate = givenRate(scenario, 'tc export');
  const tree = classesOf(study.catalog, run, scenario, sorting, linkRate);
  const { fallback, filters } = filtersOf(study, scenario, sorting, tree);
  // A size table has no PTM cells, which take a 65th of any rate.
  const rateOf = (rate: number): string => rateText(Math.max(8, cells === 'ptm' ? (rate * 64) / 65 : rate));
  const table = [overhead && `overhead ${overhead}`, mpu && `mpu ${mpu}`, cells === 'atm' && 'linklayer atm'].filter(
    Boolean,
  );
  const stab =
    table.length > 0 ? `stab ${table.join(' ')} ${mpu || cells === 'atm' ? 'mtu 2047 tsize 2048 ' : ''}` : '';

  const classLines = (each: TcClass, parent: string): string[] => {
    const { name, minor, rate, ceil, burst, cburst, prio, quantum = ETHERNET_FRAME_BYTES, children } = each;
    const id = idOf(minor);
    const turns = children.length > 0 ? `quantum ${ETHERNET_FRAME_BYTES}` : `prio ${prio} quantum ${quantum}`;
    const add = (qdisc: string): string => `tc qdisc add dev ${device} parent ${id} ${qdisc}`;
    const [best, plain] = queuesOf(each, link);
    const otherwise = plain
      ? ` ||\n  { echo 'warning: ${id} gets a FIFO in place of ${best.split(' ')[0]}' >&2; ${add(plain)}; }`
      : '';
    return [
      ...comment(each === tree.root ? `${direction ? `${direction}: ` : ''}${formatRate(rate)} in all` : `"${name}"`),
      `tc class add dev ${device} parent ${parent} classid ${id} htb rate ${rateOf(rate)} ceil ${rateOf(ceil)} burst ${burst} cburst ${cburst} ${turns}`,
      ...(children.length > 0 ? children.flatMap((child) => classLines(child, id)) : [add(best) + otherwise]),
    ];
  };
  return {
    lines: [
      `tc qdisc del dev ${device} root ${QUIETLY}`,
      `tc qdisc add dev ${device} root handle 1: ${stab}htb default ${fallback.toString(16)}`,
      ...classLines(tree.root, '1:'),
      ...(filters.length > 0 ? ['# The first filter that matches wins.'] : []),
      ...filters.map((filter) => `tc filter add dev ${device} parent 1: ${filter}`),
    ],
    differences: differencesOf(tree.root, scenario, sorting),
  };
}

/** A leaf's qdisc; and, since not every kernel has that one, the FIFO to fall back on. */
function queuesOf({ choice, buffer, splitBy }: TcClass, link: Scenario['link']): string[] {
  const packets = buffer?.packets ?? (buffer?.bytes ? Math.ceil(buffer.bytes / ETHERNET_FRAME_BYTES) : QUEUE_PACKETS);
  const fifo = buffer?.bytes ? `bfifo limit ${Math.min(buffer.bytes, 2 ** 32 - 1)}` : `pfifo limit ${packets}`;
  const time = (ns: number): string => timeText(1000 * Math.ceil(ns / 1000));
  const marks = (ecn: unknown): string => (ecn ? 'ecn' : 'noecn');
  const { scheduler, parameters: own = {} } = choice;
  const { codel, pie, ecn } = link;
  const isSplit = splitBy && !IGNORES_FLOWS.test(scheduler);
  if (scheduler === 'fq_codel') {
    const queues = `limit ${Math.ceil(own.limit)} flows ${Math.ceil(own.flows)} quantum ${own.quantum}`;
    return [
      `fq_codel ${queues} target ${time(own.target)} interval ${time(own.interval)} ${marks(own.ecn && ecn !== false)}`,
      fifo,
    ];
  }
  if (codel)
    return [
      `${isSplit ? 'fq_codel' : 'codel'} limit ${packets} target ${time(codel.target)} interval ${time(codel.interval)} ${marks(ecn)}`,
      fifo,
    ];
  if (pie) return [`${isSplit ? 'fq_pie' : 'pie'} limit ${packets} target ${time(pie.target)} ${marks(ecn)}`, fifo];
  return isSplit ? [`sfq limit ${packets}`, fifo] : [fifo];
}

function filtersOf(
  { warn }: Study,
  { document }: Scenario,
  { rules, owners }: Classification,
  { root, minorOf }: ClassTree,
): { fallback: number; filters: string[] } {
  if (root.children.length === 0 && owners.every((owner) => minorOf(owner) === root.minor))
    return { fallback: root.minor, filters: [] };
  const real = rules.flatMap((rule, index) => {
    const owner = owners[index];
    // A flow with no rule has one that takes its name in a packet CSV.
    if (!owner.match && fieldsOf(rule).includes('flow')) return [];
    const place = document.place([...owner.path, 'match']);
    const field = fieldsOf(rule).find((each) => each in INEXPRESSIBLE);
    if (field)
      throw new InputError(`${place}: tc cannot express the rule of flow "${owner.name}": ${INEXPRESSIBLE[field]}`);
    return { rule, place, minor: minorOf(owner) };
  });
  const rest: Step = { pattern: EVERYTHING, minor: minorOf(undefined) };
  const lists = ([4, 6] as const).map((version) => {
    let count = 0;
    const own = real.map(({ rule, place, minor }) =>
      at(place, () => {
        const steps = stepsOf(rule, version, minor);
        count += steps.length;
        return bounded(steps, count);
      }),
    );
    const steps = inTurn([...own, [rest]], (list, work) => at(real[list]?.place ?? '', work));
    return { version, steps: reachable(steps) };
  });
  const fallback = lists[0].steps.at(-1)?.minor ?? 0;
  const notIp = real.find(({ rule }) => new Matcher(rule).matches(new Headers()))?.minor ?? minorOf(undefined);

  const used = new Set([notIp, ...lists.flatMap(({ steps }) => steps.map(({ minor }) => minor))]);
  const idle = classesIn(root).filter(
    ({ member, children, minor }) => member && children.length === 0 && !used.has(minor),
  );
  if (idle.length > 0) {
    const more = idle.length > 1 ? `, nor to ${idle.length - 1} more` : '';
    warn(
      `${document.place(idle[0].member?.path ?? [])}: no real packet will go to flow "${idle[0].name}"${more}; give it a match that no earlier flow's hides`,
    );
  }
  let prio = 0;
  const filters = lists.flatMap(({ version, steps }) => {
    const needed = notIp === fallback ? steps.findLastIndex(({ minor }) => minor !== fallback) + 1 : steps.length;
    return steps.slice(0, needed).map(({ pattern, minor = 0 }, index) => {
      if (index % FILTERS_A_PRIO === 0) prio++;
      return `protocol ${version === 4 ? 'ip' : 'ipv6'} prio ${prio} u32 ${matchText(pattern, version)} flowid ${idOf(minor)}`;
    });
  });
  if (notIp !== fallback) filters.push(`protocol all prio ${prio + 1} u32 match u32 0 0 flowid ${idOf(notIp)}`);
  return { fallback, filters };
}

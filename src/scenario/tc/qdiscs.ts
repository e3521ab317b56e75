// The qdiscs other than htb, each as what a scenario has that is nearest to it.

import { at, InputError } from '../../common/errors.js';
import { list } from '../../common/format.js';
import {
  CELLS,
  ETHERNET_FRAME_BYTES,
  ETHERNET_HEADER_BYTES,
  type Framing,
  framingOf,
  PRESETS,
  type Preset,
} from '../../engine/link/framing.js';
import { allTo, type Branch, branchOf, type Filler, given, type Routes, type Site, unheld } from './branch.js';
import type { Qdisc } from './devices.js';
import { Filters } from './filters.js';
import { EVERYTHING, FIELDS, intersect, patternOf, VERSION } from './patterns.js';
import { handleOf, idText, minorOf, tcNumber, tcPercent, tcRate, tcTime, timeText } from './units.js';
import { each, readOptions, type Statement, value, type Words } from './words.js';

const NUMBER = /^[-\d.]/;
const PRIOMAP = [1, 2, 2, 2, 1, 2, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1];
/** The priority that Linux gives an IPv4 packet, by the old TOS bits for low delay and for throughput: tc-prio(8). */
const TOS_PRIORITIES = [0, 2, 6, 4];

export const cellsOf = (linklayer?: string): Framing['cells'] =>
  /^(atm|adsl)$/.test(linklayer ?? '') ? 'atm' : undefined;

function hold(holder: Branch, statement: Statement, ceil: number, burst?: number): Branch {
  const branch = unheld(holder, statement);
  Object.assign(branch.keys, { ceil, burst });
  return branch;
}

/** The one class of tbf and netem may be called 1: or 1:1. With nothing under it, it has a FIFO. */
function fillOnlyClass(branch: Branch, { handle }: Qdisc, site: Site, buffer: string): Routes {
  const id = [handle + 1, handle].find((each) => handle && site.device.qdiscs.has(each));
  if (id !== undefined) return site.fill(branch, id, 0);
  branch.keys.buffer = buffer;
  return allTo(branch);
}

const fifo: Filler = (branch, { statement }, { device, warn }) => {
  const inBytes = statement.kind === 'bfifo';
  const { limit } = readOptions(statement, { limit: inBytes ? value.room : value.count }, warn);
  branch.keys.buffer = inBytes
    ? `${limit ?? device.queueLength * ETHERNET_FRAME_BYTES}B`
    : `${limit ?? device.queueLength}p`;
  return allTo(branch);
};

const TBF_OPTIONS = {
  rate: value.rate,
  limit: value.room,
  latency: value.time,
  burst: value.room,
  buffer: value.room,
  maxburst: value.room,
  peakrate: value.rate,
  mtu: value.size,
  minburst: value.size,
  mpu: value.size,
  overhead: value.size,
  linklayer: value.word,
};

const tbf: Filler = (holder, qdisc, site) => {
  const { statement } = qdisc;
  const options = readOptions(statement, TBF_OPTIONS, site.warn);
  const { rate, peakrate, latency, overhead, mpu, linklayer } = options;
  const [burst, mtu] = [options.burst ?? options.buffer ?? options.maxburst, options.mtu || options.minburst];
  if (!rate || !burst || (options.limit ?? latency) === undefined)
    throw new InputError(
      `${statement.place}: tbf needs a rate, a burst, and a limit or a latency; add what is missing`,
    );
  const room = (speed: number, depth: number): number => Math.round((speed * (latency ?? 0)) / 8e9) + depth;
  const limit = options.limit ?? Math.min(room(rate, burst), peakrate && mtu ? room(peakrate, mtu) : Infinity);
  if (Math.min(burst, mtu ?? burst) < ETHERNET_FRAME_BYTES)
    site.warn(
      `${statement.place}: Linux drops every packet larger than this tbf's burst, and the scenario does not; raise the burst`,
    );
  site.frame(statement.place, { overhead, mpu, cells: cellsOf(linklayer) });
  const branch = hold(peakrate ? hold(holder, statement, peakrate, mtu) : holder, statement, rate, burst);
  return fillOnlyClass(branch, qdisc, site, `${limit}B`);
};

const numbers = (words: Words): string[] => words.takeAll(NUMBER);
const delay = (words: Words): number[] => [value.time(words), ...numbers(words).slice(0, 1).map(tcTime)];
function loss(words: Words): { part: number; isModelled: boolean } {
  const model = words.take(/^(random|state|gemodel)$/) ?? 'random';
  if (model !== 'random') return { part: 0, isModelled: !words.takeAll(/^([\d.]|(p\d*|r|1-[hk])$)/) };
  return { part: tcPercent(words.next()), isModelled: !numbers(words).some(tcPercent) };
}
const NETEM_OPTIONS = {
  limit: value.count,
  delay,
  latency: delay,
  loss,
  drop: loss,
  rate: (words: Words) => [value.rate(words), ...numbers(words).map(tcNumber)],
  ...each('duplicate corrupt reorder gap slot seed ecn', numbers),
  distribution: value.word,
};

const netem: Filler = (holder, qdisc, site) => {
  const { statement } = qdisc;
  const options = readOptions(statement, NETEM_OPTIONS, site.warn);
  const {
    limit = 1000,
    latency,
    delay: [ns, jitter] = latency ?? [],
    drop,
    loss = drop,
    rate: [rate, overhead, cell] = [],
  } = options;
  const unmodelled = [
    ...(jitter ? ['jitter'] : []),
    ...(loss?.isModelled === false ? ['loss that comes in runs'] : []),
    ...(cell ? ['cell size'] : []),
    ...['duplicate', 'corrupt', 'reorder', 'slot', 'ecn'].filter((name) => name in options).map((name) => `"${name}"`),
  ];
  if (unmodelled.length > 0)
    site.warn(
      `${statement.place}: netem's ${list(unmodelled)} is left out; only its steady delay, random loss and rate are read` +
        (jitter || loss?.isModelled === false ? '. --jitter and --loss-burst come nearest, for the whole link' : ''),
    );
  if (ns) holder.keys.delay = (holder.keys.delay ?? 0) + ns;
  if (loss?.part) holder.keys.loss = Number((1 - (1 - (holder.keys.loss ?? 0)) * (1 - loss.part)).toPrecision(12));
  site.frame(statement.place, { overhead });
  return fillOnlyClass(rate ? hold(holder, statement, rate, 1) : holder, qdisc, site, `${limit}p`);
};

const prio: Filler = (branch, qdisc, site) => {
  const { handle, statement } = qdisc;
  const { device, firewall, warn } = site;
  const table = {
    bands: value.count,
    priomap: (words: Words) => numbers(words).map(tcNumber),
    multiqueue: (words: Words) => words.take(/^o(n|ff)$/),
  };
  const { bands = 3, priomap = [] } = readOptions(statement, table, warn);
  const map = PRIOMAP.map((band, index) => priomap[index] ?? band);
  if (bands > 16 || map.some((band) => band < 0 || band >= bands))
    throw new InputError(
      `${statement.place}: the priomap names a band that is missing, or there are over 16; correct bands or priomap`,
    );
  branch.keys.scheduler = 'priority';
  branch.children = Array.from({ length: bands }, (_, band) =>
    branchOf(idText(handle + band + 1), statement.place, { priority: band }),
  );
  const inBands = branch.children.map((child, band) => site.fill(child, handle + band + 1, device.queueLength));
  const toClass = (id: number): Routes => inBands[minorOf(id) - 1] ?? inBands[map[0]];
  const byTos = TOS_PRIORITIES.flatMap((priority, bits) => {
    const pattern = intersect(patternOf(VERSION, 4), patternOf(FIELDS[4].dscp, bits << 1, 0b110)) ?? EVERYTHING;
    return map[priority] === map[0] ? [] : given({ pattern, also: [] }, inBands[map[priority]]);
  });
  const filters = new Filters(qdisc, firewall, warn);
  for (const [id, place] of filters.parents)
    if (id !== handle) throw new InputError(`${place}: a band takes no filters; make the parent ${idText(handle)}`);
  const routes = [
    ...[...firewall.classes].flatMap(([id, rule]) =>
      handleOf(id) === handle ? given({ pattern: EVERYTHING, also: [rule] }, toClass(id)) : [],
    ),
    ...filters.of(handle).flatMap((filter) => {
      const { classId = 0, redirect, place } = filter.selector;
      if (redirect) warn(`${place}: this redirect to ${redirect} is not followed; import that device with --dev`);
      return given(filter, toClass(classId));
    }),
  ];
  filters.warnOfUnreached();
  return [...routes, ...byTos, ...inBands[map[0]]];
};

function asFqCodel(branch: Branch, { target, interval, ...others }: Record<string, number | undefined>): Routes {
  const times = { target: target && timeText(target), interval: interval && timeText(interval) };
  Object.assign(branch.keys, { scheduler: 'fq_codel', parameters: { ...times, ...others } });
  return allTo(branch);
}

const CODEL_OPTIONS = {
  limit: value.count,
  flows: value.count,
  quantum: value.room,
  target: value.span,
  interval: value.span,
  ecn: value.none,
  noecn: value.none,
  ce_threshold: value.word,
  ...each('ce_threshold_selector ce_threshold_mask memory_limit drop_batch', value.word),
};

/** codel is fq_codel with one queue. */
const fqCodel: Filler = (branch, { statement }, { warn }) => {
  const { limit, flows, quantum, target, interval, ce_threshold } = readOptions(statement, CODEL_OPTIONS, warn);
  if (ce_threshold) warn(`${statement.place}: ce_threshold is not modelled, and is left out`);
  const isFair = statement.kind === 'fq_codel';
  const said = statement.options.findLast((word) => /^(no)?ecn$/.test(word));
  const marks = said ? said === 'ecn' : isFair && statement.verb !== 'shown';
  const queues = isFair ? { limit, flows, quantum } : { limit: limit ?? 1000, flows: 1 };
  return asFqCodel(branch, { target, interval, ...queues, ways: 1, ecn: marks ? undefined : 0 });
};

/** One of the many options of a qdisc that is only approximated. */
function option({ options, place }: Statement, name: string, parse: (text: string) => number): number | undefined {
  const index = options.lastIndexOf(name);
  return index < 0 ? undefined : at(place, () => parse(options[index + 1] ?? ''));
}

const sfq: Filler = (branch, { statement }, { warn }) => {
  const { place } = statement;
  const sizeOf = (name: string): number | undefined => option(statement, name, tcNumber);
  const packets = Math.max(1, Math.min(sizeOf('limit') || 127, sizeOf('depth') || 127));
  warn(
    `${place}: sfq is taken as drr with a queue for each 5-tuple. Unlike sfq, that has no hash collisions, perturbation or RED, ` +
      `and its limit of ${packets} packets is for each queue and not for all together`,
  );
  Object.assign(branch.keys, { scheduler: 'drr', flowBy: '5tuple', buffer: `${packets}p` });
  return allTo(branch);
};

const cake: Filler = (holder, { statement }, site) => {
  const { options, place } = statement;
  const [overhead, mpu] = ['overhead', 'mpu'].map((name) => option(statement, name, tcNumber));
  const preset = options.findLast((word) => Object.hasOwn(PRESETS, word)) as Preset | undefined;
  const said = options.findLast((word) => /^(atm|ptm|noatm)$/.test(word));
  const cells = CELLS.find((kind) => kind === said);
  const added = overhead !== undefined && !options.includes('raw') ? overhead - ETHERNET_HEADER_BYTES : preset;
  site.frame(place, framingOf({ overhead: added, mpu, cells }, ETHERNET_HEADER_BYTES));
  site.warn(
    `${place}: cake is taken as fq_codel at its bandwidth, rtt and overhead. Unlike cake, that has no DiffServ tins, ` +
      'no fairness among hosts, no ACK filter, and CoDel in place of COBALT',
  );
  const rate =
    options.lastIndexOf('unlimited') > options.lastIndexOf('bandwidth') ? 0 : option(statement, 'bandwidth', tcRate);
  const interval = option(statement, 'rtt', tcTime) || undefined;
  return asFqCodel(rate ? hold(holder, statement, rate, 1) : holder, {
    interval,
    target: interval && Math.ceil(interval / 20),
  });
};

export const FILLERS: Record<string, Filler> = {
  tbf,
  prio,
  pfifo_fast: prio,
  pfifo: fifo,
  bfifo: fifo,
  fq_codel: fqCodel,
  codel: fqCodel,
  netem,
  sfq,
  cake,
};

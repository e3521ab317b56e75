// Work that is written as time, and what it comes to on a link.

import { InputError } from '../common/errors.js';
import { formatRate, formatTime } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import { ETHERNET_HEADER_BYTES, type Framing, framingOf, linkBytes } from '../engine/link/framing.js';
import { nsPerByte } from '../engine/structures/time.js';
import { ENDLESS, type Work } from '../engine/traffic/schema.js';
import { type Document, isRecord, type KeyPath } from './document.js';
import type { Refuse, ScenarioFlow } from './flows.js';
import { type LinkData, rateOf } from './links.js';
import type { FlowData, ScenarioData } from './schema.js';

/** 1000 bytes take 1 ms. */
const PROCESSOR_RATE = 8e6;

/** The entries of a flow that can be written as time. */
function workOf({ packets = [], periodic }: FlowData): Work[] {
  return periodic ? [...packets, periodic] : packets;
}

function executionsOf(flow: FlowData): number[] {
  return workOf(flow).flatMap(({ execution }) => execution ?? []);
}

/** Whether some of its work, or its budget, is written as time. */
export function isTimed(flow: FlowData): boolean {
  return typeof flow.server?.budget === 'object' || executionsOf(flow).length > 0;
}

function hasOnlyTimes(flow: FlowData): boolean {
  const inBytes = [flow.match, flow.tcp, flow.programs, ...ENDLESS.map((kind) => kind !== 'periodic' && flow[kind])];
  return !inBytes.some(Boolean) && workOf(flow).every(({ execution }) => execution);
}

/** Whether anything but its work needs to know how long a byte takes. */
function goesByRate({ rate, ceil, buffer, server, packets = [] }: FlowData): boolean {
  const sizes = [rate, ceil, buffer?.bytes, server?.budget, ...packets.map(({ declared }) => declared)];
  return sizes.some((size) => typeof size === 'number');
}

/** The shortest and the longest execution time of a flow that has no other work. */
export function executionRange(flow: FlowData): { min: number; max: number } | undefined {
  const times = executionsOf(flow).sort((a, b) => a - b);
  return times.length > 0 && hasOnlyTimes(flow) ? { min: times[0], max: times[times.length - 1] } : undefined;
}

/** The bytes that take `ns`. They need not be whole, but are if only rounding says otherwise. */
function bytesIn(ns: number, rate: number): number {
  const bytes = ns / nsPerByte(rate);
  return Math.abs(bytes - Math.round(bytes)) < bytes * 1e-12 ? Math.round(bytes) : bytes;
}

/** A rate at which every time is a whole number of bytes, as far as the longest then fits a packet. */
function rateFor(times: readonly number[]): number {
  const longest = times.reduce((a, b) => Math.max(a, b));
  const fits = (rate: number): boolean => bytesIn(longest, rate) <= LIMITS.packetBytes;
  let rate = PROCESSOR_RATE;
  while (!fits(rate)) rate /= 10;
  while (fits(10 * rate) && !times.every((ns) => Number.isInteger(bytesIn(ns, rate)))) rate *= 10;
  return rate;
}

/**
 * A scenario with all its work in time and no rate of its own is a textbook's processor: preemptive, and under rm and
 * edf. Gives the keys that make it one, or undefined for any other.
 */
export function processorOf(
  data: ScenarioData,
  flows: readonly ScenarioFlow[],
  document: Document,
): Pick<ScenarioData, 'link' | 'schedulers'> | undefined {
  const { link, schedulers } = data;
  const { written } = document;
  const ownRate = document.optionAt?.(['link', 'rate'])
    ? isRecord(written) && isRecord(written.link)
      ? written.link.rate
      : undefined
    : link.rate;
  if (ownRate ?? link.load ?? link.trace ?? link.steps ?? data.up ?? data.down ?? data.capture) return undefined;
  const times = flows.flatMap(executionsOf);
  const inBytes = flows.find((flow) => !hasOnlyTimes(flow) || goesByRate(flow));
  if (times.length === 0 || (inBytes && link.rate)) return undefined;
  if (inBytes) {
    throw new InputError(
      `${document.place(inBytes.path)}: flow "${inBytes.name}" has bytes or a rate, beside work that is time; ` +
        'give its sizes as times too, such as budget: 1ms, or add link: { rate: 10mbit }',
    );
  }
  const isServed = flows.some(({ server }) => server);
  const named = schedulers ?? (!isServed && flows.some(({ periodic }) => periodic) ? ['rm', 'edf'] : undefined);
  const preempts = isServed || named?.some((name) => /^(rm|edf)$/i.test(name));
  return { link: { preemptive: preempts, ...link, rate: link.rate ?? rateFor(times) }, schedulers: named };
}

/** The least size of a packet that takes at least `bytes` on the link, or else 1. */
function sizeFor(framing: Framing, bytes: number): number {
  let [low, high] = [1, Math.max(1, Math.ceil(bytes) - Math.min(0, framing.overhead ?? 0))];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (linkBytes(framing, middle) < bytes) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A flow in which each execution time has a size on this link. One without any is returned as it is. */
export function sizedFor(
  link: LinkData,
  flow: ScenarioFlow,
  isCaptured: boolean,
  refuse: Refuse<KeyPath>,
): ScenarioFlow {
  if (!workOf(flow).some(({ execution }) => execution)) return flow;
  const rate = rateOf(link);
  const framing = framingOf(link, isCaptured ? ETHERNET_HEADER_BYTES : 0);
  const sized = <Entry extends Work>(entry: Entry, ...path: KeyPath): Entry => {
    if (!entry.execution) return entry;
    const fault = (message: string): never => refuse([...flow.path, ...path, 'execution'], message);
    if (link.steps ?? link.trace) fault('this is time on a link of constant rate; give bytes, or remove the changes');
    if (link.load)
      fault('this takes as long at any rate, so a load cannot set one; give a rate, or change the periods');
    if (!rate)
      return fault("beside bytes or rates, this needs the link's rate; add link: { rate: 10mbit }, or pass --rate");
    const exactBytes = bytesIn(entry.execution, rate);
    if (exactBytes > LIMITS.packetBytes) {
      const most = formatTime(LIMITS.packetBytes * nsPerByte(rate));
      fault(`at ${formatRate(rate)} a packet takes at most ${most}; lower this, or the rate`);
    }
    return { ...entry, bytes: sizeFor(framing, exactBytes), exactBytes };
  };
  const { packets, periodic } = flow;
  return {
    ...flow,
    packets: packets?.map((entry, index) => sized(entry, 'packets', index)),
    periodic: periodic && sized(periodic, 'periodic'),
  };
}

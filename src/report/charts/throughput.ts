// Turns the moments at which a flow was served into a rate that is fair to draw.
//
// Counting bytes in fixed windows gives a slow flow a comb of spikes and false gaps. So the windows here run from one
// service to a later one, each long enough to hold several packets, and the rate falls to zero only in a pause that
// is long against the flow's own spacing of packets thereabouts.
import type { Lane } from '../../engine/measures/series.js';

/** A packet of a small run, or the packets of one step of a large one. */
export interface Service {
  readonly atNs: number;
  readonly bytes: number;
  readonly packets: number;
  /** How long the flow had waited for it, backlogged and unserved. */
  readonly waitedNs: number;
  /** From a packet's start to its finish, interruptions included, where that is known. */
  readonly tookNs?: number;
}

export interface Resolution {
  /** The shortest window, and the shortest pause that shows. */
  readonly leastNs: number;
  /** How far the time of a service may be out: a step, or 0 if times are exact. */
  readonly stepNs: number;
}

export interface Window {
  readonly fromNs: number;
  readonly toNs: number;
  readonly bytes: number;
}

/** How many services on either side tell the spacing. */
const NEIGHBOURS = 7;
/** A pause is this many spacings without traffic, which a Poisson flow hardly ever leaves by chance, */
const SILENT_SPACINGS = 12;
/** or this many with a packet waiting. */
const STARVED_SPACINGS = 3;
const LEAST_PACKETS = 4;
/** This many services at one pace are steady. */
const STEADY = 5;
/** A window with this many packets or steps is within about 6% of the truth. */
const ENOUGH = 16;

export function servicesOf({ sentBytes, peakBacklogBytes }: Lane, stepNs: number, packetBytes: number): Service[] {
  const services: Service[] = [];
  let waitedNs = 0;
  sentBytes.forEach((total, step) => {
    const bytes = total - (sentBytes[step - 1] ?? 0);
    if (bytes > 0) services.push({ atNs: step * stepNs, bytes, packets: Math.max(1, bytes / packetBytes), waitedNs });
    waitedNs = bytes > 0 || peakBacklogBytes[step] === 0 ? 0 : waitedNs + stepNs;
  });
  return services;
}

function median(values: number[]): number {
  return values.sort((a, b) => a - b)[Math.floor((values.length - 1) / 2)] ?? 0;
}

/** Whether a gap like this one comes again within a few packets, as in a slow flow that sends them in twos or threes. */
function isBeat(services: readonly Service[], gaps: readonly number[], index: number): boolean {
  return [-1, 1].some((way) => {
    for (let other = index + way, packets = 0; other in gaps; other += way) {
      packets += services[way > 0 ? other : other + 1].packets;
      if (packets > NEIGHBOURS) return false;
      if (Math.abs(Math.log2(gaps[other] / gaps[index])) < 1) return true;
    }
    return false;
  });
}

/** The services, split at each pause. */
export function spellsOf(services: readonly Service[], { leastNs, stepNs }: Resolution): Service[][] {
  const gaps = services.slice(1).map(({ atNs }, index) => atNs - services[index].atNs);
  const spacings = gaps.map((gap, index) => gap / services[index].packets);
  const spells = services.slice(0, 1).map((first) => [first]);
  gaps.forEach((gap, index) => {
    const before = median(spacings.slice(Math.max(0, index - NEIGHBOURS), index));
    const after = median(spacings.slice(index + 1, index + 1 + NEIGHBOURS));
    const spacing = Math.max(before, after);
    const service = services[index + 1];
    const silent = gap - stepNs > Math.max(SILENT_SPACINGS * spacing, leastNs) && !isBeat(services, gaps, index);
    // The pace often changes at a starvation, so it is judged by the quicker side, and must outlast the slower.
    const usualWait = Math.max(STARVED_SPACINGS * (Math.min(before, after) || spacing), 2 * spacing);
    const starved = service.waitedNs > Math.max(usualWait, stepNs || leastNs);
    if (silent || starved) spells.push([service]);
    else spells[spells.length - 1].push(service);
  });
  return spells;
}

/** A spell split where one steady pace gives way to another, so that no window blurs the change. */
function stretchesOf(spell: readonly Service[]): Service[][] {
  const paces = spell.slice(1).map(({ atNs }, index) => (atNs - spell[index].atNs) / spell[index].bytes);
  const isSteady = (some: number[]): boolean => some.every((pace) => Math.abs(pace / some[0] - 1) < 0.01);
  const changes = [...paces.keys()].slice(STEADY, 1 - STEADY).filter((index) => {
    const [before, after] = [paces.slice(index - STEADY, index), paces.slice(index, index + STEADY)];
    return isSteady(before) && isSteady(after) && !isSteady([before[0], after[0]]);
  });
  return [0, ...changes].map((from, index) => spell.slice(from, changes[index]));
}

function extended(earlier: Window | undefined, later: Window): Window {
  return earlier ? { fromNs: earlier.fromNs, toNs: later.toNs, bytes: earlier.bytes + later.bytes } : later;
}

function windowsOf(spell: readonly Service[], endNs: number, { leastNs, stepNs }: Resolution): Window[] {
  const windows: Window[] = [];
  let [fromNs, bytes, packets] = [spell[0].atNs, 0, 0];
  spell.forEach((service, index) => {
    const toNs = spell[index + 1]?.atNs ?? endNs;
    bytes += service.bytes;
    packets += service.packets;
    const precise = packets >= ENOUGH || toNs - fromNs >= ENOUGH * stepNs;
    if (!precise || packets < LEAST_PACKETS || toNs - fromNs < leastNs) return;
    // A window that differs from the last by no more than its own error shows no change of rate.
    const last = windows.at(-1);
    const expected = last ? (last.bytes * (toNs - fromNs)) / (last.toNs - last.fromNs) : Infinity;
    const error = Math.min(bytes / packets, (bytes * stepNs) / (toNs - fromNs));
    const joined = Math.abs(bytes - expected) <= error ? windows.pop() : undefined;
    windows.push(extended(joined, { fromNs, toNs, bytes }));
    [fromNs, bytes, packets] = [toNs, 0, 0];
  });
  if (bytes === 0) return windows;
  // What is left over is too little to stand alone.
  const last = windows.pop();
  return [...windows, extended(last, { fromNs, toNs: endNs, bytes })];
}

/** Windows in order of time that together hold every byte. Between them the flow had no service. */
export function throughputWindows(services: readonly Service[], resolution: Resolution, nsPerByte: number): Window[] {
  const spells = spellsOf(services, resolution);
  return spells.flatMap((spell, index) => {
    const tail = spell.slice(-NEIGHBOURS);
    const last = tail[tail.length - 1];
    // The last service lasts as long as those before it did, and at least while it holds the link.
    const usualNs = median(tail.slice(1).map(({ atNs }, each) => atNs - tail[each].atNs));
    const endNs = Math.max(
      last.atNs + Math.max(usualNs, resolution.stepNs, last.tookNs ?? last.bytes * nsPerByte),
      spell[0].atNs + resolution.leastNs,
    );
    const untilNs = Math.min(endNs, spells[index + 1]?.[0].atNs ?? Infinity);
    return stretchesOf(spell).flatMap((stretch, each, all) =>
      windowsOf(stretch, all[each + 1]?.[0].atNs ?? untilNs, resolution),
    );
  });
}

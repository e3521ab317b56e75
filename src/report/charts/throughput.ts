// Turns the moments at which a flow was served into a rate that is fair to draw.
//
// Counting bytes in fixed windows gives a slow flow a comb of spikes and false gaps. So the windows here run from one
// service to a later one, each long enough to hold several packets, and the rate falls to zero only in a pause that
// is long against the flow's own spacing of packets thereabouts.
import type { LaneWindows, Window } from './link-fit.js';
import { median, type Served, type Service } from './services.js';

export interface Resolution {
  /** The shortest window, and the shortest pause that shows. */
  readonly leastNs: number;
  /** How far the time of a service may be out: a step, or 0 if times are exact. */
  readonly stepNs: number;
}

/** How many services on either side tell the spacing. */
const NEIGHBOURS = 7;
/** A pause is this many spacings without traffic, which a Poisson flow hardly ever leaves by chance, */
const SILENT_SPACINGS = 12;
/** or this many with a packet waiting. */
const STARVED_SPACINGS = 3;
const LEAST_PACKETS = 4;
/** This many services at one pace are steady. */
const STEADY = 4;
/** A window with this many packets or steps is within about 6% of the truth. */
const ENOUGH = 16;
/** Rates closer than this are drawn as one. */
const SAME_RATE = 0.02;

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
  const gaps = services.slice(1).map(({ fromNs }, index) => fromNs - services[index].fromNs);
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
  const paces = spell.slice(1).map(({ fromNs }, index) => (fromNs - spell[index].fromNs) / spell[index].bytes);
  const isSteady = (some: number[]): boolean => some.every((pace) => Math.abs(pace / some[0] - 1) < 0.01);
  const changes = [...paces.keys()].slice(STEADY, 1 - STEADY).filter((index) => {
    const [before, after] = [paces.slice(index - STEADY, index), paces.slice(index, index + STEADY)];
    return isSteady(before) && isSteady(after) && !isSteady([before[0], after[0]]);
  });
  // Where the pace slows, the last quick service ends the quick stretch, and each later one counts from the wait for it.
  const starts = changes.map((change) => {
    const waitNs = Math.max(0, paces[change] - paces[change - 1]) * spell[change].bytes;
    return { at: waitNs > 0 ? change + 1 : change, waitNs };
  });
  return [{ at: 0, waitNs: 0 }, ...starts].map(({ at, waitNs }, index) =>
    spell.slice(at, starts[index]?.at).map((service) => ({ ...service, fromNs: service.fromNs - waitNs })),
  );
}

function extended(earlier: Window | undefined, later: Window): Window {
  return earlier ? { fromNs: earlier.fromNs, toNs: later.toNs, bytes: earlier.bytes + later.bytes } : later;
}

function windowsOf(spell: readonly Service[], endNs: number, { leastNs, stepNs }: Resolution): Window[] {
  const windows: Window[] = [];
  let [fromNs, bytes, packets] = [spell[0].fromNs, 0, 0];
  spell.forEach((service, index) => {
    bytes += service.bytes;
    packets += service.packets;
    if (index === spell.length - 1) return;
    const toNs = spell[index + 1].fromNs;
    const precise = packets >= ENOUGH || toNs - fromNs >= ENOUGH * stepNs;
    if (!precise || packets < LEAST_PACKETS || toNs - fromNs < leastNs) return;
    // A window that differs from the last by no more than its own error shows no change of rate.
    const last = windows.at(-1);
    const expected = last ? (last.bytes * (toNs - fromNs)) / (last.toNs - last.fromNs) : Infinity;
    const error = Math.min((2 * bytes) / packets, (bytes * stepNs) / (toNs - fromNs));
    const joined = Math.abs(bytes - expected) <= Math.max(error, SAME_RATE * bytes) ? windows.pop() : undefined;
    windows.push(extended(joined, { fromNs, toNs, bytes }));
    [fromNs, bytes, packets] = [toNs, 0, 0];
  });
  // No spacing follows the last service, so what is left over cannot stand alone.
  const last = windows.pop();
  return [...windows, extended(last, { fromNs, toNs: endNs, bytes })];
}

/** Windows in order of time, from the first service to the end of the last. Between them the flow had no service. */
function throughputWindows(services: readonly Service[], resolution: Resolution): Window[] {
  const spells = spellsOf(services, resolution);
  const endOf = (some: readonly Service[]): number => Math.max(...some.map(({ toNs }) => toNs));
  const lastNs = endOf(services);
  let previousNs = services[0]?.fromNs;
  return spells.flatMap((spell, index) => {
    // A short spell is widened, or one packet would be a spike to the link rate: backwards, if nothing follows it.
    const nextNs = spells[index + 1]?.[0].fromNs ?? lastNs;
    const endNs = Math.min(nextNs, Math.max(endOf(spell), spell[0].fromNs + resolution.leastNs));
    const fromNs = Math.max(previousNs, Math.min(spell[0].fromNs, lastNs - resolution.leastNs));
    previousNs = endNs;
    return stretchesOf(spell.with(0, { ...spell[0], fromNs })).flatMap((stretch, each, all) =>
      windowsOf(stretch, all[each + 1]?.[0].fromNs ?? endNs, resolution),
    );
  });
}

export function smoothed({ services, sent }: Served, resolution: Resolution): LaneWindows {
  const smooth = throughputWindows(services, resolution);
  const waits = new Map(services.map(({ fromNs, waitedNs }) => [fromNs, waitedNs]));
  const starved = smooth
    .slice(1)
    .map(({ fromNs }, index) => ({ fromNs: smooth[index].toNs, toNs: fromNs }))
    .filter(({ fromNs, toNs }) => toNs > fromNs && (waits.get(toNs) ?? 0) > (toNs - fromNs) / 2);
  return { sent, smooth, starved };
}

// A scenario's link, or its two: checked, and with their traces read.

import { InputError } from '../common/errors.js';
import { formatPercent } from '../common/format.js';
import type { HashedFile } from '../common/stored.js';
import { AQMS } from '../engine/catalog.js';
import { meanRateOf, type Profile } from '../engine/link/capacity.js';
import { DIRECTIONS, type Direction } from '../engine/link/settings.js';
import { parseRateTrace } from '../input/rate-trace.js';
import type { Document, KeyPath } from './document.js';
import type { Refuse } from './flows.js';
import type { ScenarioData } from './schema.js';

export const LINK_KEYS = ['link', ...DIRECTIONS] as const;

/** `tracePath` is the file of `trace` from the working directory, and `traced` what it holds. */
export type LinkData = ScenarioData['link'] & { readonly tracePath?: string; readonly traced?: Profile };

export interface Links extends Partial<Record<Direction, LinkData>> {
  readonly link: LinkData;
}

export function linkOf(links: Links, direction: Direction): LinkData {
  const own = links[direction] ?? {};
  const speed = (own.rate ?? own.load ?? own.trace) ? { rate: undefined, load: undefined } : {};
  const changes = (own.steps ?? own.trace) ? { steps: undefined, trace: undefined, traced: undefined } : {};
  return { ...links.link, ...speed, ...changes, ...own };
}

/** The rate that reservations divide, unless it is to be worked out from the traffic. */
export function rateOf({ rate, traced }: LinkData): number | undefined {
  return rate ?? (traced && meanRateOf(traced));
}

export function profileOf({ rate = 0, steps, traced }: LinkData): Profile | undefined {
  if (!steps) return traced;
  return { times: [0, ...steps.map(({ at }) => at)], rates: [rate, ...steps.map((step) => step.rate)] };
}

/** A document is parsed again for each trial of a plan. Its patched copies share its `read`, and so its traces. */
const parsedTraces = new WeakMap<object, Map<string, Profile>>();

function traceAt(path: string, read: (path: string) => string): Profile {
  const parsed = parsedTraces.get(read) ?? new Map<string, Profile>();
  const profile = parsed.get(path) ?? parseRateTrace(read(path), path);
  parsedTraces.set(read, parsed.set(path, profile));
  return profile;
}

export function readLinks(
  data: ScenarioData,
  document: Document,
  refuse: Refuse<KeyPath>,
): Links & { traces: HashedFile[] } {
  const traces: HashedFile[] = [];
  const withTrace = (link: LinkData, key: string): LinkData => {
    if (link.trace === undefined) return link;
    // An option's path is from the working directory already.
    const path = document.optionAt?.([key, 'trace']) ? link.trace : (document.locate?.(link.trace) ?? link.trace);
    if (!document.read)
      throw new InputError(`${document.place([key, 'trace'])}: no file can be read here; give steps instead`);
    const traced = traceAt(path, document.read);
    traces.push({ path, sha256: document.hashOf?.(path) });
    return { ...link, tracePath: path, traced };
  };
  const links = {
    link: withTrace(data.link, 'link'),
    up: data.up && withTrace(data.up, 'up'),
    down: data.down && withTrace(data.down, 'down'),
  };
  const twoWay = data.up ?? data.down ?? data.local;
  for (const key of twoWay ? DIRECTIONS : (['link'] as const)) {
    checkLink(key === 'link' ? links.link : linkOf(links, key), ([name, ...rest], message) =>
      refuse([name in (links[key] ?? {}) ? key : 'link', name, ...rest], message),
    );
  }
  if (twoWay) checkTwoWays(data, links, refuse);
  return { ...links, traces };
}

function checkTwoWays({ reverse }: ScenarioData, links: Links, refuse: Refuse<KeyPath>): void {
  if (reverse) refuse(['reverse', Object.keys(reverse)[0] ?? 'rate'], 'there is a down link already; set this there');
  const [given, missing] = rateOf(links.up ?? {}) ? DIRECTIONS : DIRECTIONS.toReversed();
  const other = linkOf(links, missing);
  if (rateOf(links[given] ?? {}) && !(rateOf(other) ?? other.load))
    refuse([given, links[given]?.rate ? 'rate' : 'trace'], `the ${missing} link has no rate; add --${missing} RATE`);
}

function checkLink(link: LinkData, refuse: Refuse<KeyPath>): void {
  const { rate, load, steps, trace, preemptive, sharedBuffer, loss = 0, lossBurst } = link;
  if ((rate ?? trace) && load) refuse(['load'], `the link has both a ${rate ? 'rate' : 'trace'} and a load; keep one`);
  if (steps && trace) refuse(['trace'], 'the link has both steps and a trace; keep one');
  if (steps && !rate) refuse(['steps'], 'the link has no rate to begin with; add one');
  steps?.forEach(({ at, rate }, step) => {
    if (step > 0 && at <= steps[step - 1].at)
      refuse(['steps', step, 'at'], 'this is no later than the step before; put them in order');
    if (rate === 0 && step === steps.length - 1)
      refuse(['steps', step, 'rate'], 'the link would never send again; add a step after this');
  });
  if (lossBurst && loss > lossBurst / (lossBurst + 1)) {
    refuse(['lossBurst'], `bursts so short cannot lose ${formatPercent(loss)}; raise this, or lower the loss`);
  }
  const [aqm, second] = AQMS.filter(({ name }) => link[name]);
  if (second) refuse([second.name], `the link has both ${aqm.title} and ${second.title}; keep one`);
  if (preemptive && (aqm || sharedBuffer)) {
    refuse(
      ['preemptive'],
      `${aqm?.title ?? 'a shared buffer'} drops whole packets; use it on a link that is not preemptive`,
    );
  }
  if (preemptive && (steps ?? trace))
    refuse(['preemptive'], 'this needs a link of constant rate; remove one or the other');
}

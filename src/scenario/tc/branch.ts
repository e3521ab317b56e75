// A flow or a class of the scenario that is being made, and what its makers share.

import type { Warn } from '../../common/errors.js';
import type { Framing } from '../../engine/link/framing.js';
import type { Device, Qdisc } from './devices.js';
import type { Firewall } from './filters.js';
import { EVERYTHING, within } from './patterns.js';
import type { Condition, Route } from './rules.js';

export interface Branch {
  readonly name: string;
  /** The lines that it comes from, such as "router.tc:4". */
  readonly places: string[];
  /** As a scenario has them, but for rates in bit/s and the delay in ns. */
  readonly keys: { rate?: number; ceil?: number; delay?: number; loss?: number; scheduler?: string } & Record<
    string,
    unknown
  >;
  children: Branch[];
}

/** Where a qdisc sends each packet. The first match wins, and the last route takes everything. */
export type Routes = Route<Branch>[];

export interface Site {
  readonly device: Device;
  readonly firewall: Firewall;
  readonly warn: Warn;
  /** Makes `branch` the queue that the qdisc under a class is, or else a FIFO of `packets`. */
  fill(branch: Branch, classId: number, packets: number): Routes;
  frame(place: string, framing: Framing): void;
}

export type Filler = (branch: Branch, qdisc: Qdisc, site: Site) => Routes;

export function branchOf(name: string, place?: string, keys: Branch['keys'] = {}): Branch {
  return { name, places: place ? [place] : [], keys, children: [] };
}

export const allTo = (to: Branch): Routes => [{ pattern: EVERYTHING, also: [], to }];

export const isTotal = ({ pattern, also }: Condition): boolean => pattern.mask === 0n && also.length === 0;

/** The routes, for the packets that meet a condition. */
export function given({ pattern, also }: Condition, routes: Routes): Routes {
  return within(routes, pattern, (route) => route.also.length === 0).map((route) => ({
    ...route,
    also: [...also, ...route.also],
  }));
}

/** The branch itself if it is held to no rate yet, or else a new one that is its only child. */
export function unheld(branch: Branch, { kind, place }: Qdisc['statement']): Branch {
  if (branch.keys.ceil === undefined) return branch;
  branch.keys.scheduler = 'fifo';
  branch.children = [branchOf(`${branch.name} ${kind}`, place)];
  return branch.children[0];
}

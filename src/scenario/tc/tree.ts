// One device's qdiscs as a tree of flows, with the routes to its leaves.

import { InputError, type Warn } from '../../common/errors.js';
import { list } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import type { Framing } from '../../engine/link/framing.js';
import { allTo, type Branch, branchOf, type Filler, type Routes, type Site } from './branch.js';
import type { Device, Qdisc } from './devices.js';
import type { Firewall } from './filters.js';
import { fillHtb } from './htb.js';
import { cellsOf, FILLERS } from './qdiscs.js';
import { handleOf, idText } from './units.js';
import { each, INGRESS, ROOT, readOptions, value } from './words.js';

const KINDS = new Map<string | undefined, Filler>(Object.entries({ htb: fillHtb, ...FILLERS }));
const STAB_OPTIONS = {
  overhead: value.integer,
  mpu: value.size,
  linklayer: value.word,
  ...each('mtu tsize', value.word),
};

export interface Tree {
  readonly root: Branch;
  readonly routes: Routes;
  readonly framing?: Framing;
}

export function treeOf(device: Device, firewall: Firewall, warn: Warn): Tree {
  const reached = new Set<Qdisc>();
  let framed: { place: string; framing: Framing } | undefined;
  let [depth, framingsDiffer] = [0, false];
  const site: Site = {
    device,
    firewall,
    warn,
    fill(branch, classId, packets) {
      const qdisc = device.qdiscs.get(classId);
      if (!qdisc || qdisc.statement.kind === 'noqueue') {
        branch.keys.buffer = `${packets}p`;
        return allTo(branch);
      }
      const { statement, filters } = qdisc;
      const { kind, place, stab } = statement;
      const filler = KINDS.get(kind);
      if (!filler)
        throw new InputError(
          `${place}: the qdisc ${kind} is not supported; replace it with one of ${list([...KINDS.keys()].map(String))}`,
        );
      if (++depth > LIMITS.classDepth)
        throw new InputError(`${place}: qdiscs nest more than ${LIMITS.classDepth} deep; flatten them`);
      if (stab) {
        const { overhead, mpu, linklayer } = readOptions(
          { ...statement, kind: 'stab', options: stab },
          STAB_OPTIONS,
          warn,
        );
        site.frame(place, { overhead, mpu, cells: cellsOf(linklayer) });
      }
      if (kind !== 'htb' && kind !== 'prio')
        for (const filter of filters) warn(`${filter.place}: this filter is left out: those of ${kind} are not read`);
      reached.add(qdisc);
      branch.places.push(place);
      const routes = filler(branch, qdisc, site);
      depth--;
      return routes;
    },
    frame(place, { overhead, mpu, cells }) {
      if (!(overhead || mpu || cells) || framingsDiffer) return;
      const framing = { overhead: overhead || undefined, mpu: mpu || undefined, cells };
      framed ??= { place, framing };
      framingsDiffer = JSON.stringify(framing) !== JSON.stringify(framed.framing);
      if (framingsDiffer) warn(`${place}: a link has one overhead, so that of ${framed.place} is used here too`);
    },
  };
  const root = branchOf(device.qdiscs.get(ROOT)?.statement.kind ?? 'unshaped');
  const routes = site.fill(root, ROOT, device.queueLength);
  for (const [parent, qdisc] of device.qdiscs) {
    if (parent === INGRESS || parent === ROOT || reached.has(qdisc)) continue;
    const { place } = qdisc.statement;
    const owner = [...device.qdiscs.values()].find(({ handle }) => handle === handleOf(parent));
    if (owner && !reached.has(owner))
      throw new InputError(
        `${place}: the parent ${idText(parent)} does not lead to the root, or is in a cycle; correct it`,
      );
    if (owner?.classes.has(parent))
      warn(`${place}: class ${idText(parent)} has children, so it has no qdisc, and this is left out`);
    else {
      const cure =
        qdisc.statement.verb === 'shown'
          ? 'add what "tc class show dev NAME" prints'
          : 'add that class, or correct the parent';
      throw new InputError(`${place}: the parent ${idText(parent)} is unknown; ${cure}`);
    }
  }
  return { root, routes, framing: framed?.framing };
}

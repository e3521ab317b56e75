// An htb qdisc as a tree of classes, with warnings of what surprises its users.

import { InputError, type Warn } from '../../common/errors.js';
import { formatRate, someOf } from '../../common/format.js';
import { ETHERNET_FRAME_BYTES } from '../../engine/link/framing.js';
import { HTB_LEVELS, htbPriority, htbQuantum } from '../../engine/schedulers/htb.js';
import { DEFAULT_BURST_BYTES } from '../../engine/structures/token-bucket.js';
import { allTo, type Branch, branchOf, type Filler, given, isTotal, type Routes, type Site, unheld } from './branch.js';
import type { Qdisc } from './devices.js';
import { Filters } from './filters.js';
import { EVERYTHING } from './patterns.js';
import { cellsOf } from './qdiscs.js';
import { handleOf, idText, tcHex } from './units.js';
import { each, ROOT, readOptions, type Statement, value, type Words } from './words.js';

const QDISC_OPTIONS = {
  default: (words: Words) => tcHex(words.next()),
  r2q: value.count,
  direct_qlen: value.number,
  ...each('direct_packets_stat ver debug', value.word),
  offload: value.none,
};
const CLASS_OPTIONS = {
  prio: value.number,
  priority: value.number,
  rate: value.rate,
  ceil: value.rate,
  burst: value.size,
  buffer: value.size,
  maxburst: value.size,
  cburst: value.size,
  cbuffer: value.size,
  cmaxburst: value.size,
  quantum: value.number,
  mtu: value.size,
  mpu: value.size,
  overhead: value.size,
  linklayer: value.word,
  level: value.word,
};

interface HtbClass {
  readonly id: number;
  readonly place: string;
  readonly rate: number;
  /** As given, though a root class cannot reach it. */
  readonly ceil: number;
  readonly quantum: number;
  readonly branch: Branch;
  readonly children: HtbClass[];
}

export const fillHtb: Filler = (holder, qdisc, site) => {
  const { handle, statement } = qdisc;
  const { warn, device, firewall } = site;
  const { default: minor = 0, r2q, direct_qlen: directLimit } = readOptions(statement, QDISC_OPTIONS, warn);
  const classes = classesOf(qdisc, r2q, site);
  const roots = [...classes.values()].filter(({ id }) => qdisc.classes.get(id)?.parent === handle);
  // Unless it is given, the direct queue's limit is the device's, of which "show" tells in no other way.
  const queueLength = (statement.verb === 'shown' && directLimit) || device.queueLength;
  const leaves = new Map<number, Routes>();
  for (const { id, branch, children } of classes.values()) {
    if (children.length === 0) leaves.set(id, site.fill(branch, id, queueLength));
  }
  const top = unheld(holder, statement);
  const direct = branchOf(statement.parent === ROOT ? 'direct' : `${idText(handle)} direct`, statement.place, {
    direct: true,
    buffer: `${directLimit || device.queueLength}p`,
  });
  const fallback = leaves.get(handle + minor) ?? allTo(direct);
  const filters = new Filters(qdisc, firewall, warn);
  const stray = filters.parents.find(([id]) => id !== handle && !classes.has(id));
  if (stray)
    throw new InputError(
      `${stray[1]}: the parent ${idText(stray[0])} is unknown; add that class, or correct the parent`,
    );

  const inner = new Map<number, Routes | undefined>();
  const routesTo = (id: number, place: string): Routes => {
    const known = id === handle ? allTo(direct) : (leaves.get(id) ?? inner.get(id));
    if (known) return known;
    if (inner.has(id)) throw new InputError(`${place}: filters form a cycle through class ${idText(id)}; remove one`);
    inner.set(id, undefined);
    const routes = classes.has(id) ? routesFrom(id) : [];
    inner.set(id, [...routes, ...fallback]);
    if (routes.length === 0) {
      const problem = classes.has(id)
        ? `class ${idText(id)} is no leaf, and no filter of its own is given`
        : `there is no class ${idText(id)}`;
      warn(`${place}: ${problem}, so these packets go where unclassified ones do`);
    }
    return routesTo(id, place);
  };
  const routesFrom = (parent: number): Routes =>
    filters.of(parent).flatMap((filter) => {
      const { classId, redirect, place } = filter.selector;
      if (redirect) warn(`${place}: this redirect to ${redirect} is not followed; import that device with --dev`);
      return given(filter, classId ? routesTo(classId, place) : fallback);
    });
  const classified = [...firewall.classes]
    .filter(([id]) => handleOf(id) === handle)
    .flatMap(([id, rule]) => given({ pattern: EVERYTHING, also: [rule] }, routesTo(id, '--classify')));
  const all = [...classified, ...routesFrom(handle), ...fallback];
  const routes = all.slice(0, all.findIndex(isTotal) + 1);
  filters.warnOfUnreached();

  top.keys.scheduler = 'htb';
  top.children = [...roots.map(({ branch }) => branch), ...(routes.some(({ to }) => to === direct) ? [direct] : [])];
  if (routes.at(-1)?.to === direct) {
    const cause = minor
      ? `the default, ${idText(handle + minor)} (in hexadecimal), is no leaf class`
      : 'there is no default class';
    warn(
      `${statement.place}: ${cause}, so unclassified traffic escapes: it goes first, and is not shaped; name a leaf with "default"`,
    );
  }
  warnOfSurprises([...classes.values()], roots, warn);
  return routes;
};

/** In the order of their ids, which is that of their turns. */
function classesOf({ handle, classes: statements }: Qdisc, r2q: number | undefined, site: Site): Map<number, HtbClass> {
  const added = new Map([...statements.keys()].map((id, index) => [id, index]));
  for (const [id, { parent = handle, place, verb }] of statements) {
    const line = [id];
    for (let above = parent; above !== handle; above = statements.get(above)?.parent ?? handle) {
      const from = statements.get(line.at(-1) ?? id)?.place;
      if (!statements.has(above))
        throw new InputError(`${from}: the parent ${idText(above)} is unknown; add that class, or correct the parent`);
      if (line.includes(above))
        throw new InputError(
          `${place}: the parents of ${[...line, above].map(idText).join(', ')} form a cycle; give one the parent ${idText(handle)}`,
        );
      if (line.push(above) > HTB_LEVELS)
        throw new InputError(`${place}: classes nest more than ${HTB_LEVELS} deep, which is htb's limit; flatten them`);
    }
    if (verb !== 'shown' && (added.get(parent) ?? -1) > (added.get(id) ?? 0))
      throw new InputError(
        `${place}: the parent ${idText(parent)} is still unknown here; move ${statements.get(parent)?.place} before this line`,
      );
  }
  const parents = new Set([...statements.values()].map(({ parent }) => parent));
  const classes = new Map(
    [...statements]
      .sort(([a], [b]) => a - b)
      .map(([id, statement]) => [id, classOf(id, statement, !parents.has(id), r2q, site)]),
  );
  for (const child of classes.values()) {
    const parent = classes.get(statements.get(child.id)?.parent ?? handle);
    parent?.children.push(child);
    parent?.branch.children.push(child.branch);
  }
  return classes;
}

function classOf(id: number, statement: Statement, isLeaf: boolean, r2q: number | undefined, site: Site): HtbClass {
  const { place, parent } = statement;
  const options = readOptions(statement, CLASS_OPTIONS, site.warn);
  const { rate, ceil = rate, mtu, overhead, mpu, linklayer } = options;
  if (!rate || !ceil) throw new InputError(`${place}: class ${idText(id)} has no rate; add one, such as rate 10mbit`);
  if (ceil < rate) {
    const problem = `class ${idText(id)} has a ceiling of ${formatRate(ceil)}, below its rate of ${formatRate(rate)}`;
    throw new InputError(`${place}: ${problem}; raise the one or lower the other`);
  }
  site.frame(place, { overhead, mpu, cells: cellsOf(linklayer) });
  const quantum = options.quantum || htbQuantum(rate, r2q);
  const branch = branchOf(idText(id), place, {
    rate,
    ceil: parent === handleOf(id) ? rate : ceil,
    burst: options.burst || options.buffer || options.maxburst || mtu || DEFAULT_BURST_BYTES,
    cburst: options.cburst || options.cbuffer || options.cmaxburst || mtu || DEFAULT_BURST_BYTES,
    ...(isLeaf && { priority: htbPriority(options.prio ?? options.priority), quantum }),
  });
  return { id, place, rate, ceil, quantum, branch, children: [] };
}

function warnOfSurprises(classes: readonly HtbClass[], roots: readonly HtbClass[], warn: Warn): void {
  const tell = (found: readonly HtbClass[], message: (names: string) => string): void => {
    const names = `${found.length > 1 ? 'classes' : 'class'} ${someOf(found.map(({ id }) => idText(id)))}`;
    if (found.length > 0) warn(`${found[0].place}: ${message(names)}`);
  };
  const borrows = ({ branch: { keys } }: HtbClass): boolean => keys.ceil !== keys.rate;
  tell(
    classes.filter(({ rate, children }) => children.reduce((sum, child) => sum + child.rate, 0) > rate),
    (names) =>
      `the children of ${names} have rates that add up to more than their parent's, and get them all the same; lower them`,
  );
  tell(
    classes.filter(
      ({ children }) =>
        children.filter(borrows).length > 1 && children.some((child) => borrows(child) && child.children.length > 0),
    ),
    (names) =>
      `the spare capacity of ${names} is divided among the leaves, by quantum, and not among the inner classes: one with more busy leaves gets more`,
  );
  tell(
    classes.filter((leaf) => leaf.children.length === 0 && borrows(leaf) && leaf.quantum < ETHERNET_FRAME_BYTES),
    (names) =>
      `the quantum of ${names} is below the packet size, which skews the shares of spare capacity; give a quantum of ${ETHERNET_FRAME_BYTES} or more`,
  );
  tell(
    roots.filter(({ rate, ceil }) => ceil > rate || roots.length > 1),
    (names) =>
      `a root class cannot borrow, so the rate of ${names} is all that it gets, whatever its ceil; to share, give it a parent`,
  );
}

// The HTB classes that come nearest to one link of a scenario.

import { InputError } from '../../common/errors.js';
import { groupedBy } from '../../common/grouped.js';
import type { Catalog } from '../../engine/catalog.js';
import type { SchedulerChoice } from '../../engine/classes/tree.js';
import { ETHERNET_FRAME_BYTES } from '../../engine/link/framing.js';
import { HTB_LEVELS, htbPriority, htbQuantum } from '../../engine/schedulers/htb.js';
import { DEFAULT_BURST_BYTES } from '../../engine/structures/token-bucket.js';
import type { ScenarioFlow } from '../../scenario/flows.js';
import type { Scenario } from '../../scenario/scenario.js';
import { type Classification, otherOf } from '../classification.js';
import { OTHER } from '../plan.js';
import { type Claim, leaveNothing, reserve } from '../reservations.js';
import { choiceOf, ownDiscipline } from '../variants.js';

/** HTB needs a rate for every class. One that should have none gets this part of its parent's. */
const TOKEN_SHARE = 1e-3;
/** A bucket that is given no depth holds this long a time's bytes, so that a late timer costs no throughput. */
const BURST_SECONDS = 0.002;
/** The kernel keeps a burst as a time, which overflows at lower rates. */
const LEAST_RATE = 64;
/** Quanta in true proportion to a slight flow's would let one class hold the spare capacity for seconds. */
const LONGEST_ROUND_SECONDS = 0.25;
const MOST_CLASSES = 0xfff0;

export const IGNORES_FLOWS = /^(fifo|droptail|fq_codel)$/;

export interface TcClass {
  readonly name: string;
  /** Absent for the link, and for a class that takes what matches no rule. */
  readonly member?: ScenarioFlow;
  readonly minor: number;
  readonly rate: number;
  readonly ceil: number;
  readonly burst: number;
  readonly cburst: number;
  readonly prio: number;
  /** Its part of the link when all are busy. */
  readonly share: number;
  /** Whether the scenario gives it no rate. */
  readonly isUnreserved?: boolean;
  quantum?: number;
  /** Whether its share would have made a quantum below a packet. */
  isRoundedUp?: boolean;
  /** What serves its children, or its queue. */
  readonly choice: SchedulerChoice;
  readonly buffer: ScenarioFlow['buffer'];
  readonly splitBy?: readonly string[];
  readonly children: TcClass[];
}

export interface ClassTree {
  readonly root: TcClass;
  /** The minor of the class for the packets of each member's rule, or of no rule. 0 is HTB's direct queue. */
  minorOf(owner: ScenarioFlow | undefined): number;
}

const depthFor = (rate: number): number => Math.max(DEFAULT_BURST_BYTES, Math.round((rate / 8) * BURST_SECONDS));

export function classesOf(
  catalog: Catalog,
  run: SchedulerChoice,
  scenario: Scenario,
  sorting: Classification,
  linkRate: number,
): ClassTree {
  const { members, document, link } = scenario;
  const childrenOf = groupedBy(members, ({ parent }) => parent);
  const hasRest = new Set<ScenarioFlow | undefined>([...sorting.owners, ...(sorting.open ? [undefined] : [])]);
  const minors = new Map<ScenarioFlow | undefined, number>();
  const scopeOf = ({ scheduler }: SchedulerChoice): string | undefined => catalog.get(scheduler).scope;
  const isPlainBelow = (member: ScenarioFlow | undefined): boolean =>
    (childrenOf.get(member) ?? []).every(
      (child) => (child.ceil ?? child.scheduler) === undefined && isPlainBelow(child),
    );
  const claimAll = (member: ScenarioFlow | undefined, minor: number): void => {
    minors.set(member, minor);
    for (const child of childrenOf.get(member) ?? []) claimAll(child, minor);
  };
  const byShare: TcClass[] = [];
  let lastMinor = 1;

  /** `reserved` is what the scenario gives the class, which under a strict priority is more than HTB should. */
  const grow = (parent: TcClass, reserved: number, depth: number): void => {
    const { member: owner, choice } = parent;
    const { scheduler } = choice;
    const declared = childrenOf.get(owner) ?? [];
    const isOneQueue = IGNORES_FLOWS.test(scheduler) && isPlainBelow(owner);
    if (declared.length === 0 || isOneQueue) {
      claimAll(owner, parent.minor);
      return;
    }
    const place = (index: number, ...key: string[]): string =>
      document.place([...(declared[index]?.path ?? ['flows']), ...key]);
    if (depth === HTB_LEVELS)
      throw new InputError(
        `${place(0)}: HTB has room for ${HTB_LEVELS - 1} levels of classes below the link; flatten them`,
      );
    const isHtb = scheduler === 'htb';
    const queued = declared.filter(({ direct }) => !(isHtb && direct));
    for (const member of declared) if (isHtb && member.direct) claimAll(member, 0);
    const rest: Claim[] = hasRest.has(owner) ? [{ name: owner ? otherOf(owner).name : OTHER }] : [];
    const claims = [...queued, ...(leaveNothing(queued, reserved) ? [] : rest)];
    const { rates } = reserve(
      claims,
      reserved,
      isHtb || scenario.overbook === true,
      (index) => place(declared.indexOf(queued[index])),
      owner?.name,
    );
    const total = rates.reduce((sum, rate) => sum + rate, 0);
    const priorities = [...new Set([...queued.map(({ priority = Infinity }) => priority), Infinity])].sort(
      (a, b) => a - b,
    );

    for (const [index, { name }] of [...queued, ...rest].entries()) {
      const member = queued.at(index);
      const own = rates[index] ?? reserved * TOKEN_SHARE;
      if (member?.share && (member.ceil ?? own) < own * (1 - 1e-9))
        throw new InputError(
          `${document.place([...member.path, 'ceil'])}: flow "${name}" has a ceiling below its share; raise the one or lower the other`,
        );
      if (++lastMinor > MOST_CLASSES)
        throw new InputError(`${document.place(['flows'])}: HTB has ids for ${MOST_CLASSES} classes; make fewer`);
      const discipline = member && ownDiscipline(member, scenario, catalog);
      const guaranteed =
        scheduler === 'priority' ? own * TOKEN_SHARE : isHtb ? own : (own * Math.min(parent.rate, reserved)) / reserved;
      const most = Math.min(
        member?.ceil ?? Infinity,
        scheduler === 'cus' ? own : Infinity,
        isHtb ? Math.max(linkRate, own) : parent.ceil,
      );
      const [rate, ceil] = [Math.min(guaranteed, most), most].map((each) =>
        Math.max(LEAST_RATE, 8 * Math.round(each / 8)),
      );
      const child: TcClass = {
        name,
        member,
        minor: lastMinor,
        rate,
        ceil,
        burst: (isHtb ? member?.burst : undefined) ?? depthFor(rate),
        cburst: (member?.ceil && (member.cburst ?? member.burst)) || depthFor(ceil),
        prio: isHtb
          ? htbPriority(member?.priority)
          : htbPriority(
              parent.prio + (scheduler === 'priority' ? priorities.indexOf(member?.priority ?? Infinity) : 0),
            ),
        share: (parent.share * (rates[index] ?? total)) / total,
        isUnreserved: rates[index] === undefined,
        quantum: isHtb ? (member?.quantum ?? htbQuantum(own)) : undefined,
        choice: discipline ? choiceOf(discipline, scenario, member) : scopeOf(choice) ? choice : run,
        buffer: member?.buffer ?? parent.buffer,
        splitBy: member ? member.flowBy : owner ? owner.flowBy : parent.splitBy,
        children: [],
      };
      parent.children.push(child);
      if (member) grow(child, own, depth + 1);
      else minors.set(owner, child.minor);
      if (!isHtb && child.children.length === 0) byShare.push(child);
    }
  };

  const burst = depthFor(linkRate);
  const splitBy = sorting.flowBy && sorting.open ? [sorting.flowBy] : undefined;
  const root: TcClass = {
    name: 'the link',
    minor: 1,
    rate: linkRate,
    ceil: linkRate,
    burst,
    cburst: burst,
    prio: 0,
    share: 1,
    choice: run,
    buffer: link.buffer,
    splitBy,
    children: [],
  };
  grow(root, linkRate, 1);
  // HTB divides what is spare by quantum, and a quantum below the packet size would skew that.
  const least = byShare.reduce((share, leaf) => Math.min(share, leaf.share), 1);
  const round = Math.min(ETHERNET_FRAME_BYTES / least, (linkRate / 8) * LONGEST_ROUND_SECONDS, 2 ** 30);
  for (const leaf of byShare) {
    const quantum = Math.round(round * leaf.share);
    Object.assign(leaf, {
      quantum: Math.max(quantum, ETHERNET_FRAME_BYTES),
      isRoundedUp: quantum < ETHERNET_FRAME_BYTES,
    });
  }
  return { root, minorOf: (owner) => minors.get(owner) ?? 0 };
}

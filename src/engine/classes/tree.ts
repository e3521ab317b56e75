// The tree of a link's classes and flows.

import type { BufferSize } from '../../common/units.js';
import type { ParameterValues } from '../parameters.js';
import type { FlowSpec, Scheduler } from '../schedulers/scheduler.js';

export interface SchedulerChoice {
  readonly scheduler: string;
  readonly parameters?: ParameterValues;
}

/** A flow or a class, as plain data. Rates are in bit/s, times in ns and sizes in bytes. */
export interface Member extends FlowSpec {
  readonly name: string;
  /** An index into the classes, in which a class comes before its children. */
  readonly parent?: number;
  /** What it will offer, as far as that is known. */
  readonly bytes?: number;
  readonly ceil?: number;
  readonly burst?: number;
  /** These three are for htb. */
  readonly cburst?: number;
  readonly quantum?: number;
  readonly direct?: boolean;
  /** In place of the run's. */
  readonly own?: SchedulerChoice;
  /** These three include what comes from its classes. */
  readonly buffer?: BufferSize;
  readonly delay?: number;
  readonly loss?: number;
}

export interface Members {
  readonly flows: readonly Member[];
  readonly classes?: readonly Member[];
}

/** A member with its children. The root stands for the link. */
export interface Twig {
  readonly member: Member;
  /** Its number, if it is a flow. */
  readonly flow?: number;
  readonly children: readonly Twig[];
}

/** What a discipline that serves a whole tree is given. */
export interface Nest {
  readonly root: Twig;
  /** Makes the queue of a twig that is a leaf to this discipline. Gives nothing for a class that it must serve itself. */
  queueOf(twig: Twig): Scheduler | undefined;
}

/** Whether a member is served by its rate alone. */
export function isPlain({ ceil, own }: Member): boolean {
  return ceil === undefined && own === undefined;
}

/** Whether a tree has nothing that a discipline could not serve by itself. */
export function isFlat({ children }: Twig): boolean {
  return children.every(({ flow, member }) => flow !== undefined && isPlain(member));
}

export function descendantsOf({ children }: Twig, found: Twig[] = []): Twig[] {
  for (const child of children) {
    found.push(child);
    descendantsOf(child, found);
  }
  return found;
}

export function leavesOf({ flow, children }: Twig, found: number[] = []): number[] {
  if (flow !== undefined) found.push(flow);
  for (const child of children) leavesOf(child, found);
  return found;
}

/** The tree without the classes that decide nothing: those whose rate is that of their only child, or the whole link's. */
export function treeOf({ flows, classes = [] }: Members, linkRate: number): Twig {
  const root = { member: { name: '', rate: linkRate }, children: [] as Twig[] };
  const twigs = classes.map((member) => ({ member, children: [] as Twig[] }));
  flows.forEach((member, flow) => {
    let twig: Twig = { member, flow, children: [] };
    // A class joins its own parent with its first flow.
    for (let parent = member.parent; ; parent = twig.member.parent) {
      const above = parent === undefined ? root : twigs[parent];
      if (above.children.push(twig) > 1 || above === root) break;
      twig = above;
    }
  });
  const children = root.children.map(pruned);
  const [only] = children;
  const isWhole = children.length === 1 && only.flow === undefined && addsNothing(only.member, linkRate);
  return { ...root, children: isWhole ? only.children : children };
}

function pruned(twig: Twig): Twig {
  if (twig.flow !== undefined) return twig;
  const children = twig.children.map(pruned);
  const isEmpty = children.length === 1 && addsNothing(twig.member, children[0].member.rate);
  return isEmpty ? children[0] : { member: twig.member, children };
}

function addsNothing(member: Member, rate: number): boolean {
  const { priority, burst, deadline } = member;
  return isPlain(member) && (priority ?? burst ?? deadline) === undefined && Math.abs(member.rate / rate - 1) < 1e-12;
}

// Which siblings of a tree are compared, and which of a discipline's bounds still hold among them.

import type { LinkSettings } from '../link/settings.js';
import type { Family } from '../measures/measure.js';
import type { Discipline, Guarantee } from '../schedulers/scheduler.js';
import { choiceFor } from './assemble.js';
import { descendantsOf, leavesOf, type SchedulerChoice, type Twig } from './tree.js';

/** Each has meters of its own, which `Siblings` tells apart by the bits of a word. */
const MOST_FAMILIES = 16;
/** Bounds between pairs hold however the service of their class varies. */
const PAIRWISE: readonly Guarantee[] = ['packet-fair', 'round-fair'];

/** The link's own children, and those of its heaviest classes. */
export function familiesOf(
  root: Twig,
  run: SchedulerChoice,
  find: (name: string) => Discipline,
  { overbooked, link }: { readonly overbooked: boolean; readonly link: LinkSettings },
): Family[] {
  const fastest = link.profile ? Infinity : link.rate;
  const choices = new Map<Twig, SchedulerChoice>();
  /** Those that may have packets and yet offer none. */
  const held = new Set<Twig>();
  const visit = (twig: Twig, choice: SchedulerChoice, ceilAbove: number): boolean => {
    const { ceil = ceilAbove, direct } = twig.member;
    const { name, scope, guarantee } = find(choice.scheduler);
    choices.set(twig, choice);
    // A ceiling no lower than its class's holds a child back only briefly, but that is enough to break a bound.
    const harmless = guarantee ? fastest : Math.min(ceil, ceilAbove);
    const below = twig.children.map((child) => visit(child, choiceFor(child, choice, run, find), harmless));
    const idles = twig.flow === undefined && name === 'cus';
    if (ceil < ceilAbove || below.includes(true) || idles || (direct && scope === 'whole-tree')) held.add(twig);
    return held.has(twig);
  };
  visit(root, run, fastest);

  const classes = descendantsOf(root).filter(({ children, member }) => children.length > 1 && member.bytes);
  return [root, ...classes.sort(heavierFirst).slice(0, MOST_FAMILIES - 1)].map((twig) => {
    const { children } = twig;
    const { scheduler } = choices.get(twig) ?? run;
    const { guarantee } = find(scheduler);
    const heaviest = [...children.keys()]
      .filter((child) => !held.has(children[child]))
      .sort((a, b) => heavierFirst(children[a], children[b]));
    const unchecked = guarantee && whyNot(guarantee, twig === root, heaviest.length, children.length);
    return {
      parent: twig === root ? undefined : twig.member.name,
      scheduler,
      rate: twig.member.rate,
      children: children.map((child) => ({ flows: leavesOf(child), ...child.member })),
      heaviest,
      guarantee: unchecked || overbooked ? undefined : guarantee,
      unchecked,
    };
  });
}

function heavierFirst(a: Twig, b: Twig): number {
  return (b.member.bytes ?? 0) - (a.member.bytes ?? 0);
}

function whyNot(guarantee: Guarantee, isTop: boolean, free: number, all: number): string | undefined {
  if (free === 0 || (free < all && guarantee === 'never-idle')) return 'a ceiling or cus may hold packets back';
  if (PAIRWISE.includes(guarantee)) return undefined;
  if (!isTop) return 'a class is not served at a constant rate';
  if (guarantee === 'fluid' || guarantee === 'rate') return 'a class or a ceiling shows only one packet at a time';
  return undefined;
}

import { counted, formatBytes, formatCount, formatPercent, formatRate, formatTime, list } from '../common/format.js';
import type { FlowResult } from '../engine/catalog.js';
import type { SiblingsResult } from '../engine/measures/siblings.js';
import type { Result, RunResult } from '../run/result.js';
import type { Table } from './chapter.js';
import type { Way } from './ways.js';

const MOST_CHILDREN = 6;
/** A no-break space, which HTML and Markdown keep. */
const BLANK = '\u00a0';

export function hasClasses({ runs }: Result): boolean {
  return runs.some(({ classes }) => classes?.length);
}

/** A link's classes and flows as a tree, with columns for each scheduler. Those with most bytes get the rows. */
export function treeTable({ runs, direction }: Way, mostRows: number): Table {
  const byName = runs.map(
    ({ flows, classes = [] }) => new Map([...classes, ...flows].map((each) => [each.name, each])),
  );
  const children = childrenOf(runs);
  const shown = heaviest(children, mostRows);
  const hasCeilings = [...shown].some(({ ceilBps }) => ceilBps);
  const hasDrops = runs.some(({ dropped }) => dropped > 0);
  const cellsOf = (row: FlowResult | undefined): string[] => [
    row?.sentBytes ? formatRate(row.throughputBps) : '-',
    row?.delayNs.max ? formatTime(row.delayNs.p99) : '-',
    ...(hasDrops ? [row?.packets ? formatPercent(row.dropped / row.packets) : '-'] : []),
  ];
  const headings = [
    direction ? `class or flow, ${direction}` : 'class or flow',
    'bytes',
    'reserved',
    ...(hasCeilings ? ['ceil'] : []),
    ...runs.flatMap(({ label }) => ['rate', 'p99', ...(hasDrops ? ['lost'] : [])].map((what) => `${label} ${what}`)),
  ];
  const rowsUnder = (parent: string | undefined, indent: string): string[][] => {
    const all = children.get(parent) ?? [];
    const members = all.filter((member) => shown.has(member));
    const hidden = all.length - members.length;
    const twig = (isLast: boolean): string => (parent === undefined ? '' : `${indent}${isLast ? '└' : '├'} `);
    const rows = members.flatMap((member, index) => {
      const isLast = index === all.length - 1;
      const { name, scheduler, bytes, reservedBps, ceilBps } = member;
      const short = name.startsWith(`${parent}/`) ? name.slice(`${parent}/`.length) : name;
      const row = [
        `${twig(isLast)}${short}${scheduler ? ` (${scheduler})` : ''}`,
        formatBytes(bytes),
        formatRate(reservedBps),
        ...(hasCeilings ? [ceilBps ? formatRate(ceilBps) : '-'] : []),
        ...byName.flatMap((members) => cellsOf(members.get(name))),
      ];
      return [row, ...rowsUnder(name, parent === undefined ? '' : `${indent}${isLast ? BLANK : '│'}${BLANK}`)];
    });
    const more = `${twig(true)}${members.length > 0 ? `${formatCount(hidden)} more` : `${formatCount(hidden)} in it`}`;
    return hidden > 0 ? [...rows, headings.map(() => '').with(0, more)] : rows;
  };
  return {
    title: direction ? `Classes, ${direction}` : 'Classes',
    headings,
    nameColumns: 1,
    rows: rowsUnder(undefined, ''),
    notes: ['A rate is the mean from the first arrival to the last finish.'],
  };
}

/** By the name of their class, in the order of their first flows. Live runs need not have the same members. */
function childrenOf(runs: readonly RunResult[]): Map<string | undefined, FlowResult[]> {
  const children = new Map<string | undefined, FlowResult[]>();
  const placed = new Set<string>();
  for (const { flows, classes = [] } of runs) {
    const byName = new Map<string | undefined, FlowResult>(classes.map((each) => [each.name, each]));
    for (const flow of [...flows, ...classes]) {
      for (
        let member: FlowResult | undefined = flow;
        member && !placed.has(member.name);
        member = byName.get(member.parent)
      ) {
        placed.add(member.name);
        if (children.get(member.parent)?.push(member) === undefined) children.set(member.parent, [member]);
      }
    }
  }
  return children;
}

/** Level by level from the top, so that no class takes all the rows. */
function heaviest(children: ReadonlyMap<string | undefined, FlowResult[]>, most: number): Set<FlowResult> {
  const total = [...children.values()].reduce((sum, { length }) => sum + length, 0);
  const each = total <= most ? most : MOST_CHILDREN;
  const heavierFirst = (a: FlowResult, b: FlowResult): number => b.bytes - a.bytes;
  const shown = new Set<FlowResult>();
  for (let parents: (string | undefined)[] = [undefined]; parents.length > 0; ) {
    const level = parents
      .flatMap(
        (parent) =>
          children
            .get(parent)
            ?.toSorted(heavierFirst)
            .slice(0, parent === undefined ? most : each) ?? [],
      )
      .sort(heavierFirst)
      .slice(0, most - shown.size);
    for (const member of level) shown.add(member);
    parents = level.map(({ name }) => name);
  }
  return shown;
}

/** What the fairness and the guarantee of a tree's runs cover. */
export function siblingCaveats({ runs }: Result): string[] {
  const all = runs.flatMap(({ siblings = [] }) => siblings);
  if (all.length === 0) return [];
  const partial = all.some(({ compared, children }) => compared < children);
  const left = partial ? ': the 16 heaviest in a class, without those that a ceiling or cus may hold back' : '';
  const reasons = new Map<string, SiblingsResult[]>();
  for (const each of all)
    if (each.unchecked) reasons.set(each.unchecked, [...(reasons.get(each.unchecked) ?? []), each]);
  const unchecked = [...reasons].map(([reason, families]) => {
    const parents = [
      ...new Set(families.map(({ parent }) => (parent === undefined ? 'at the top' : `in "${parent}"`))),
    ];
    const where = parents.length > 3 ? `in ${counted(parents.length, 'place')}` : list(parents);
    return `The guarantee of ${list([...new Set(families.map(({ scheduler }) => scheduler))])} does not apply ${where}: ${reason}.`;
  });
  return [`Fairness and guarantees are measured among siblings${left}.`, ...unchecked];
}

import { formatBytes, formatCount, formatPercent, formatTime, list } from '../common/format.js';
import type { FlowResult } from '../engine/catalog.js';
import type { Result, RunResult } from '../run/result.js';
import type { Table } from './chapter.js';
import type { Way } from './ways.js';

const MOST_CHILDREN = 6;
/** A no-break space, which HTML and Markdown keep. */
const BLANK = '\u00a0';

export function hasClasses({ runs }: Result): boolean {
  return runs.some(({ classes }) => classes?.length);
}

interface Column {
  /** Whose figures these are, and what they measure. */
  readonly of: string;
  readonly what: string;
  readonly cells: readonly string[];
}

/** A link's classes and flows as a tree, those with most bytes first in line for a row. Each measure is a block of columns. */
export function treeRows(
  { runs, direction, link }: Way,
  mostRows: number,
): { title: string; names: string[]; blocks: Column[][] } {
  const rows = rowsOf(childrenOf(runs), mostRows);
  const column = (of: string, what: string, cell: (member: FlowResult) => string | 0 | undefined): Column => ({
    of,
    what,
    cells: rows.map(({ member }) => (member ? cell(member) || '-' : '')),
  });
  const byName = runs.map(
    ({ flows, classes = [] }) => new Map([...classes, ...flows].map((each) => [each.name, each])),
  );
  const ofRuns = (what: string, cell: (member: FlowResult) => string | 0): Column[] =>
    runs.map(({ label }, run) =>
      column(label, what, ({ name }) => {
        const member = byName[run].get(name);
        return member && cell(member);
      }),
    );
  // In one unit, rates can be compared down a column.
  const [unit, size] = link.rateBps < 1e7 ? ['kbit/s', 1e3] : ['Mbit/s', 1e6];
  const rate = (bps = 0): string | 0 =>
    bps && (bps >= 100 * size ? formatCount(bps / size) : String(Number((bps / size).toPrecision(3))));
  const blocks = [
    [
      column('offered', 'bytes', ({ bytes }) => formatBytes(bytes)),
      column('reserved', unit, ({ reservedBps }) => rate(reservedBps)),
      ...(rows.some(({ member }) => member?.ceilBps) ? [column('ceil', unit, ({ ceilBps }) => rate(ceilBps))] : []),
      ...ofRuns(unit, ({ throughputBps }) => rate(throughputBps)),
    ],
    ofRuns('p99', ({ delayNs }) => delayNs.max && formatTime(delayNs.p99)),
  ];
  if (runs.some(({ dropped }) => dropped > 0)) {
    blocks.push(ofRuns('lost', ({ packets, dropped }) => packets && formatPercent(dropped / packets)));
  }
  return {
    title: direction ? `class or flow, ${direction}` : 'class or flow',
    names: rows.map(({ name }) => name),
    blocks,
  };
}

export function treeTable(way: Way, mostRows: number): Table {
  const { title, names, blocks } = treeRows(way, mostRows);
  const columns = blocks.flat();
  return {
    title: way.direction ? `Classes, ${way.direction}` : 'Classes',
    headings: [title, ...columns.map(({ of, what }) => `${of} ${what}`)],
    nameColumns: 1,
    rows: names.map((name, row) => [name, ...columns.map(({ cells }) => cells[row])]),
    notes: ["A scheduler's rate is the mean from the first arrival to the last finish, and p99 is of the delay."],
  };
}

/** Each name with the branches that lead to it. A row without a member stands for those that are not shown. */
function rowsOf(
  children: ReadonlyMap<string | undefined, FlowResult[]>,
  most: number,
): { name: string; member?: FlowResult }[] {
  const shown = heaviest(children, most);
  const under = (parent: string | undefined, indent: string): ReturnType<typeof rowsOf> => {
    const all = children.get(parent) ?? [];
    const members = all.filter((member) => shown.has(member));
    const twig = (isLast: boolean): string => (parent === undefined ? '' : `${indent}${isLast ? '└' : '├'}${BLANK}`);
    const rows = members.flatMap((member, index) => {
      const isLast = index === all.length - 1;
      const { name, scheduler } = member;
      const short = name.startsWith(`${parent}/`) ? name.slice(`${parent}/`.length) : name;
      const below = under(name, parent === undefined ? '' : `${indent}${isLast ? BLANK : '│'}${BLANK}`);
      const folded = below.length === 0 && children.get(name);
      const remarks = [scheduler, folded && `${formatCount(folded.length)} in it`].filter(Boolean).join(', ');
      return [{ name: `${twig(isLast)}${short}${remarks && ` (${remarks})`}`, member }, ...below];
    });
    const hidden = all.length - members.length;
    return hidden > 0 && rows.length > 0 ? [...rows, { name: `${twig(true)}${formatCount(hidden)} more` }] : rows;
  };
  return under(undefined, '');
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

/** Where in a run's tree the bounds of each scheduler do not apply. */
function placesWithoutBound({ siblings = [] }: RunResult): [scheduler: string, where: string][] {
  return [...new Set(siblings.map(({ scheduler }) => scheduler))].flatMap((scheduler): [string, string][] => {
    const own = siblings.filter((family) => family.scheduler === scheduler);
    const parents = own.filter(({ unchecked }) => unchecked).map(({ parent }) => parent);
    if (parents.length === 0) return [];
    if (parents.length === own.length) return [[scheduler, 'in this tree']];
    if (parents.length > 1) {
      const isEveryClass = parents.length === own.length - 1 && !parents.includes(undefined);
      return [[scheduler, isEveryClass ? 'inside classes' : 'in some classes']];
    }
    return [[scheduler, parents[0] === undefined ? 'at the top' : `in "${parents[0]}"`]];
  });
}

/** What the fairness and the guarantee of a tree's runs cover. */
export function siblingCaveats({ runs }: Result): string[] {
  const all = runs.flatMap(({ siblings = [] }) => siblings);
  const isPartial = all.some(({ compared, children }) => compared < children);
  const which = isPartial ? ': up to 16, and none held back by a ceiling or cus' : '';
  const byPlace = new Map<string, Set<string>>();
  for (const [scheduler, where] of runs.flatMap(placesWithoutBound)) {
    byPlace.set(where, (byPlace.get(where) ?? new Set()).add(scheduler));
  }
  return [
    `Fairness is among siblings${which}.`,
    ...[...byPlace].map(([where, schedulers]) => `No guarantee applies to ${list([...schedulers])} ${where}.`),
  ];
}

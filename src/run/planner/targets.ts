// Turns `--target` into the expectations that a scenario would state.

import { at, InputError } from '../../common/errors.js';
import { suggest } from '../../common/suggest.js';
import { parseTime } from '../../common/units.js';
import { AQMS } from '../../engine/catalog.js';
import { type Scenario, waysOf } from '../../scenario/scenario.js';
import { hashesTuples } from '../classification.js';
import { roundUp } from './bracket.js';
import { BULK } from './kind-classes.js';
import type { Load, Subject } from './load.js';
import { rateText } from './patches.js';

export const DEFAULT_TARGET = '30ms';
const STATISTICS = ['p99', 'p50', 'max', 'mean'];
/** Of a flow's packets. A delay target is otherwise met by dropping the late ones. */
const MOST_LOST = 0.01;

export interface Target {
  /** Absent for all but bulk. */
  readonly name?: string;
  readonly reading: string;
  readonly time: string;
}

/** From [FLOW=][p50:|p99:|max:|mean:]TIME. */
export function parseTarget(text: string): Target {
  const [, name, statistic = 'p99', time] =
    /^(?:(.+)=)?(?:(\w+):)?(.*)$/s.exec(text.replace(/^(p\d+|max|mean)(?:<?=|<)/, '$1:')) ?? [];
  if (!STATISTICS.includes(statistic))
    throw new InputError(`--target: unknown measure "${statistic}"; ${suggest(statistic, STATISTICS)}`);
  if (at('--target', () => parseTime(time)) === 0)
    throw new InputError('--target: no packet takes no time; write it like 30ms, max:50ms or calls=10ms');
  return { name, reading: `${statistic}Delay`, time: time.trim() };
}

/** What can be given a target: the scenario's flows, or else its groups, or else the flows that were found. */
function subjectsOf({ members }: Scenario, loads: readonly Load[]): Subject[] {
  const declared = members.filter(
    ({ flows, backlogged, tcp, parent }) => !(flows ?? backlogged ?? tcp) && parent?.name !== BULK,
  );
  if (members.length > 0) return declared.map(({ name }) => ({ flow: name }));
  const groups = new Set(loads.flatMap(({ feed }) => feed.groups ?? []));
  if (groups.size > 0) return [...groups].map((group) => ({ group }));
  return [...new Set(loads.flatMap(({ feed }) => feed.candidates.map(({ name }) => name)))].map((flow) => ({ flow }));
}

/** Whether packets can be dropped for want of rate, and for no other reason. */
function dropsWhenSlow(scenario: Scenario): boolean {
  const links = waysOf(scenario).map(({ link }) => link);
  const limits = links.some((link) => link.buffer ?? link.sharedBuffer ?? AQMS.some(({ name }) => link[name]));
  return (limits || hashesTuples(scenario)) && !links.some(({ loss }) => loss);
}

/** In the planner's `ownClasses`, nothing else keeps the answer from starving bulk or dropping what is late. */
export function expectationsOf(
  targets: readonly Target[],
  scenario: Scenario,
  loads: readonly Load[],
  ownClasses: boolean,
  fixed: readonly (number | undefined)[],
): Record<string, unknown>[] {
  const nameOf = ({ flow, group }: Subject): string => flow ?? group ?? '';
  const packetsOf = (subject: Subject): number[] =>
    loads.map((load) => load.flowsOf(subject).reduce((sum, flow) => sum + load.packets[flow], 0)).filter(Boolean);
  const subjects = subjectsOf(scenario, loads);
  const known = [...subjects, ...scenario.members.map(({ name }) => ({ flow: name }))];
  const named = targets.flatMap(({ name, ...bound }) => {
    if (name === undefined) return [];
    const subject = known.find((each) => nameOf(each) === name);
    if (!subject)
      throw new InputError(
        `--target: no flow is named "${name}"; ${suggest(name, [...new Set(known.map(nameOf))].slice(0, 20))}`,
      );
    if (packetsOf(subject).length === 0)
      throw new InputError(`--target: "${name}" has no packets; leave this target out`);
    return { subject, ...bound };
  });
  const hasOwn = (name: string): boolean => named.some(({ subject }) => nameOf(subject) === name);
  const others = subjects.filter(
    (each) => nameOf(each) !== BULK && !hasOwn(nameOf(each)) && packetsOf(each).length > 0,
  );
  const general = targets.filter(({ name }) => name === undefined);
  const guardsDrops = ownClasses && dropsWhenSlow(scenario);
  const delays = [...named, ...others.flatMap((subject) => general.map((bound) => ({ ...bound, subject })))].map(
    ({ subject, reading, time }) => ({
      ...subject,
      [reading]: { max: time },
      ...(guardsDrops && { dropped: { max: Math.floor(MOST_LOST * Math.min(...packetsOf(subject))) } }),
    }),
  );
  const carrying =
    ownClasses && !hasOwn(BULK)
      ? loads.filter((load, way) => !fixed[way] && load.flowsOf({ flow: BULK }).length > 0 && load.offeredBps() > 0)
      : [];
  return [
    ...delays,
    ...carrying.map((load) => ({
      flow: BULK,
      ...(load.direction && { direction: load.direction }),
      throughput: { min: rateText(roundUp(load.offeredBps())) },
    })),
  ];
}

// Live groups cannot be counted beforehand either. Kinds are known; the values of a key take slots as they turn up.

import type { GroupBy } from '../../input/flows/flow-by.js';
import type { Grouping } from '../../input/flows/grouping.js';
import type { Headers } from '../../input/flows/headers.js';
import { KINDS } from '../../input/flows/kinds.js';
import { OTHER } from '../../run/plan.js';
import type { RunResult } from '../../run/result.js';

const MOST_GROUPS = 64;

export function groupSlots(groupBy: GroupBy): readonly string[] {
  return groupBy === 'kind' ? KINDS : [...Array(MOST_GROUPS).fill(''), OTHER];
}

export class LiveGroups {
  /** Slots with no name are free. */
  readonly names: string[];
  private readonly numbers: Map<string, number>;

  /** Both ways share one `grouping`, since a kind goes by the whole connection. */
  constructor(
    slots: readonly string[],
    private readonly grouping: Grouping,
  ) {
    this.names = [...slots];
    this.numbers = new Map(slots.map((name, group) => [name, group]));
  }

  of(headers: Headers, packets: number, bytes: number): number {
    this.grouping.count(headers, packets, bytes);
    const name = this.grouping.nameOf(headers);
    const known = this.numbers.get(name);
    if (known !== undefined) return known;
    const free = this.names.indexOf('');
    if (free < 0) return this.names.length - 1;
    this.names[free] = name;
    this.numbers.set(name, free);
    return free;
  }
}

/** Takes out the groups that had no packets. */
export function usedGroups(run: RunResult): RunResult {
  const { groups: all, groupSeries } = run;
  if (!all || !groupSeries) return run;
  const groups = all.filter(({ packets }) => packets > 0);
  const lanes = groupSeries.lanes.flatMap((lane) => {
    if (lane.flow === undefined) return lane.peakBacklogBytes.some(Boolean) ? [lane] : [];
    return groups.includes(all[lane.flow]) ? [{ ...lane, flow: groups.indexOf(all[lane.flow]) }] : [];
  });
  return { ...run, groups, groupSeries: { ...groupSeries, lanes } };
}

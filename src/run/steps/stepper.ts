import type { LinkPlan } from '../plan.js';
import type { Result } from '../result.js';
import type { Rig } from '../rig.js';
import { Recorder } from './recorder.js';
import type { Parting, SteppedRun } from './step.js';

export interface Schedule {
  readonly runs: readonly SteppedRun[];
  /** Of the first run on each link from each of the others. */
  readonly partings: readonly Parting[];
}

/** Records the choices of a replay near one time. Give `onRig` to the replay, and then its result to `finish`. */
export class Stepper {
  private readonly recorders: Recorder[] = [];

  constructor(private readonly aroundNs: number) {}

  readonly onRig = (rig: Rig, plan: LinkPlan): void => {
    this.recorders.push(new Recorder(rig, plan, this.aroundNs));
  };

  finish(result: Result): Schedule {
    const { recorders } = this;
    const runs = result.runs.map(({ label, direction }, index) => ({
      label,
      way: +(direction === 'down'),
      ...recorders[index].finish(),
    }));
    const partings = runs.flatMap(({ label, way }, index): Parting[] => {
      const first = runs.findIndex((run) => run.way === way);
      const atNs = partsAt(recorders[first], recorders[index]);
      return atNs === undefined ? [] : [{ labels: [runs[first].label, label], atNs }];
    });
    return { runs, partings };
  }
}

function partsAt(a: Recorder, b: Recorder): number | undefined {
  for (let turn = 0; turn < Math.max(a.turns.length, b.turns.length); turn++) {
    const [[aNs = Infinity, aFlow] = [], [bNs = Infinity, bFlow] = []] = [a.turns[turn], b.turns[turn]];
    // Equal times may round to neighbouring nanoseconds.
    if (aFlow === bFlow && Math.abs(aNs - bNs) <= 1) continue;
    const atNs = Math.min(aNs, bNs);
    return atNs < Math.min(a.turnsUntilNs, b.turnsUntilNs) ? atNs : undefined;
  }
  return undefined;
}

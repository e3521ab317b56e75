// All that a run can be made of. The schemas, options, expectations, tables and sweeps are derived from these lists.
// The disciplines are listed in disciplines.ts, so that fairlink/core loads nothing else.

import * as z from 'zod';
import { InputError } from '../common/errors.js';
import type { Fields, HashedFile } from '../common/stored.js';
import { suggest } from '../common/suggest.js';
import { DISCIPLINES, findDiscipline } from './disciplines.js';
import { codel } from './link/aqm/codel.js';
import { pie } from './link/aqm/pie.js';
import { classes } from './measures/classes.js';
import { ideal } from './measures/fluid-reference.js';
import { groups } from './measures/groups.js';
import { guarantee } from './measures/guarantee.js';
import { jain } from './measures/jain.js';
import { linkUse } from './measures/link-use.js';
import type { MeterClass, Reading, RunSetup } from './measures/measure.js';
import { Meters } from './measures/meters.js';
import { series } from './measures/series.js';
import { siblings } from './measures/siblings.js';
import { timeline } from './measures/timeline.js';
import { totals } from './measures/totals.js';
import { transfers } from './measures/transfers.js';
import { unfairness } from './measures/unfairness.js';
import type { Discipline } from './schedulers/scheduler.js';

export const AQMS = [codel, pie] as const;

export const MEASURES = [
  totals,
  unfairness,
  linkUse,
  jain,
  guarantee,
  ideal,
  series,
  timeline,
  groups,
  classes,
  siblings,
  transfers,
] as const;

/** The disciplines that a scenario can name. The user's `own` come before built-in ones of the same name. */
export class Catalog {
  readonly disciplines: readonly Discipline[];

  constructor(
    own: readonly Discipline[] = [],
    readonly plugins: readonly Plugin[] = [],
  ) {
    this.disciplines = [...own, ...plugins.flatMap(({ disciplines }) => disciplines), ...DISCIPLINES];
  }

  find(name: string): Discipline | undefined {
    return findDiscipline(name, this.disciplines);
  }

  /** The discipline, or an InputError that begins with `place`. */
  get(name: string, place = 'the plan'): Discipline {
    const found = this.find(name);
    if (found) return found;
    const cure = suggest(
      name,
      this.disciplines.map((each) => each.name),
    );
    throw new InputError(`${place}: unknown scheduler "${name}"; ${cure}`);
  }
}

export interface Plugin {
  readonly path: string;
  readonly disciplines: readonly Discipline[];
  /** Its own, and those that it imports. */
  readonly files: readonly HashedFile[];
}

type Entry = (typeof MEASURES)[number];
type Joined<Union> = (Union extends unknown ? (part: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
type All<Key extends keyof Entry> = Joined<NonNullable<Entry[Key]>>;

export type MeasureName = Entry['name'];
export type ReadingName = keyof All<'readings'>;

export const MEASURE_NAMES: readonly MeasureName[] = MEASURES.map(({ name }) => name);

const flowFields: All<'flowFields'> = Object.assign({}, ...MEASURES.map((each) => each.flowFields));
const runFields: All<'fields'> = Object.assign({}, ...MEASURES.map((each) => each.fields));
export const measuredFields = { ...runFields, flows: z.array(z.object({ name: z.string(), ...flowFields })) };

export type MeasuredRun = Fields<typeof measuredFields>;
export type FlowResult = MeasuredRun['flows'][number];

export function startMeters(setup: RunSetup): Meters<MeasuredRun> {
  return new Meters(
    setup,
    MEASURES.flatMap(({ name, Meter, ofFlatRuns }): MeterClass[] =>
      Meter && setup.measures.includes(name) && !(ofFlatRuns && setup.families) ? [Meter] : [],
    ),
  );
}

export interface NamedReading extends Reading<MeasuredRun, FlowResult> {
  readonly name: ReadingName;
  readonly measure: MeasureName;
}

export const READINGS: readonly NamedReading[] = MEASURES.flatMap(({ name: measure, readings = {} }) =>
  Object.entries<NamedReading>(readings).map(([name, reading]) => ({ ...reading, name: name as ReadingName, measure })),
);

/** All the readings, with these in front. */
export function readingsLedBy(...names: ReadingName[]): NamedReading[] {
  const place = ({ name }: NamedReading): number => (names.includes(name) ? names.indexOf(name) : names.length);
  return READINGS.toSorted((a, b) => place(a) - place(b));
}

/** Fairness first, as tables of runs and sweeps show them. */
export const RUN_READINGS = readingsLedBy('unfairness', 'starvation', 'idle', 'jain');

// The keys of a scenario that come from the catalog: bounds on readings, and the parameters of AQMs and disciplines.

import * as z from 'zod';
import {
  bytes,
  flag,
  map,
  number,
  oneOrMore,
  positive,
  probability,
  rate,
  span,
  text,
  time,
  whole,
  word,
} from '../common/values.js';
import { AQMS, type NamedReading, READINGS } from '../engine/catalog.js';
import { DIRECTIONS } from '../engine/link/settings.js';
import { defaultsOf, type Parameter, type ParameterSpecs, type ParameterValues } from '../engine/parameters.js';

type Value = z.ZodType<number, string | number>;
type Bounds = z.ZodOptional<
  z.ZodType<{ min?: number; max?: number }, { min?: string | number; max?: string | number }>
>;
type AqmKey = z.ZodOptional<
  z.ZodType<ParameterValues | undefined, boolean | Record<string, string | number | undefined>>
>;

/** A key for each item, by its name. */
export function shapeOf<Name extends string, Item extends { name: Name }, Schema>(
  items: readonly Item[],
  schemaOf: (item: Item) => Schema,
): Record<Item['name'], Schema> {
  return Object.fromEntries(items.map((item) => [item.name, schemaOf(item)])) as Record<Item['name'], Schema>;
}

function bounds({ unit, meaning }: NamedReading): Bounds {
  const value = { ns: time, 'bit/s': rate, count: whole(0), part: probability, index: probability }[unit].optional();
  return map({ min: value, max: value })
    .refine(({ min, max }) => min !== undefined || max !== undefined, 'give min, max or both')
    .optional()
    .describe(meaning);
}

// Built only for a scenario that has expectations, since this takes longer than a small run.
export const expectationSchema = z.lazy(() =>
  map({
    scheduler: oneOrMore(text).optional().describe('The runs that it holds for; default all'),
    flow: text.optional().describe('The flow that it holds for; default the run as a whole'),
    group: text.optional().describe('In place of a flow, a group, such as the kind dns'),
    direction: word(DIRECTIONS, 'direction')
      .optional()
      .describe('Of two links, the one that it holds for; default both'),
    ...shapeOf(READINGS, bounds),
  }),
);

export type Expectation = z.output<typeof expectationSchema>;

function valueSchema(parameter: Parameter): Value {
  if (parameter.unit === 'ns') return parameter.positive ? span : time;
  if (parameter.unit === 'bytes') return bytes(parameter.positive ? 1 : 0, 2 ** 40);
  return parameter.unit ? rate : parameter.positive ? positive : number(() => true, 'a number');
}

export function parametersSchema(
  specs: ParameterSpecs,
): z.ZodType<ParameterValues, Record<string, string | number | undefined>> {
  return map(
    Object.fromEntries(Object.entries(specs).map(([name, each]) => [name, valueSchema(each).default(each.default)])),
  );
}

export const aqmShape = shapeOf(
  AQMS,
  ({ title, parameters }): AqmKey =>
    z
      .union([flag.transform((on) => (on ? defaultsOf(parameters) : undefined)), parametersSchema(parameters)])
      .optional()
      .describe(`${title} on each flow's queue`),
);
